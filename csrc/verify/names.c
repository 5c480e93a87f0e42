/* Words for messages. */
#include "verify/checker.h"

const char *rgv_layout_name(uint32_t layout) {
    static const char *const names[] = {"UNDEFINED",        "GENERAL",         "COLOR_ATTACHMENT",
                                        "DEPTH_ATTACHMENT", "DEPTH_READ_ONLY", "SHADER_READ_ONLY",
                                        "TRANSFER_SRC",     "TRANSFER_DST"};
    if (layout == RG_LAYOUT_PRESENT)
        return "PRESENT";
    return layout < RG_COUNT_OF(names) ? names[layout] : NULL;
}

const char *rgv_queue_name(uint32_t queue) {
    static const char *const names[RG_QUEUE_COUNT] = {"graphics", "compute", "transfer"};
    return names[queue];
}

void rgv_append_subresource(const rgv_checker *checker, uint32_t resource, uint32_t mip,
                            uint32_t layer) {
    rg_range whole = rgv_whole_range(&checker->graph->resources[resource]);
    rg_error_append(checker->error, "'%s'", rgv_resource_name(checker, resource));
    if (whole.mip_count > 1 && whole.layer_count > 1)
        rg_error_append(checker->error, " (mip %u, layer %u)", mip, layer);
    else if (whole.mip_count > 1)
        rg_error_append(checker->error, " (mip %u)", mip);
    else if (whole.layer_count > 1)
        rg_error_append(checker->error, " (layer %u)", layer);
}
