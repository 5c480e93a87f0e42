out float selection;

void main() { selection = 1.0; }
