float hash(ivec2 cell) {
    uint h = uint(cell.x) * 0x27D4EB2Fu + uint(cell.y) * 0x165667B1u;
    h = (h ^ h >> 15) * 0x85EBCA77u;
    return float((h ^ h >> 13) & 0xFFFFu) / 65535.0;
}

float noise(vec2 p) {
    ivec2 cell = ivec2(floor(p));
    vec2 t = smoothstep(0.0, 1.0, fract(p));
    return mix(mix(hash(cell), hash(cell + ivec2(1, 0)), t.x),
               mix(hash(cell + ivec2(0, 1)), hash(cell + 1), t.x), t.y);
}

// From 0 to 1, with detail at four scales.
float fractal(vec2 p) {
    const mat2 finer = mat2(1.7, 1.2, -1.2, 1.7);
    vec2 q = finer * p, r = finer * q;
    return (8.0 * noise(p) + 4.0 * noise(q) + 2.0 * noise(r) + noise(finer * r)) / 15.0;
}
