/* Drives the device allocator from bytes, with frames in flight, moves, caps and failing calls. The
 * fake driver checks each bind and destruction, and every live byte must come through whole. */
#include "../c/fake_vulkan.h"

enum { SLOTS = 64, STEP_BYTES = 3, IN_FLIGHT = 3, MOST_STEPS = 600, PRESETS = 8 };

#define RESTING VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL

static fake_device fake;
static fake_commands frames[IN_FLIGHT];

typedef struct model {
    rg_allocator *allocator;
    rg_allocation live[SLOTS];
    uint64_t frame;
} model;

static fake_commands *recording(const model *state) {
    return &frames[state->frame % IN_FLIGHT];
}

static void next_frame(model *state) {
    state->frame++;
    fake_finish(recording(state), true);
    if (state->frame > IN_FLIGHT)
        rg_allocator_collect(state->allocator, state->frame - IN_FLIGHT);
}

static rg_allocation create(const model *state, uint8_t kind, uint8_t scale) {
    bool image = kind & 1;
    rg_allocation_desc desc = {.name = "fuzzed", .flags = RG_ALLOCATE_MOVABLE};
    if (kind >= 192)
        desc = (rg_allocation_desc){.intent = (rg_intent)(kind / 2 % 3), .flags = kind / 8 % 8};
    fake.requires_dedicated = kind / 2 == 20;
    fake.prefers_dedicated = kind / 2 == 21;
    rg_allocation_info info;
    rg_status status =
        image ? try_image(state->allocator, 1 + scale % 64, 1 + scale / 16, desc, &info, NULL)
              : try_buffer(state->allocator, 1 + 13 * scale, desc, &info, NULL);
    fake.requires_dedicated = fake.prefers_dedicated = false;
    CHECK((status == RG_OK) == (info.allocation != 0));
    if (status != RG_OK)
        return 0;
    if (image) {
        fake_object_of(&info)->layout = RESTING;
        CHECK(rg_allocator_set_layout(state->allocator, info.allocation, RESTING, NULL) == RG_OK);
    }
    fill_pattern(&info);
    return info.allocation;
}

static void free_or_create(model *state, rg_allocation *slot, uint8_t kind, uint8_t scale) {
    if (!*slot) {
        *slot = create(state, kind, scale);
        return;
    }
    rg_allocation_info info = info_of(state->allocator, *slot);
    if (kind & 1)
        fake_record_copy(recording(state), fake_object_of(&info), fake_object_of(&info), 0);
    CHECK(rg_allocator_free_after(state->allocator, *slot, kind & 1 ? state->frame : 0, NULL) ==
          RG_OK);
    CHECK(rg_allocator_free(state->allocator, *slot, NULL) == RG_ERROR_INVALID_ARGUMENT);
    *slot = 0;
}

static bool defragment(const model *state, uint32_t max_moves, int64_t max_bytes) {
    rg_defragment_desc desc = {.commands = (VkCommandBuffer)recording(state),
                               .ticket = state->frame,
                               .max_bytes = max_bytes,
                               .max_moves = max_moves};
    rg_defragment_result step;
    uint32_t before = recording(state)->count;
    rg_allocator_defragment(state->allocator, &desc, &step, NULL);
    CHECK(recording(state)->count - before == step.moves);
    CHECK((!max_moves || step.moves <= max_moves) && (!max_bytes || step.bytes <= max_bytes));
    return step.done;
}

static void drop_frame(model *state) {
    fake_commands *commands = recording(state);
    for (uint32_t i = 0; i < commands->count; i++)
        commands->copies[i].from->layout = RESTING;
    fake_finish(commands, false);
    rg_allocator_cancel_moves(state->allocator, state->frame);
}

static void take_step(model *state, const uint8_t *step) {
    if (step[0] < 3 * SLOTS) {
        free_or_create(state, &state->live[step[0] % SLOTS], step[1], step[2]);
        return;
    }
    switch (step[0] % 16) {
    case 0:
        drop_frame(state);
        break;
    case 1:
        rg_allocator_trim(state->allocator);
        break;
    case 2:
        CHECK(rg_allocator_set_cap(state->allocator, step[1] & 1 ? RG_NONE : 0, step[2] * KIB - 1,
                                   NULL) == RG_OK);
        break;
    case 3:
        fake.budget[0] = step[1] * KIB;
        break;
    case 4:
        fake.fail_at = fake.calls + step[1] % 16;
        break;
    default:
        if (step[0] % 2)
            next_frame(state);
        defragment(state, step[1] % 8, INT64_C(32) * step[2]);
    }
}

static void check_totals(const model *state) {
    rg_heap_budget heaps[RG_MAX_MEMORY_HEAPS];
    int64_t used = 0;
    for (uint32_t i = rg_allocator_budget(state->allocator, heaps); i-- > 0;) {
        CHECK(heaps[i].block_bytes == fake.taken[i]);
        used += heaps[i].used_bytes;
    }
    for (int i = 0; i < SLOTS; i++)
        used -= state->live[i] ? info_of(state->allocator, state->live[i]).size : 0;
    CHECK(used == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size < STEP_BYTES)
        return 0;
    rg_allocator_desc desc = fake_start(&fake, rg_device_preset_name(data[0] % PRESETS));
    desc.algorithm = (rg_algorithm)(data[1] % (RG_ALGORITHM_RING + 1));
    desc.block_size = KIB + INT64_C(100) * data[2];
    model state = {.allocator = fake_allocator(desc), .frame = 1};
    for (size_t step = 1; step < RG_MIN(size / STEP_BYTES, MOST_STEPS); step++) {
        take_step(&state, data + step * STEP_BYTES);
        check_totals(&state);
    }
    fake.fail_at = 0;
    for (int steps = 0; !defragment(&state, 0, 0); steps++) {
        CHECK(steps < 5000);
        next_frame(&state);
    }
    for (int i = 0; i < IN_FLIGHT; i++)
        next_frame(&state);
    for (int i = 0; i < SLOTS; i++) {
        if (state.live[i]) {
            rg_allocation_info info = info_of(state.allocator, state.live[i]);
            CHECK(has_pattern(&info) && (!info.image || fake_object_of(&info)->layout == RESTING));
            release(state.allocator, state.live[i]);
        }
    }
    rg_allocator_trim(state.allocator);
    CHECK(fake.memories == 0 && fake.objects == 0);
    fake_stop(&fake, state.allocator);
    return 0;
}
