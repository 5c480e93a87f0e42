struct Light { vec3 position; float reach; vec3 color; };
uniform Lights { Light lights[LIGHTS]; mat4 to_shadow[3]; };

#if LIGHTS > 32
#error a tile's list is one word, with a bit for each light
#endif

int tile_number(ivec2 tile, ivec2 pixels) {
    return tile.y * ((pixels.x + TILE - 1) / TILE) + tile.x;
}
