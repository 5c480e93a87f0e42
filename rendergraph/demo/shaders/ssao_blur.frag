// A blur that stops at steps in depth.
#include "camera.glsl"
uniform sampler2D ssao_noisy, depth;
in vec2 uv;
out float ssao;

void main() {
    vec2 texel = 1.0 / textureSize(depth, 0), sum = vec2(nearest(ssao_noisy, uv).r, 1.0);
    float here = distance_at(nearest(depth, uv).r);
    for (int i = 0; i < 4; i++) {
        vec2 tap = uv + texel * vec2(i & 1, i >> 1) * 2.8 - texel * 1.4;
        float gap = abs(distance_at(nearest(depth, tap).r) - here) / here;
        sum += vec2(textureLod(ssao_noisy, tap, 0).r, 1.0) * max(2.0 - 60.0 * gap, 0.0);
    }
    ssao = sum.x / sum.y;
}
