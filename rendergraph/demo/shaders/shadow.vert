#include "materials.glsl"
layout(push_constant) uniform Cascade { mat4 to_shadow; };
in vec3 position;
in uint material;

void main() {
    bool casts = materials[material].glow == 0.0 && material != WATER && material != ROCK;
    gl_Position = casts ? to_shadow * vec4(position, 1.0) : vec4(0.0, 0.0, -1.0, 1.0);
}
