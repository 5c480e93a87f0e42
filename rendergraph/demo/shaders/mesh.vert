#include "camera.glsl"
in vec3 position;
in vec3 direction;
in uint material;
layout(location = 0) out vec3 point;
layout(location = 1) out vec3 facing;
layout(location = 2) flat out uint kind;
invariant gl_Position; // the selection mask must meet the G-buffer's depth exactly

void main() {
    point = position;
    facing = direction;
    kind = material;
    gl_Position = to_clip * vec4(position, 1.0);
}
