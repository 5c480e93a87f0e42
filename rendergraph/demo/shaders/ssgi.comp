// One bounce of light, gathered from the previous frame's picture.
#include "camera.glsl"
layout(local_size_x = 8, local_size_y = 8) in;
uniform sampler2D depth, normal, taa_previous;
layout(rgba16f) writeonly uniform image2D ssgi;

const int TAPS = 8;
const float RADIUS = 1.8;

void main() {
    ivec2 pixel = ivec2(gl_GlobalInvocationID.xy), size = imageSize(ssgi);
    if (any(greaterThanEqual(pixel, size))) return;
    vec2 uv = (pixel + 0.25) / size, random = dither(pixel);
    float z = nearest(depth, uv).r;
    vec3 point = world_at(uv, z), n = nearest(normal, uv).xyz, sum = vec3(0.0);
    vec2 reach = RADIUS / distance_at(z) * vec2(float(size.y) / size.x, 1.0);
    for (int i = 0; i < TAPS; i++) {
        vec2 tap = uv + reach * spiral(i, TAPS, random);
        vec3 to = world_at(tap, nearest(depth, tap).r) - point;
        float span = length(to) + 1e-3;
        float coupling = max(dot(to, n), 0.0) * max(-dot(to, nearest(normal, tap).xyz), 0.0);
        vec3 seen = min(nearest(taa_previous, tap).rgb, 1.5);
        sum += seen * coupling / (span * span * (1.0 + span * span / (RADIUS * RADIUS)));
    }
    imageStore(ssgi, pixel, vec4(3.0 * sum / TAPS, 1.0));
}
