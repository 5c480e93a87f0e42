#version 450
layout(constant_id = 0) const int effect = 0;
layout(binding = 0) uniform sampler2D sources[2];
layout(push_constant) uniform Constants {
    vec2 size;
    float seconds;
};
layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 color;

// Lamps that circle over the fading trails of the frame before.
vec3 lamps() {
    vec2 point = (uv - 0.5) * size / size.y;
    vec3 light = texture(sources[0], 0.5 + (uv - 0.5) * 0.992).rgb * 0.95;
    for (int i = 0; i < 9; i++) {
        float phase = 0.698 * float(i);
        vec2 lamp = vec2(0.45, 0.3) * sin(seconds * vec2(0.9, 1.3) + phase * vec2(1.0, 2.0));
        vec3 tint = 0.55 + 0.45 * cos(phase + vec3(0.0, 2.1, 4.2));
        light = max(light, 8.0 * tint * tint * (1.0 - smoothstep(0.01, 0.02, distance(point, lamp))));
    }
    return light;
}

vec3 blur(vec2 direction) {
    vec3 sum = vec3(0.0);
    for (int i = -6; i <= 6; i++)
        sum += texture(sources[0], uv + 1.5 * float(i) * direction / size).rgb * exp(-0.08 * i * i);
    return sum / 6.2;
}

vec3 tone_map() {
    vec3 light = texture(sources[0], uv).rgb + texture(sources[1], uv).rgb + vec3(2, 3, 8) * 1e-3;
    return pow(light / (1.0 + light), vec3(1.0 / 2.2));
}

void main() {
    color.a = 1.0;
    switch (effect) {
    case 0: color.rgb = lamps(); break;
    case 1: color.rgb = blur(vec2(1.0, 0.0)); break;
    case 2: color.rgb = blur(vec2(0.0, 1.0)); break;
    default: color.rgb = tone_map();
    }
}
