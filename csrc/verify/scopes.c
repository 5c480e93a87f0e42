/* From the Vulkan specification's chapter "Synchronization and Cache Control", as it applies to
 * vkCmdPipelineBarrier2. */
#include "verify/scopes.h"

#include "rendergraph/graph.h"

enum {
    TOP_OF_PIPE = 0x1,
    BOTTOM_OF_PIPE = 0x2000,
    ALL_GRAPHICS = 0x8000,
    ALL_COMMANDS = 0x10000,
    MEMORY_READ = 0x8000,
    MEMORY_WRITE = 0x10000,
    GRAPHICS_STAGES = RGV_BIT(RGV_COLOR_OUTPUT + 1) - 1,
    QUEUE_STAGES = RGV_BIT(RGV_STAGE_COUNT) - 1
};

static const struct {
    uint32_t bit;
    const char *name;
} stages[RGV_HOST + 1] = {
    [RGV_INDIRECT] = {0x2, "DRAW_INDIRECT"},
    [RGV_VERTEX_INPUT] = {0x4, "VERTEX_INPUT"},
    [RGV_VERTEX] = {0x8, "VERTEX_SHADER"},
    [RGV_EARLY_TESTS] = {0x100, "EARLY_FRAGMENT_TESTS"},
    [RGV_FRAGMENT] = {0x80, "FRAGMENT_SHADER"},
    [RGV_LATE_TESTS] = {0x200, "LATE_FRAGMENT_TESTS"},
    [RGV_COLOR_OUTPUT] = {0x400, "COLOR_ATTACHMENT_OUTPUT"},
    [RGV_COMPUTE] = {0x800, "COMPUTE_SHADER"},
    [RGV_TRANSFER] = {0x1000, "TRANSFER"},
    [RGV_UNSTAGED] = {0, "ALL_COMMANDS"},
    [RGV_HOST] = {0x4000, "HOST"},
};

static const struct {
    uint32_t stage, bit;
    const char *name;
} ports[RGV_PORT_COUNT] = {
    [RGV_VERTEX_WRITE] = {RGV_VERTEX, 0x40, "SHADER_WRITE"},
    [RGV_EARLY_WRITE] = {RGV_EARLY_TESTS, 0x400, "DEPTH_STENCIL_ATTACHMENT_WRITE"},
    [RGV_FRAGMENT_WRITE] = {RGV_FRAGMENT, 0x40, "SHADER_WRITE"},
    [RGV_LATE_WRITE] = {RGV_LATE_TESTS, 0x400, "DEPTH_STENCIL_ATTACHMENT_WRITE"},
    [RGV_COLOR_WRITE] = {RGV_COLOR_OUTPUT, 0x100, "COLOR_ATTACHMENT_WRITE"},
    [RGV_COMPUTE_WRITE] = {RGV_COMPUTE, 0x40, "SHADER_WRITE"},
    [RGV_TRANSFER_WRITE] = {RGV_TRANSFER, 0x1000, "TRANSFER_WRITE"},
    [RGV_INDIRECT_READ] = {RGV_INDIRECT, 0x1, "INDIRECT_COMMAND_READ"},
    [RGV_INDEX_READ] = {RGV_VERTEX_INPUT, 0x2, "INDEX_READ"},
    [RGV_ATTRIBUTE_READ] = {RGV_VERTEX_INPUT, 0x4, "VERTEX_ATTRIBUTE_READ"},
    [RGV_VERTEX_UNIFORM] = {RGV_VERTEX, 0x8, "UNIFORM_READ"},
    [RGV_VERTEX_READ] = {RGV_VERTEX, 0x20, "SHADER_READ"},
    [RGV_EARLY_READ] = {RGV_EARLY_TESTS, 0x200, "DEPTH_STENCIL_ATTACHMENT_READ"},
    [RGV_FRAGMENT_UNIFORM] = {RGV_FRAGMENT, 0x8, "UNIFORM_READ"},
    [RGV_FRAGMENT_READ] = {RGV_FRAGMENT, 0x20, "SHADER_READ"},
    [RGV_INPUT_READ] = {RGV_FRAGMENT, 0x10, "INPUT_ATTACHMENT_READ"},
    [RGV_LATE_READ] = {RGV_LATE_TESTS, 0x200, "DEPTH_STENCIL_ATTACHMENT_READ"},
    [RGV_COLOR_READ] = {RGV_COLOR_OUTPUT, 0x80, "COLOR_ATTACHMENT_READ"},
    [RGV_COMPUTE_UNIFORM] = {RGV_COMPUTE, 0x8, "UNIFORM_READ"},
    [RGV_COMPUTE_READ] = {RGV_COMPUTE, 0x20, "SHADER_READ"},
    [RGV_TRANSFER_READ] = {RGV_TRANSFER, 0x800, "TRANSFER_READ"},
    [RGV_HOST_READ] = {RGV_HOST, 0x2000, "HOST_READ"},
    [RGV_HOST_WRITE] = {RGV_HOST, 0x4000, "HOST_WRITE"},
};

