#include "vulkan/shading/disk_cache.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "vulkan/shading/table.h"

#ifdef _WIN32
#include <direct.h>
#define MAKE_FOLDER(path) _mkdir(path)
#else
#define MAKE_FOLDER(path) mkdir((path), 0700)
#endif

/* A shader has one of a fixed number of files, so the folder cannot grow without end. */
enum { FILE_COUNT = 1 << 14, PATH_BYTES = 4096, FORMAT_VERSION = 1 };

/* Followed by the source, to compare, and then the SPIR-V. The checksum exposes a file that was cut
 * short or that two processes wrote at once. */
typedef struct header {
    uint32_t version, options, text_bytes, spirv_bytes, checksum;
} header;

static header header_for(const rg_glsl_source *source, const char *spirv, size_t spirv_bytes) {
    return (header){FORMAT_VERSION, (uint32_t)source->stage * 2 + source->assign_bindings,
                    (uint32_t)source->text_bytes, (uint32_t)spirv_bytes,
                    rg_hash_bytes(spirv, spirv_bytes) ^
                        rg_hash_bytes(source->text, source->text_bytes)};
}

static bool find_path(const rg_glsl_source *source, char path[PATH_BYTES]) {
    static const char *const places[][2] = {{"RENDERGRAPH_CACHE", ""},
                                            {"XDG_CACHE_HOME", "/rendergraph"},
                                            {"LOCALAPPDATA", "/rendergraph"},
                                            {"HOME", "/.cache/rendergraph"}};
    uint32_t file = (rg_hash_bytes(source->text, source->text_bytes) + source->stage) % FILE_COUNT;
    for (size_t i = 0; i < sizeof places / sizeof *places; i++) {
        const char *root = getenv(places[i][0]);
        if (root && *root)
            return snprintf(path, PATH_BYTES, "%s%s/%04x.shader", root, places[i][1], file) <
                   PATH_BYTES;
        if (root && i == 0)
            break;
    }
    return false;
}

bool rg_disk_cache_load(const rg_host_allocator *host, const rg_glsl_source *source,
                        rg_bytes *spirv) {
    char path[PATH_BYTES];
    FILE *file = find_path(source, path) ? fopen(path, "rb") : NULL;
    if (!file)
        return false;
    rg_bytes all = {0};
    size_t start = sizeof(header) + source->text_bytes;
    bool found = rg_read_whole(host, file, &all) && all.count > start;
    (void)fclose(file);
    if (found) {
        header expected = header_for(source, all.data + start, all.count - start);
        found = memcmp(all.data, &expected, sizeof expected) == 0 &&
                memcmp(all.data + sizeof expected, source->text, source->text_bytes) == 0;
    }
    if (!found) {
        rg_free(host, all.data);
        return false;
    }
    *spirv =
        (rg_bytes){memmove(all.data, all.data + start, all.count - start + 1), all.count - start};
    return true;
}

void rg_disk_cache_store(const rg_glsl_source *source, rg_bytes spirv) {
    char path[PATH_BYTES];
    if (!find_path(source, path))
        return;
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        MAKE_FOLDER(path);
        *slash = '/';
    }
    FILE *file = fopen(path, "wb");
    if (!file)
        return;
    header start = header_for(source, spirv.data, spirv.count);
    if (fwrite(&start, sizeof start, 1, file) && fwrite(source->text, source->text_bytes, 1, file))
        (void)fwrite(spirv.data, 1, spirv.count, file);
    (void)fclose(file);
}
