// Bloom, a vignette, a film-like curve, and the outline of the selected object.
uniform sampler2D taa, bloom_0, selection;
in vec2 uv;
out vec4 screen;

const float EXPOSURE = 1.4, BLOOM = 0.1;
const vec3 OUTLINE = vec3(1.0, 0.85, 0.45);

vec3 film(vec3 light) {
    // Some of each channel spills into the others, so that the brightest colours turn white.
    light = pow(mix(light, vec3(dot(light, vec3(1.0 / 3.0))), 0.035), vec3(1.45));
    return light / (light + 0.5);
}

float outline() {
    vec2 texel = 1.0 / textureSize(selection, 0);
    float inside = 0.0;
    for (int i = 0; i < 4; i++)
        inside += textureLod(selection, uv + texel * (1.4 * vec2(i & 1, i >> 1) - 0.7), 0).r / 4.0;
    return 4.0 * inside * (1.0 - inside);
}

void main() {
    vec3 light = mix(textureLod(taa, uv, 0).rgb, textureLod(bloom_0, uv, 0).rgb, BLOOM);
    light *= EXPOSURE * (1.0 - 0.7 * dot(uv - 0.5, uv - 0.5));
    screen = vec4(pow(mix(film(light), OUTLINE, 0.6 * outline()), vec3(1.0 / 2.2)), 1.0);
}
