// Blends a level over the next larger one, through a tent filter.
uniform sampler2D source;
in vec2 uv;
out vec4 larger;

const float SPREAD = 0.68;

void main() {
    vec2 texel = 1.0 / textureSize(source, 0);
    vec3 sum = vec3(0.0);
    for (int i = 0; i < 9; i++) {
        vec2 offset = vec2(i % 3, i / 3) - 1.0, weights = 2.0 - abs(offset);
        sum += weights.x * weights.y * textureLod(source, uv + texel * offset, 0).rgb;
    }
    larger = vec4(sum / 16.0, SPREAD);
}
