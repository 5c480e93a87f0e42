// For each tile, the lights that reach the box around its visible points.
#include "camera.glsl"
#include "lights.glsl"
layout(local_size_x = 8, local_size_y = 8) in;
uniform sampler2D depth;
writeonly buffer Lists { uint light_lists[]; };

void main() {
    ivec2 tile = ivec2(gl_GlobalInvocationID.xy), size = textureSize(depth, 0);
    if (any(greaterThanEqual(tile * TILE, size))) return;
    vec3 low = vec3(1e9), high = vec3(-1e9);
    for (int i = 0; i < TILE * TILE; i++) {
        vec2 uv = (tile * TILE + ivec2(i % TILE, i / TILE) + 0.5) / size;
        float z = nearest(depth, uv).r;
        if (z == SKY_DEPTH) continue;
        low = min(low, world_at(uv, z));
        high = max(high, world_at(uv, z));
    }
    uint list = 0;
    for (int i = 0; i < LIGHTS; i++) {
        vec3 gap = max(max(low - lights[i].position, lights[i].position - high), 0.0);
        list |= uint(length(gap) < lights[i].reach) << i;
    }
    light_lists[tile_number(tile, size)] = list;
}
