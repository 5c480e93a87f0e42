// The camera, and what every screen-space pass derives from it.
uniform Camera {
    mat4 to_clip, to_world;                // with this frame's jitter
    mat4 to_steady_clip, to_previous_clip; // without
    vec3 eye;
    int frame;
    vec3 sun;
    float near;
};

const float PI = 3.14159265;
const float SKY_DEPTH = 1.0;

vec3 world_at(vec2 uv, float depth) {
    vec4 point = to_world * vec4(uv * 2.0 - 1.0, depth, 1.0);
    return point.xyz / point.w;
}

// The texture coordinates and depth of a point.
vec3 screen_at(vec3 point) {
    vec4 clip = to_clip * vec4(point, 1.0);
    return vec3(clip.xy / clip.w * 0.5 + 0.5, clip.z / clip.w);
}

float distance_at(float depth) { return near / max(1.0 - depth, 1e-5); }

bool on_screen(vec2 uv) { return uv == clamp(uv, 0.0, 1.0); }

// Unfiltered, since a blend of two surfaces lies on neither.
vec4 nearest(sampler2D map, vec2 uv) {
    ivec2 size = textureSize(map, 0);
    return texelFetch(map, clamp(ivec2(uv * size), ivec2(0), size - 1), 0);
}

// Two numbers in [0, 1) that differ evenly between neighbouring pixels and between frames.
vec2 dither(vec2 pixel) {
    const vec2 steps = vec2(0.7548777, 0.5698403);
    vec2 place = vec2(dot(pixel, steps), dot(pixel, vec2(0.4142136, 0.2360680)));
    return fract(place + frame * vec2(0.6180340, steps.x));
}

// The nth of `count` points that spiral out over the unit disc.
vec2 spiral(int n, int count, vec2 random) {
    float angle = 2.3999632 * n + 2.0 * PI * random.x;
    return sqrt((n + random.y) / count) * vec2(cos(angle), sin(angle));
}
