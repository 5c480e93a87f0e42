#include "camera.glsl"
#include "materials.glsl"
#include "noise.glsl"
layout(location = 0) in vec3 point;
layout(location = 1) in vec3 facing;
layout(location = 2) flat in uint kind;
out vec4 albedo; // its square root, which spends the 8 bits evenly
out vec4 normal;
out vec2 motion;

// Rings of marble tiles, every third one dark.
void pave(float grain, inout vec3 color, inout float roughness) {
    float radius = length(point.xz), ring = radius / 1.15;
    float sector = atan(point.x, point.z) / (2.0 * PI) * 44.0;
    ivec2 tile = ivec2(floor(vec2(ring, sector)));
    vec2 to_edge = (0.5 - abs(fract(vec2(ring, sector)) - 0.5)) * vec2(1.15, radius / 7.0);
    float joint = 1.0 - smoothstep(0.004, 0.012, min(to_edge.x, to_edge.y));
    float vein = 1.0 / (1.0 + 50.0 * abs(fract(2.0 * grain + hash(tile)) - 0.5));
    color *= tile.x % 3 != 2 ? 1.0 - 0.35 * vein : 0.3 + 0.25 * vein;
    color *= (0.8 + 0.4 * hash(tile)) * (1.0 - 0.9 * joint);
    roughness = mix(roughness, 0.15, joint);
}

vec3 ripples() {
    vec2 p = point.xz * vec2(0.5, 1.4);
    return normalize(vec3(noise(p) - 0.5, 14.0, noise(1.3 * p + 17.0) - 0.5));
}

void main() {
    vec3 color = materials[kind].color;
    float roughness = materials[kind].roughness;
    vec3 n = normalize(gl_FrontFacing ? facing : -facing);
    float grain = fractal(kind == FLOOR ? 0.9 * point.xz : 1.5 * vec2(point.x + point.z, point.y));
    if (kind == FLOOR) pave(grain, color, roughness);
    if (kind == STONE) color *= 0.75 + 0.45 * grain;
    if (kind == WATER) n = ripples();

    albedo = vec4(sqrt(color), 1.0);
    normal = vec4(n, pack_surface(kind, roughness));
    vec4 now = to_steady_clip * vec4(point, 1.0), before = to_previous_clip * vec4(point, 1.0);
    motion = 0.5 * (now.xy / now.w - before.xy / before.w);
}
