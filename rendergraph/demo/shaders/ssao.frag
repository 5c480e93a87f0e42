// Ambient occlusion: how far nearby surfaces rise above each point's tangent plane.
#include "camera.glsl"
uniform sampler2D depth, normal;
in vec2 uv;
out float ssao_noisy;

const int TAPS = 6;
const float RADIUS = 0.7;

void main() {
    float z = nearest(depth, uv).r, hidden = 0.0;
    vec3 point = world_at(uv, z), n = nearest(normal, uv).xyz;
    vec2 size = textureSize(depth, 0), random = dither(gl_FragCoord.xy);
    vec2 reach = RADIUS / distance_at(z) * vec2(size.y / size.x, 1.0);
    for (int i = 0; i < TAPS; i++) {
        vec2 offset = spiral(i, TAPS, random);
        vec2 tap = (floor((uv + reach * offset * length(offset)) * size) + 0.5) / size;
        vec3 to = world_at(tap, nearest(depth, tap).r) - point;
        float span = length(to) + 1e-3;
        hidden += max(dot(to, n) / span - 0.1, 0.0) * smoothstep(-2.0 * RADIUS, -RADIUS, -span);
    }
    ssao_noisy = z == SKY_DEPTH ? 1.0 : 1.0 - 2.2 * hidden / TAPS;
}
