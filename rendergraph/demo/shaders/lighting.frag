// The sun with cascaded shadows, each tile's lamps, the sky, and sunlit haze.
#include "camera.glsl"
#include "lights.glsl"
#include "materials.glsl"
#include "noise.glsl"
#include "sky.glsl"
uniform sampler2D albedo, normal, depth, ssao, ssgi;
uniform sampler2DShadow shadow_0, shadow_1, shadow_2;
readonly buffer Lists { uint light_lists[]; };
in vec2 uv;
out vec4 lit; // alpha is the share of a reflection that reaches the eye

const int SHADOW_TAPS = 2, HAZE_STEPS = 6;

struct Surface { vec3 point, n, view, diffuse, head_on; float roughness; };

vec3 in_cascade(int cascade, vec3 point) {
    vec3 clip = (to_shadow[cascade] * vec4(point, 1.0)).xyz;
    return vec3(clip.xy * 0.5 + 0.5, clip.z);
}

float sunlit(vec3 point) {
    vec3 fine = in_cascade(0, point), middle = in_cascade(1, point), coarse = in_cascade(2, point);
    if (on_screen(fine.xy)) return textureLod(shadow_0, fine, 0);
    if (on_screen(middle.xy)) return textureLod(shadow_1, middle, 0);
    return on_screen(coarse.xy) && coarse.z < 1.0 ? textureLod(shadow_2, coarse, 0) : 1.0;
}

float softly_sunlit(Surface s, vec2 random) {
    vec3 across = normalize(cross(s.n, vec3(0.6, 0.1, 0.8))), along = cross(s.n, across);
    float sum = 0.0;
    for (int i = 0; i < SHADOW_TAPS; i++) {
        vec3 offset = mat2x3(across, along) * spiral(i, SHADOW_TAPS, random);
        sum += sunlit(s.point + 0.03 * s.n + 0.04 * offset);
    }
    return sum / SHADOW_TAPS;
}

// Lambert's diffuse term and a GGX highlight, which is widened for the size of the source.
vec3 reflected(Surface s, vec3 light) {
    vec3 halfway = normalize(light + s.view);
    float a = s.roughness * s.roughness + 0.006, c = max(dot(s.n, halfway), 0.0);
    float lobe = a / (c * c * (a * a - 1.0) + 1.0), cosine = max(dot(light, halfway), 0.3);
    vec3 highlight = fresnel(s.head_on, cosine, 0.0) * lobe * lobe / (4.0 * cosine * cosine);
    return (s.diffuse + highlight * (1.0 - s.roughness)) * max(dot(s.n, light), 0.0) / PI;
}

vec3 lamplight(Surface s) {
    uint list = light_lists[tile_number(ivec2(gl_FragCoord.xy) / TILE, textureSize(depth, 0))];
    vec3 sum = vec3(0.0);
    for (; list != 0; list &= list - 1) {
        Light light = lights[findLSB(list)];
        vec3 to = light.position - s.point;
        float squared = dot(to, to), fade = max(1.0 - squared / (light.reach * light.reach), 0.0);
        sum += light.color * reflected(s, normalize(to)) * fade * fade / (squared + 0.15);
    }
    return sum;
}

vec4 shade(vec3 point, vec3 view, vec2 random) {
    vec4 surface = nearest(normal, uv);
    Material material = material_of(surface);
    vec3 color = nearest(albedo, uv).rgb;
    color *= color;
    Surface s = Surface(point, normalize(surface.xyz), view, color * (1.0 - material.metal),
                        head_on_reflectance(material), roughness_of(surface));
    float open = nearest(ssao, uv).r;
    vec3 ambient = 0.75 * surroundings(s.n, 1.0) * open * open + textureLod(ssgi, uv, 0).rgb;
    vec3 mirrored = surroundings(reflect(-view, s.n), s.roughness) * open;
    return vec4(s.diffuse * ambient + material.glow * color + lamplight(s)
                    + mirrored * fresnel(s.head_on, dot(s.n, view), s.roughness)
                    + SUNLIGHT * reflected(s, sun) * softly_sunlit(s, random),
                open);
}

vec3 sky(vec3 direction) {
    float sunward = max(dot(direction, sun), 0.0);
    vec2 overhead = direction.xz / (abs(direction.y) + 0.12) * vec2(1.3, 2.2);
    float density = fractal(overhead + 3.0) + 0.22 * fractal(6.0 * overhead) - 0.08;
    vec3 edge = mix(vec3(0.75, 0.27, 0.27), vec3(2.0, 0.9, 0.35), pow(sunward, 10.0));
    vec3 cloud = mix(edge, vec3(0.16, 0.11, 0.20), smoothstep(0.52, 0.80, density));
    float cover = smoothstep(0.48, 0.66, density) * smoothstep(0.03, 0.2, direction.y);
    vec3 disc = 5.0 * SUNLIGHT * smoothstep(0.99985, 0.99992, sunward);
    return mix(clear_sky(direction), cloud, 0.85 * cover) + disc;
}

// Sunlight that the air within the court scatters towards the eye.
vec3 shafts(vec3 direction, float span, float random) {
    span = min(span, 22.0);
    float sum = 0.0;
    for (int i = 0; i < HAZE_STEPS; i++) {
        vec3 point = eye + direction * span * (i + random) / HAZE_STEPS;
        sum += textureLod(shadow_1, in_cascade(1, point), 0);
    }
    float forward = 1.0 / (1.0 + 14.0 * (1.0 - dot(direction, sun)));
    return SUNLIGHT * 0.0007 * forward * forward * span * sum / HAZE_STEPS;
}

void main() {
    float z = nearest(depth, uv).r;
    vec2 random = dither(gl_FragCoord.xy);
    vec3 point = world_at(uv, z), direction = normalize(point - eye);
    float span = distance(point, eye);
    if (z == SKY_DEPTH) {
        lit = vec4(sky(direction), 0.0);
    } else {
        vec4 haze = vec4(clear_sky(direction) * vec3(0.42, 0.5, 1.0), 0.0);
        lit = mix(haze, shade(point, -direction, random), exp(-0.0022 * max(span - 15.0, 0.0)));
    }
    lit.rgb = min(lit.rgb + shafts(direction, span, random.y), 100.0);
}
