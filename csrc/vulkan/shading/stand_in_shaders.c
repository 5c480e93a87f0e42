#include "vulkan/shading/stand_in_shaders.h"

#include <stdio.h>
#include <string.h>

#include "base/error.h"

/* clang-format off */
static const char body[] =
    "#extension GL_EXT_samplerless_texture_functions : require\n"
    "#if WITHOUT_FORMAT && JOB == READ_IMAGE\n"
    "#extension GL_EXT_shader_image_load_formatted : require\n"
    "#endif\n"
    "layout(push_constant) uniform Constants {\n"
    "    uint salt, digest_mask, items, grid, run, width, height, size, samples;\n"
    "    uint keep, keep_alpha, set_bits, words, small, skip;\n"
    "    float low, span, depth;\n"
    "};\n"
    "#if JOB < WRITE_IMAGE\n"
    "layout(binding = 0) buffer Slot { uint slot; };\n"
    "#elif JOB != COVER\n"
    "layout(binding = 0) readonly buffer Slot { uint slot; };\n"
    "#define SEED (salt + (slot & digest_mask))\n"
    "#endif\n"
    /* Each is one to one in every argument, so no single change is lost. */
    "uint stir(uint h) {\n"
    "    h = (h ^ h >> 16) * 0x9E3779B1u;\n"
    "    h = (h ^ h >> 14) * 0x85EBCA77u;\n"
    "    return h ^ h >> 15;\n"
    "}\n"
    "uint fold(uint h, uint v) { return (h << 13 | h >> 19) * 0x9E3779B1u + v; }\n"
    "uint fold(uint h, uvec4 v) { return fold(fold(fold(fold(h, v.x), v.y), v.z), v.w); }\n"
    "uint noise(uint seed, ivec3 p, uint s) {\n"
    "    return stir(seed ^ uint(p.x) * 0x27D4EB2Fu + uint(p.y) * 0x165667B1u +\n"
    "                (uint(p.z) * 64u + s) * 0xC2B2AE3Du);\n"
    "}\n"
    /* Never a NaN, a denormal, or an integer that the format cannot hold. */
    "VECTOR value(uint h) {\n"
    "    uvec4 v = h * uvec4(1u, 0x2C1B3C6Du, 0x297A2D39u, 0x7FEB352Du);\n"
    "#if FLOATS\n"
    "    return low + span * (uintBitsToFloat(v >> 9 | 0x3F800000u) - 1.0);\n"
    "#else\n"
    "    return VECTOR((v ^ v >> 16) & uvec4(keep, keep, keep, keep_alpha));\n"
    "#endif\n"
    "}\n"
    /* Depth and stencil take only values that a few tests can tell from all others. */
    "float depth_value(uint h) { return small != 0u ? float(h >> 24) / 256.0 :"
    " float(h >> 28 != 0u); }\n"
    "uint stencil_value(uint h) { return small != 0u ? h >> 24 : h >> 28 == 0u ? 255u : 0u; }\n"
    "uint within(uint word, uint v) {\n"
    "    uint left = size - min(size, word * 4u);\n"
    "    return left >= 4u ? v : v & (1u << left * 8u) - 1u;\n"
    "}\n"
    "uvec4 within(uint quad, uvec4 v) {\n"
    "    uint w = quad * 4u;\n"
    "    return uvec4(within(w, v.x), within(w + 1u, v.y), within(w + 2u, v.z),"
    " within(w + 3u, v.w));\n"
    "}\n"

    "#if JOB == READ_SAMPLED || JOB == READ_IMAGE || JOB == WRITE_IMAGE\n"
    "#if JOB == READ_SAMPLED\n"
    "layout(binding = 1) uniform TEXTURE used;\n"
    "#define LOAD(p, s) texelFetch(used, p, int(s))\n"
    "#elif JOB == READ_IMAGE\n"
    "layout(binding = 1 QUALIFIER) readonly uniform IMAGE used;\n"
    "#define LOAD(p, s) imageLoad(used, AT(p, s))\n"
    "#else\n"
    "layout(binding = 1 QUALIFIER) writeonly uniform IMAGE used;\n"
    "#endif\n"
    "uint work(uint item) {\n"
    "    uint row = item / width * run, end = min(row + run, size);\n"
    "    ivec3 p = ivec3(item % width, row % height, row / height);\n"
    "#if JOB == WRITE_IMAGE\n"
    "    uint h = SEED;\n"
    "#else\n"
    "    uint h = item;\n"
    "#endif\n"
    "    for (; row < end; row++) {\n"
    "        FOR_SAMPLES(s)\n"
    "#if JOB == WRITE_IMAGE\n"
    "            imageStore(used, AT(p, s), value(noise(h, p, s)));\n"
    "#else\n"
    "            h = fold(h, BITS(LOAD(p, s)) & uvec4(~0u, keep, keep, keep));\n"
    "#endif\n"
    "        p.yz = p.y + 1 == int(height) ? ivec2(0, p.z + 1) : ivec2(p.y + 1, p.z);\n"
    "    }\n"
    "    return h;\n"
    "}\n"
    "#elif JOB == READ_BUFFER\n"
    "layout(binding = 1) readonly buffer Resource { uint data[]; };\n"
    "uint work(uint item) {\n"
    "    uint h = item;\n"
    "    for (uint i = item; i * 4u < size; i += items) h = fold(h, within(i, data[i]) & keep);\n"
    "    return h;\n"
    "}\n"
    "#elif JOB == READ_UNIFORM\n"
    "layout(binding = 1) uniform Resource { uvec4 data[1024]; };\n"
    "uint work(uint item) { return fold(item, within(item, data[item])); }\n"
    "#elif JOB == READ_VERTEX\n"
    "layout(location = 0) in uvec4 data;\n"
    "uint work(uint item) { return fold(item, within(item, data)); }\n"
    "#elif JOB == READ_INDEX\n"
    "uint work(uint item) { return item; }\n"
    "#elif JOB == WRITE_BUFFER\n"
    "layout(binding = 1) writeonly buffer Resource { uint data[]; };\n"
    "uint unorm(uint h, float most) { return uint(depth_value(h) * most + 0.5); }\n"
    "uint word(uint h) {\n"
    "    if (words == 0u) return h & keep | set_bits;\n"
    "    if (words == 1u) return floatBitsToUint(depth_value(h));\n"
    "    if (words == 2u) return min(unorm(h, 16777215.0), 16777215u);\n"
    "    if (words == 3u) return unorm(h, 65535.0) | unorm(h << 16, 65535.0) << 16;\n"
    "    return stencil_value(h) | stencil_value(h << 8) << 8 | stencil_value(h << 16) << 16 |\n"
    "           stencil_value(h << 24) << 24;\n"
    "}\n"
    "uint work(uint item) {\n"
    "    uint seed = SEED;\n"
    "    for (uint i = item; i * 4u < size; i += items) data[i] = word(stir(seed ^ i"
    " * 0x27D4EB2Fu));\n"
    "    return 0u;\n"
    "}\n"
    "#endif\n"

    "#if JOB == COVER\n"
    "layout(location = 0) flat out uint level;\n"
    "void main() {\n"
    "    level = uint(gl_InstanceIndex);\n"
    "    vec2 corner = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4.0 - 1.0;\n"
    "    gl_Position = vec4(corner, depth + float(gl_InstanceIndex) / 256.0, 1.0);\n"
    "}\n"
    "#elif JOB == PROBE\n"
    "layout(early_fragment_tests) in;\n"
    "layout(location = 0) flat in uint level;\n"
    "void main() { atomicAdd(slot, noise(salt, ivec3(gl_FragCoord.xy, level), SAMPLE)); }\n"
    "#elif JOB == READ_INPUT\n"
    "layout(binding = 1, input_attachment_index = 0) uniform INPUT used;\n"
    "void main() {\n"
    "    uint h = noise(salt, ivec3(gl_FragCoord.xy, 0), 0u);\n"
    "    FOR_SAMPLES(s) h = fold(h, BITS(subpassLoad(AT(used, s))) & uvec4(~0u,"
    " keep, keep, keep));\n"
    "    atomicAdd(slot, stir(h));\n"
    "}\n"
    "#elif JOB == COLLECT\n"
    "layout(location = 0) flat in uint hash;\n"
    "void main() { atomicAdd(slot, hash); }\n"
    "#elif JOB == SUM\n"
    "layout(binding = 1) readonly buffer Slots { uint data[]; };\n"
    "layout(local_size_x = 64) in;\n"
    "void main() {\n"
    "    uint h = 0u;\n"
    "    for (uint i = gl_LocalInvocationIndex; i < items; i += 64u) h +="
    " stir(data[i * run] + i);\n"
    "    atomicAdd(slot, h);\n"
    "}\n"
    "#elif JOB == WRITE_COLOR\n"
    "layout(location = 0) out VECTOR color;\n"
    "void main() {\n"
    "    uint h = noise(SEED, ivec3(gl_FragCoord.xy, 0), 0u);\n"
    "    if ((h & 15u) < skip) discard;\n"
    "    color = value(h);\n"
    "}\n"
    "#elif JOB == WRITE_DEPTH\n"
    "void main() {\n"
    "    uint h = noise(SEED, ivec3(gl_FragCoord.xy, 0), 0u);\n"
    "    if (keep != 0u && (stencil_value(h << 8) & keep) == 0u) discard;\n"
    "    gl_FragDepth = depth_value(h);\n"
    "}\n"
    "#elif STAGE == VERTEX\n"
    /* A vertex shader may run twice, so it must not add: its fragment does. */
    "layout(location = 0) flat out uint hash;\n"
    "void main() {\n"
    "    uint item = uint(gl_VertexIndex);\n"
    "    hash = item < items ? stir(work(item) ^ salt) : 0u;\n"
    "    gl_Position = vec4(0.0, 0.0, 0.5, 1.0);\n"
    "    gl_PointSize = 1.0;\n"
    "}\n"
    "#else\n"
    "#if STAGE == COMPUTE\n"
    "layout(local_size_x = 64) in;\n"
    "#define CELL gl_GlobalInvocationID.xy\n"
    "#else\n"
    "#define CELL uvec2(gl_FragCoord.xy)\n"
    "#endif\n"
    "void main() {\n"
    "    uint item = CELL.y * grid + CELL.x;\n"
    "    if (item >= items) return;\n"
    "    uint h = work(item);\n"
    "#if JOB < WRITE_IMAGE\n"
    "    atomicAdd(slot, stir(h ^ salt));\n"
    "#endif\n"
    "}\n"
    "#endif\n";
