/* Defragmentation with frames in flight, on a driver that runs each frame's commands late. */
#include "fake_vulkan.h"

enum { SLOTS = 1500, IN_FLIGHT = 3, MOST_MOVES = 40 };

static fake_device fake;
static fake_commands frames[IN_FLIGHT];
static rg_allocation live[SLOTS];
static uint64_t seed, frame;

static rg_allocation random_resource(rg_allocator *allocator, uint32_t flags) {
    uint32_t side = 2U << next_random(&seed) % 7, other = 1 + next_random(&seed) % side;
    bool image = next_random(&seed) % 3 == 0;
    rg_allocation_info info =
        image ? new_image(allocator, side, other, RG_INTENT_DEVICE, flags)
              : new_buffer(allocator, 3 * side * other, RG_INTENT_DEVICE, flags);
    if (image) {
        fake_object_of(&info)->layout = VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL;
        CHECK(rg_allocator_set_layout(allocator, info.allocation,
                                      VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL, NULL) == RG_OK);
    }
    fill_pattern(&info);
    return info.allocation;
}

/* A scene of which about half has been freed. */
static rg_allocator *fragmented_with_fixed(const char *preset, rg_algorithm algorithm,
                                           uint32_t fixed_percent) {
    rg_allocator_desc desc = fake_start(&fake, preset);
    desc.block_size = 256 * KIB;
    desc.algorithm = algorithm;
    rg_allocator *allocator = fake_allocator(desc);
    for (int i = 0; i < SLOTS; i++)
        live[i] = random_resource(
            allocator, next_random(&seed) % 100 < fixed_percent ? 0 : RG_ALLOCATE_MOVABLE);
    for (int i = 0; i < SLOTS; i++) {
        if (next_random(&seed) % 2) {
            release(allocator, live[i]);
            live[i] = 0;
        }
    }
    return allocator;
}

static rg_allocator *fragmented(const char *preset, rg_algorithm algorithm) {
    return fragmented_with_fixed(preset, algorithm, 0);
}

static double waste(rg_allocator *allocator) {
    rg_heap_budget heap = heap_of(allocator, 0);
    return 1 - (double)heap.used_bytes / (double)heap.block_bytes;
}

/* Waits for the oldest frame, as an engine does, and returns its command buffer for reuse. */
static fake_commands *begin_frame(rg_allocator *allocator) {
    fake_commands *commands = &frames[++frame % IN_FLIGHT];
    fake_finish(commands, true);
    if (frame > IN_FLIGHT)
        rg_allocator_collect(allocator, frame - IN_FLIGHT);
    return commands;
}

static bool run_frame(rg_allocator *allocator, int64_t max_bytes) {
    fake_commands *commands = begin_frame(allocator);
    rg_allocation moved[MOST_MOVES];
    rg_defragment_desc desc = {.commands = (VkCommandBuffer)commands,
                               .ticket = frame,
                               .max_bytes = max_bytes,
                               .max_moves = MOST_MOVES,
                               .moved = moved};
    rg_defragment_result result;
    CHECK(rg_allocator_defragment(allocator, &desc, &result, NULL) == RG_OK);
    CHECK(result.moves <= MOST_MOVES && result.bytes <= max_bytes &&
          commands->count == result.moves);
    for (uint32_t i = 0; i < result.moves; i++) {
        rg_allocation_info info = info_of(allocator, moved[i]);
        CHECK(info.version > 1 && fake_object_of(&info) == commands->copies[i].to);
    }
    /* The frame itself uses some resources, which must then outlive it. */
    for (int i = 0; i < 50; i++) {
        rg_allocation used = live[next_random(&seed) % SLOTS];
        if (used) {
            rg_allocation_info info = info_of(allocator, used);
            fake_record_copy(commands, fake_object_of(&info), fake_object_of(&info), 0);
        }
    }
    return result.done;
}

static void run_until_done(rg_allocator *allocator, int64_t max_bytes) {
    for (int step = 0; !run_frame(allocator, max_bytes); step++)
        CHECK(step < 5000);
}