static uint32_t named_stages(uint32_t mask) {
    uint32_t named =
        (mask & ALL_COMMANDS ? QUEUE_STAGES : 0) | (mask & ALL_GRAPHICS ? GRAPHICS_STAGES : 0);
    for (uint32_t stage = 0; stage <= RGV_HOST; stage++)
        named |= mask & stages[stage].bit ? RGV_BIT(stage) : 0;
    return named;
}

uint32_t rgv_first_scope(uint32_t stage_mask) {
    if (stage_mask & BOTTOM_OF_PIPE)
        return QUEUE_STAGES;
    uint32_t scope = named_stages(stage_mask) & QUEUE_STAGES;
    RGV_EACH(stage, scope & GRAPHICS_STAGES) {
        scope |= RGV_BIT(stage) - 1;
    }
    return scope & RGV_BIT(RGV_COMPUTE) ? scope | RGV_BIT(RGV_INDIRECT) : scope;
}

uint32_t rgv_second_scope(uint32_t stage_mask) {
    if (stage_mask & TOP_OF_PIPE)
        return QUEUE_STAGES;
    uint32_t scope = named_stages(stage_mask) & QUEUE_STAGES;
    RGV_EACH(stage, scope & GRAPHICS_STAGES) {
        scope |= GRAPHICS_STAGES & ~(RGV_BIT(stage) - 1);
    }
    return scope & RGV_BIT(RGV_INDIRECT) ? scope | RGV_BIT(RGV_COMPUTE) : scope;
}

uint32_t rgv_ports(uint32_t stage_mask, uint32_t access_mask) {
    uint32_t named = named_stages(stage_mask), scope = 0;
    for (uint32_t port = 0; port < RGV_PORT_COUNT; port++) {
        bool writes = port < RGV_WRITE_PORT_COUNT || port == RGV_HOST_WRITE;
        if ((named & RGV_BIT(ports[port].stage)) &&
            (access_mask & (ports[port].bit | (writes ? MEMORY_WRITE : MEMORY_READ))))
            scope |= RGV_BIT(port);
    }
    return scope;
}

/* Tessellation and geometry stages are left out: they need features that no plan can count on. */
uint32_t rgv_illegal_stages(uint32_t stage_mask, uint32_t queue) {
    uint32_t legal = TOP_OF_PIPE | BOTTOM_OF_PIPE | ALL_COMMANDS | stages[RGV_HOST].bit |
                     stages[RGV_TRANSFER].bit;
    if (queue != RG_QUEUE_TRANSFER)
        legal |= stages[RGV_INDIRECT].bit | stages[RGV_COMPUTE].bit;
    if (queue == RG_QUEUE_GRAPHICS) {
        legal |= ALL_GRAPHICS;
        RGV_EACH(stage, GRAPHICS_STAGES) {
            legal |= stages[stage].bit;
        }
    }
    return stage_mask & ~legal;
}

uint32_t rgv_illegal_accesses(uint32_t stage_mask, uint32_t access_mask) {
    uint32_t legal = MEMORY_READ | MEMORY_WRITE;
    RGV_EACH(port, rgv_ports(stage_mask, access_mask)) {
        legal |= ports[port].bit;
    }
    return access_mask & ~legal;
}

uint32_t rgv_port_stage(uint32_t port) {
    return ports[port].stage;
}

const char *rgv_stage_name(uint32_t stage) {
    return stages[stage].name;
}

const char *rgv_access_name(uint32_t port) {
    return ports[port].name;
}
