/* Vulkan's stage and access masks, as the sets of operations that they stand for. */
#ifndef RG_VERIFY_SCOPES_H
#define RG_VERIFY_SCOPES_H

#include "rendergraph/base.h"

/* The graphics stages come first, in their logical order. */
typedef enum rgv_stage {
    RGV_INDIRECT,
    RGV_VERTEX_INPUT,
    RGV_VERTEX,
    RGV_EARLY_TESTS,
    RGV_FRAGMENT,
    RGV_LATE_TESTS,
    RGV_COLOR_OUTPUT,
    RGV_COMPUTE,
    RGV_TRANSFER,
    RGV_UNSTAGED, /* a barrier's own work, which only ALL_COMMANDS waits for */
    RGV_STAGE_COUNT,
    RGV_HOST = RGV_STAGE_COUNT /* on no queue */
} rgv_stage;

/* A port is one kind of access in one stage. Those by which a device writes come first. */
typedef enum rgv_port {
    RGV_VERTEX_WRITE,
    RGV_EARLY_WRITE,
    RGV_FRAGMENT_WRITE,
    RGV_LATE_WRITE,
    RGV_COLOR_WRITE,
    RGV_COMPUTE_WRITE,
    RGV_TRANSFER_WRITE,
    RGV_INDIRECT_READ,
    RGV_INDEX_READ,
    RGV_ATTRIBUTE_READ,
    RGV_VERTEX_UNIFORM,
    RGV_VERTEX_READ,
    RGV_EARLY_READ,
    RGV_FRAGMENT_UNIFORM,
    RGV_FRAGMENT_READ,
    RGV_INPUT_READ,
    RGV_LATE_READ,
    RGV_COLOR_READ,
    RGV_COMPUTE_UNIFORM,
    RGV_COMPUTE_READ,
    RGV_TRANSFER_READ,
    RGV_HOST_READ,
    RGV_HOST_WRITE,
    RGV_PORT_COUNT,
    RGV_WRITE_PORT_COUNT = RGV_INDIRECT_READ
} rgv_port;

#define RGV_BIT(index) (1u << (index))
#define RGV_WRITE_PORTS (RGV_BIT(RGV_WRITE_PORT_COUNT) - 1)

/* Runs the next statement with `index` as each member of a set of bits. */
#define RGV_EACH(index, set)                                                                       \
    for (uint32_t index##_left = (set), index;                                                     \
         index##_left && ((index) = (uint32_t)__builtin_ctz(index##_left), true);                  \
         index##_left &= index##_left - 1)

/* The stages that a source mask waits for, and those that a destination mask holds back. */
uint32_t rgv_first_scope(uint32_t stage_mask);
uint32_t rgv_second_scope(uint32_t stage_mask);

/* An access scope. Unlike the two above, it covers only the stages named. */
uint32_t rgv_ports(uint32_t stage_mask, uint32_t access_mask);

/* The bits of each mask that Vulkan forbids. */
uint32_t rgv_illegal_stages(uint32_t stage_mask, uint32_t queue);
uint32_t rgv_illegal_accesses(uint32_t stage_mask, uint32_t access_mask);

uint32_t rgv_port_stage(uint32_t port);
const char *rgv_stage_name(uint32_t stage);
const char *rgv_access_name(uint32_t port);

#endif