static void check_contents_and_stop(rg_allocator *allocator) {
    for (int i = 0; i < IN_FLIGHT; i++)
        begin_frame(allocator);
    for (int i = 0; i < SLOTS; i++) {
        if (live[i]) {
            rg_allocation_info info = info_of(allocator, live[i]);
            CHECK(has_pattern(&info));
            CHECK(!info.image ||
                  fake_object_of(&info)->layout == VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL);
        }
    }
    fake_stop(&fake, allocator);
}

static void waste_falls_below_5_percent_with_little_extra_memory(void) {
    const char *presets[] = {"amd-rx7900xtx-radv", "nvidia-rtx4090", "arm-mali-g72"};
    for (size_t i = 0; i < RG_COUNT_OF(presets); i++) {
        rg_allocator *allocator = fragmented(presets[i], RG_ALGORITHM_TLSF);
        int64_t bytes = fake.taken[0];
        uint32_t blocks = fake.memories;
        CHECK(waste(allocator) > 0.4);
        while (!run_frame(allocator, 100 * KIB))
            CHECK(fake.taken[0] <= bytes + 256 * KIB);
        CHECK(waste(allocator) < 0.05 && fake.memories < blocks);
        check_contents_and_stop(allocator);
    }
}

static void it_ends_and_gains_with_every_algorithm_and_a_large_granularity(void) {
    for (rg_algorithm algorithm = RG_ALGORITHM_TLSF; algorithm <= RG_ALGORITHM_RING; algorithm++) {
        rg_allocator *allocator = fragmented("nvidia-gtx750ti", algorithm);
        int64_t before = fake.taken[0];
        run_until_done(allocator, MIB);
        CHECK(fake.taken[0] < before * 3 / 4);
        check_contents_and_stop(allocator);
    }
}

static void the_scene_may_change_between_steps(void) {
    rg_allocator *allocator = fragmented("nvidia-rtx4090", RG_ALGORITHM_TLSF);
    for (int step = 0; step < 400; step++) {
        run_frame(allocator, (1 + next_random(&seed) % 100) * KIB);
        for (int i = 0; i < 10; i++) {
            rg_allocation *slot = &live[next_random(&seed) % SLOTS];
            CHECK(rg_allocator_free_after(allocator, *slot, frame, NULL) == RG_OK);
            *slot = next_random(&seed) % 2 ? random_resource(allocator, RG_ALLOCATE_MOVABLE) : 0;
        }
        if (step % 50 == 0)
            rg_allocator_trim(allocator);
    }
    run_until_done(allocator, MIB);
    CHECK(waste(allocator) < 0.05);
    check_contents_and_stop(allocator);
}

static void it_works_with_no_memory_to_spare(void) {
    rg_allocator *allocator = fragmented("amd-rx7900xtx-radv", RG_ALGORITHM_TLSF);
    CHECK(rg_allocator_set_cap(allocator, RG_NONE, 0, NULL) == RG_OK);
    uint32_t tries = fake.tries[0];
    run_until_done(allocator, MIB);
    CHECK(waste(allocator) < 0.15 && fake.tries[0] == tries);
    check_contents_and_stop(allocator);
}

static void what_is_not_movable_or_is_over_the_limit_stays(void) {
    rg_allocator *allocator = fragmented("intel-iris-xe-mesa", RG_ALGORITHM_TLSF);
    rg_allocation fixed[] = {
        random_resource(allocator, 0),
        new_image(allocator, 4, 4, RG_INTENT_DEVICE, RG_ALLOCATE_MOVABLE).allocation,
        new_buffer(allocator, 101 * KIB, RG_INTENT_DEVICE, RG_ALLOCATE_MOVABLE).allocation};
    run_until_done(allocator, 100 * KIB);
    for (size_t i = 0; i < RG_COUNT_OF(fixed); i++)
        CHECK(info_of(allocator, fixed[i]).version == 1);
    check_contents_and_stop(allocator);
}

static void fixed_allocations_among_the_others_hold_down_few_blocks(void) {
    rg_allocator *allocator = fragmented_with_fixed("amd-rx7900xtx-radv", RG_ALGORITHM_TLSF, 20);
    CHECK(waste(allocator) > 0.4);
    run_until_done(allocator, MIB);
    CHECK(waste(allocator) < 0.05);
    check_contents_and_stop(allocator);
}

