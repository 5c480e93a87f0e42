// Screen-space reflections. Lighting has mirrored the sky already, so this stores the difference.
#include "camera.glsl"
#include "materials.glsl"
#include "sky.glsl"
layout(local_size_x = 8, local_size_y = 8) in;
uniform sampler2D lit, depth, normal;
layout(rgba16f) writeonly uniform image2D ssr;

const int STEPS = 28, REFINEMENTS = 5;
const float THICKNESS = 0.6, ROUGHEST = 0.4;

// The ray's start and extent on the screen, along which depth is linear.
mat2x3 project_ray(vec3 point, vec3 direction) {
    float approach = max(-(to_clip * vec4(direction, 0.0)).w, 1e-4);
    float span = min(600.0, 0.8 * (to_clip * vec4(point, 1.0)).w / approach);
    vec3 start = screen_at(point), line = screen_at(point + span * direction) - start;
    vec2 room = abs(step(0.0, line.xy) - start.xy) / max(abs(line.xy), 1e-6);
    return mat2x3(start, line * min(min(room.x, room.y), 1.0));
}

// Where the ray meets the picture, and how sure that is.
vec3 trace(mat2x3 ray, float random) {
    vec3 before = ray[0], after;
    bool hit = false;
    for (int i = 0; i < STEPS && !hit; i++) {
        after = ray * vec2(1.0, (i + 0.1 + 0.9 * random) / STEPS);
        float z = nearest(depth, after.xy).r;
        hit = after.z > z && distance_at(before.z) < distance_at(z) + THICKNESS;
        if (!hit) before = after;
    }
    if (!hit) {
        after = ray[0] + ray[1];
        return vec3(after.xy, nearest(depth, after.xy).r == SKY_DEPTH);
    }
    for (int i = 0; i < REFINEMENTS; i++) {
        vec3 middle = 0.5 * (before + after);
        if (middle.z > nearest(depth, middle.xy).r) after = middle;
        else before = middle;
    }
    return vec3(after.xy, 1.0);
}

vec3 correction(vec2 uv, vec2 random) {
    float z = nearest(depth, uv).r;
    vec4 surface = nearest(normal, uv);
    float roughness = roughness_of(surface);
    if (z == SKY_DEPTH || roughness > ROUGHEST) return vec3(0.0);
    vec3 point = world_at(uv, z), n = normalize(surface.xyz), view = normalize(eye - point);
    vec3 mirror = reflect(-view, n), across = normalize(cross(mirror, vec3(0.01, 1.0, 0.0)));
    vec2 scatter = roughness * roughness * spiral(0, 1, random);
    vec3 direction = normalize(mirror + mat2x3(across, cross(mirror, across)) * scatter);
    vec3 hit = trace(project_ray(point + 0.002 * distance_at(z) * n, direction), random.x);

    vec2 margin = smoothstep(0.0, 0.03, 0.5 - abs(hit.xy - 0.5));
    // A ray towards the eye meets the backs of things, which the picture does not hold.
    hit.z *= 1.0 - smoothstep(0.0, 0.5, dot(direction, view));
    vec3 seen = min(nearest(lit, hit.xy).rgb, 12.0);
    vec3 share = fresnel(head_on_reflectance(material_of(surface)), dot(n, view), roughness);
    share *= hit.z * margin.x * margin.y * nearest(lit, uv).a;
    return share * (seen - surroundings(mirror, roughness));
}

void main() {
    ivec2 pixel = ivec2(gl_GlobalInvocationID.xy), size = imageSize(ssr);
    if (all(lessThan(pixel, size)))
        imageStore(ssr, pixel, vec4(correction((pixel + 0.5) / size, dither(pixel)), 1.0));
}