/* clang-format on */

/* The numbers of rg_job and rg_stage. */
static const char names[] =
    "#define READ_SAMPLED 0\n#define READ_IMAGE 1\n#define READ_INPUT 2\n"
    "#define READ_BUFFER 3\n#define READ_UNIFORM 4\n#define READ_VERTEX 5\n"
    "#define READ_INDEX 6\n#define PROBE 7\n#define COLLECT 8\n#define SUM 9\n"
    "#define WRITE_IMAGE 10\n#define WRITE_BUFFER 11\n#define WRITE_COLOR 12\n"
    "#define WRITE_DEPTH 13\n#define COVER 14\n#define VERTEX 0\n#define COMPUTE 2\n";

static const char one_sample[] = "#define AT(p, s) p\n#define SAMPLE 0u\n"
                                 "#define FOR_SAMPLES(s) const uint s = 0u;\n";
static const char many_samples[] = "#define AT(p, s) p, int(s)\n#define SAMPLE uint(gl_SampleID)\n"
                                   "#define FOR_SAMPLES(s) for (uint s = 0u; s < samples; s++)\n";

enum { PREAMBLE_BYTES = 1536 };

bool rg_storage_qualifier(uint32_t format, char qualifier[RG_QUALIFIER_BYTES]) {
    const rg_format_info *info = rg_format_describe(format);
    static const char *const suffixes[] = {
        [RG_NUMERIC_UNORM] = "", [RG_NUMERIC_SNORM] = "_snorm", [RG_NUMERIC_UINT] = "ui",
        [RG_NUMERIC_SINT] = "i", [RG_NUMERIC_SFLOAT] = "f",     [RG_NUMERIC_SRGB] = NULL};
    const char *packed = format == VK_FORMAT_B10G11R11_UFLOAT_PACK32    ? "r11f_g11f_b10f"
                         : format == VK_FORMAT_A2B10G10R10_UNORM_PACK32 ? "rgb10_a2"
                         : format == VK_FORMAT_A2B10G10R10_UINT_PACK32  ? "rgb10_a2ui"
                                                                        : NULL;
    if (packed)
        return snprintf(qualifier, RG_QUALIFIER_BYTES, "%s", packed) > 0;
    if (!info || info->name[0] != 'R' || info->channels == 3 || info->channel_bits == 0 ||
        info->channel_bits > 32 || !suffixes[info->numeric])
        return false;
    return snprintf(qualifier, RG_QUALIFIER_BYTES, "%.*s%d%s", info->channels, "rgba",
                    info->channel_bits, suffixes[info->numeric]) > 0;
}

