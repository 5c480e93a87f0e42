// Needs camera.glsl.
const vec3 SUNLIGHT = vec3(1.0, 0.56, 0.26) * 20.0;

vec3 clear_sky(vec3 direction) {
    float height = max(direction.y, 0.0), sunward = 0.5 + 0.5 * dot(direction, sun);
    float halo = 1.0 / (1.0 + 60.0 * (1.0 - sunward));
    vec3 horizon = mix(vec3(0.42, 0.25, 0.30), vec3(1.15, 0.36, 0.11), sunward * sunward * sunward);
    vec3 color = mix(vec3(0.02, 0.085, 0.27), horizon, exp(-7.5 * height));
    return color + vec3(0.9, 0.42, 0.12) * halo * halo;
}

// What a mirror shows where nothing on the screen is in its way.
vec3 surroundings(vec3 direction, float roughness) {
    float blur = 0.04 + roughness;
    vec3 above = clear_sky(normalize(direction + vec3(0.0, 0.5 * roughness, 0.0)));
    above += vec3(0.20, 0.07, 0.02) * max(direction.y, 0.0); // the clouds, on average
    return mix(vec3(0.10, 0.06, 0.05), above, smoothstep(-blur, blur, direction.y));
}