static void fixed_and_movable_share_a_block_rather_than_fail(void) {
    rg_allocator *allocator = fake_allocator(fake_start(&fake, "arm-mali-g710"));
    uint32_t block = new_buffer(allocator, KIB, RG_INTENT_DEVICE, RG_ALLOCATE_MOVABLE).block;
    CHECK(rg_allocator_set_cap(allocator, RG_NONE, fake.taken[0], NULL) == RG_OK);
    CHECK(new_buffer(allocator, KIB, RG_INTENT_DEVICE, 0).block == block);
    fake_stop(&fake, allocator);
}

static rg_defragment_result one_step(rg_allocator *allocator, fake_commands *commands) {
    rg_defragment_result result;
    rg_defragment_desc desc = {.commands = (VkCommandBuffer)commands, .ticket = frame};
    CHECK(rg_allocator_defragment(allocator, &desc, &result, NULL) == RG_OK && result.moves > 0);
    return result;
}

static void freeing_what_is_being_copied_waits_for_the_copy(void) {
    rg_allocator *allocator = fragmented("apple-m1-moltenvk", RG_ALGORITHM_TLSF);
    uint32_t moves = one_step(allocator, begin_frame(allocator)).moves;
    for (int i = 0; i < SLOTS; i++) {
        release(allocator, live[i]);
        live[i] = 0;
    }
    CHECK(fake.objects == 2 * moves);
    check_contents_and_stop(allocator);
}

static void a_step_that_is_never_submitted_can_be_undone(void) {
    rg_allocator *allocator = fragmented("apple-m1-moltenvk", RG_ALGORITHM_TLSF);
    int64_t before = fake.taken[0];
    fake_commands *commands = begin_frame(allocator);
    one_step(allocator, commands);
    for (uint32_t i = 0; i < commands->count; i++)
        commands->copies[i].from->layout = VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL;
    fake_finish(commands, false);
    rg_allocator_cancel_moves(allocator, frame);
    rg_allocator_trim(allocator);
    CHECK(fake.taken[0] <= before);
    run_until_done(allocator, MIB);
    check_contents_and_stop(allocator);
}

static void a_twin_that_needs_more_than_the_original_is_not_bound(void) {
    rg_allocator *allocator = fragmented("amd-rx7900xtx-radv", RG_ALGORITHM_TLSF);
    fake.next_alignment = 4096;
    run_until_done(allocator, MIB);
    check_contents_and_stop(allocator);
}

static void a_shared_buffer_is_made_again_for_the_same_families(void) {
    rg_allocator *allocator = fake_allocator(fake_start(&fake, "nvidia-rtx4090"));
    uint32_t families[] = {0, 1};
    VkBufferCreateInfo create = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                 .size = 100,
                                 .sharingMode = VK_SHARING_MODE_CONCURRENT,
                                 .queueFamilyIndexCount = 2,
                                 .pQueueFamilyIndices = families};
    rg_allocation_info info;
    CHECK(rg_allocator_create_buffer(allocator, &create,
                                     &(rg_allocation_desc){.flags = RG_ALLOCATE_MOVABLE}, &info,
                                     NULL) == RG_OK);
    families[1] = 9; /* the caller's array need not last */
    memset(live, 0, sizeof live);
    run_until_done(allocator, MIB);
    CHECK(info_of(allocator, info.allocation).version == 2);
    check_contents_and_stop(allocator);
}

int main(void) {
    waste_falls_below_5_percent_with_little_extra_memory();
    it_ends_and_gains_with_every_algorithm_and_a_large_granularity();
    the_scene_may_change_between_steps();
    it_works_with_no_memory_to_spare();
    what_is_not_movable_or_is_over_the_limit_stays();
    fixed_allocations_among_the_others_hold_down_few_blocks();
    fixed_and_movable_share_a_block_rather_than_fail();
    freeing_what_is_being_copied_waits_for_the_copy();
    a_step_that_is_never_submitted_can_be_undone();
    a_twin_that_needs_more_than_the_original_is_not_bound();
    a_shared_buffer_is_made_again_for_the_same_families();
    return 0;
}