static size_t write_source(rg_job_key key, char *text, size_t capacity) {
    const char *prefix = (const char *const[]){"", "u", "i"}[key.texel];
    const char *shape = (const char *const[]){"2DArray", "3D", "2DMSArray"}[key.shape];
    bool multisampled = key.shape == RG_SHAPE_SAMPLES, floats = key.texel == RG_TEXEL_FLOAT;
    char qualifier[RG_QUALIFIER_BYTES] = "";
    bool qualified = rg_storage_qualifier(key.storage_format, qualifier);
    return (size_t)snprintf(
        text, capacity,
        "#version 450\n%s%s#define JOB %d\n#define STAGE %d\n#define FLOATS %d\n"
        "#define BITS %s\n#define VECTOR %svec4\n#define TEXTURE %stexture%s\n"
        "#define IMAGE %simage%s\n#define INPUT %ssubpassInput%s\n"
        "#define WITHOUT_FORMAT %d\n#define QUALIFIER %s%s\n%s",
        names, multisampled ? many_samples : one_sample, key.job, key.stage, floats,
        floats ? "floatBitsToUint" : "uvec4", prefix, prefix, shape, prefix, shape, prefix,
        multisampled ? "MS" : "", !qualified, qualified ? ", " : "", qualifier, body);
}

rg_status rg_job_module(rg_shading *shading, rg_job_key key, VkShaderModule *module,
                        rg_error *error) {
    const VkShaderModule *found = rg_table_find(&shading->jobs, &key, sizeof key);
    if (found) {
        *module = *found;
        return RG_OK;
    }
    char text[PREAMBLE_BYTES + sizeof body];
    rg_glsl_source source = {.text = text,
                             .text_bytes = write_source(key, text, sizeof text),
                             .stage = (rg_stage)key.stage};
    uint32_t *words = NULL;
    size_t count = 0;
    RG_TRY(rg_glsl_compile(&shading->host, &source, &words, &count, error));
    rg_status status = rg_cached_module(shading, words, count, module, error);
    rg_free(&shading->host, words);
    RG_TRY(status);
    if (!rg_table_add(&shading->jobs, &shading->arena, &key, sizeof key, (const void *)module,
                      sizeof *module))
        return RG_OUT_OF_MEMORY(error);
    return RG_OK;
}
