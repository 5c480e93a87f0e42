struct Material { vec3 color; float roughness, metal, glow; };
uniform Materials { Material materials[MATERIALS]; };

// The normal texture's last channel holds the material's number plus the roughness.
float pack_surface(uint material, float roughness) { return material + min(roughness, 0.95); }
Material material_of(vec4 surface) { return materials[int(surface.w)]; }
float roughness_of(vec4 surface) { return fract(surface.w); }

vec3 head_on_reflectance(Material material) {
    return mix(vec3(0.11), material.color, material.metal);
}

// Schlick's approximation, weakened on rough surfaces.
vec3 fresnel(vec3 head_on, float cosine, float roughness) {
    float x = 1.0 - clamp(cosine, 0.0, 1.0);
    return mix(head_on, max(head_on, 1.0 - roughness), x * x * x * x * x);
}
