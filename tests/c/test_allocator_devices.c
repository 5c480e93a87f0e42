/* The allocator on drivers shaped like real GPUs. */
#include "fake_vulkan.h"

static fake_device fake;

static rg_allocator *on(const char *preset) {
    return fake_allocator(fake_start(&fake, preset));
}

static uint32_t heap_holding(rg_allocation_info info) {
    return fake.profile.types[info.memory_type].heap;
}

static const fake_memory *memory_of(rg_allocation_info info) {
    return (const fake_memory *)info.memory;
}

static void each_intent_gets_the_right_type_on_each_device(void) {
    static const struct {
        const char *preset;
        uint32_t types[5]; /* device, upload, readback, lazy, dynamic */
    } expected[] = {
        {"nvidia-rtx4090", {1, 2, 3, 1, 4}},     {"nvidia-gtx750ti", {7, 9, 10, 7, 11}},
        {"amd-rx7900xtx-radv", {0, 2, 5, 0, 3}}, {"intel-iris-xe-mesa", {0, 1, 2, 0, 1}},
        {"arm-mali-g710", {0, 0, 1, 2, 0}},      {"arm-mali-g72", {0, 0, 1, 2, 0}},
        {"qualcomm-adreno740", {0, 4, 6, 8, 4}}, {"apple-m1-moltenvk", {0, 1, 1, 2, 1}},
    };
    CHECK(rg_device_preset_name(RG_COUNT_OF(expected)) == NULL);
    for (size_t i = 0; i < RG_COUNT_OF(expected); i++) {
        rg_allocator *allocator = on(expected[i].preset);
        for (rg_intent intent = RG_INTENT_DEVICE; intent <= RG_INTENT_DYNAMIC; intent++) {
            bool mapped = intent != RG_INTENT_DEVICE && intent != RG_INTENT_LAZY;
            rg_allocation_info info = mapped ? new_buffer(allocator, 1000, intent, 0)
                                             : new_image(allocator, 64, 64, intent, 0);
            CHECK(info.memory_type == expected[i].types[intent] && (info.mapped != NULL) == mapped);
        }
        fake_stop(&fake, allocator);
    }
}

/* The driver checks every bind for overlap, granularity and shared atoms. */
static void churn_breaks_no_rule_on_any_device_with_any_algorithm(void) {
    for (uint32_t preset = 0; rg_device_preset_name(preset); preset++) {
        for (rg_algorithm algorithm = RG_ALGORITHM_TLSF; algorithm <= RG_ALGORITHM_RING;
             algorithm++) {
            rg_allocator_desc desc = fake_start(&fake, rg_device_preset_name(preset));
            desc.algorithm = algorithm;
            desc.block_size = MIB;
            rg_allocator *allocator = fake_allocator(desc);
            rg_allocation live[200] = {0};
            uint64_t seed = preset;
            for (int step = 0; step < 2000; step++) {
                rg_allocation *slot = &live[next_random(&seed) % RG_COUNT_OF(live)];
                uint32_t side = 1 + next_random(&seed) % 150, kind = next_random(&seed) % 4;
                release(allocator, *slot);
                *slot = (kind == 3 ? new_image(allocator, side, side, RG_INTENT_DEVICE, 0)
                                   : new_buffer(allocator, side * side, (rg_intent)kind, 0))
                            .allocation;
            }
            fake_stop(&fake, allocator);
        }
    }
}

static void memory_type_bits_are_obeyed(void) {
    rg_allocator *allocator = on("nvidia-gtx750ti");
    fake.next_type_bits = 1 << 8 | 1 << 2;
    CHECK(new_image(allocator, 8, 8, RG_INTENT_DEVICE, 0).memory_type == 8);
    rg_allocation_info info;
    rg_error error;
    CHECK(try_buffer(allocator, 8, (rg_allocation_desc){.intent = RG_INTENT_UPLOAD}, &info,
                     &error) == RG_ERROR_UNSUPPORTED);
    CHECK(strstr(error.message, "upload memory") && info.allocation == 0);
    fake_stop(&fake, allocator);
}

static void blocks_grow_from_64_to_256_mib_and_are_smaller_on_small_heaps(void) {
    rg_allocator *allocator = on("amd-rx7900xtx-radv");
    CHECK(memory_of(new_buffer(allocator, 1, RG_INTENT_DYNAMIC, 0))->size == 32 * MIB);
    rg_allocation_info info = new_buffer(allocator, MIB, RG_INTENT_DEVICE, 0);
    CHECK(memory_of(info)->size == 64 * MIB);
    for (int i = 0; i < 10000; i++) {
        info = new_buffer(allocator, MIB, RG_INTENT_DEVICE, 0);
        CHECK(memory_of(info)->size >= 64 * MIB && memory_of(info)->size <= 256 * MIB);
    }
    CHECK(memory_of(info)->size == 256 * MIB);
    fake_stop(&fake, allocator);
}

static void a_size_that_comes_and_goes_reaches_the_driver_once(void) {
    rg_allocator *allocator = on("nvidia-rtx4090");
    for (int i = 0; i < 10; i++)
        release(allocator, new_buffer(allocator, MIB, RG_INTENT_DEVICE, 0).allocation);
    CHECK(fake.tries[0] == 1 && fake.memories == 1);
    rg_allocator_trim(allocator);
    CHECK(fake.memories == 0);
    fake_stop(&fake, allocator);
}

static void a_full_heap_falls_back_to_system_memory_unless_told_not_to(void) {
    rg_allocator *allocator = on("nvidia-rtx4090");
    fake.others_use[0] = fake.profile.heaps[0].size - 5 * MIB;
    CHECK(heap_holding(new_buffer(allocator, 3 * MIB, RG_INTENT_DEVICE, 0)) == 0);
    CHECK(heap_holding(new_buffer(allocator, 3 * MIB, RG_INTENT_DEVICE, 0)) == 1);
    rg_allocation_info info;
    rg_error error;
    rg_allocation_desc strict = {.name = "terrain", .flags = RG_ALLOCATE_NO_FALLBACK};
    CHECK(try_buffer(allocator, 3 * MIB, strict, &info, &error) == RG_ERROR_OUT_OF_DEVICE_MEMORY);
    CHECK(strstr(error.message, "'terrain': cannot allocate 3145728 bytes"));
    fake_stop(&fake, allocator);
}

static void memory_is_split_at_the_1_gib_limit_of_adreno(void) {
    rg_allocator_desc desc = fake_start(&fake, "qualcomm-adreno740");
    desc.block_size = 4 * GIB;
    rg_allocator *allocator = fake_allocator(desc);
    for (int i = 0; i < 9; i++)
        CHECK(memory_of(new_buffer(allocator, 300 * MIB, RG_INTENT_DEVICE, 0))->size == GIB);
    CHECK(fake.memories == 3);
    rg_allocation_info info;
    CHECK(try_buffer(allocator, GIB + 1, (rg_allocation_desc){0}, &info, NULL) == RG_ERROR_LIMIT);
    fake_stop(&fake, allocator);
}

static void the_limit_on_the_number_of_allocations_is_kept(void) {
    rg_allocator *allocator = on("nvidia-gtx750ti");
    fake.prefers_dedicated = true;
    for (int i = 0; i < 5000; i++)
        new_buffer(allocator, 256, RG_INTENT_DEVICE, 0);
    CHECK(fake.memories == 3072 + 1);
    rg_allocation_info info;
    rg_error error;
    while (try_buffer(allocator, 256, (rg_allocation_desc){.flags = RG_ALLOCATE_OWN_BLOCK}, &info,
                      &error) == RG_OK)
        CHECK(info.offset == 0);
    CHECK(fake.memories == 4096 && strstr(error.message, "only 4096 allocations"));
    new_buffer(allocator, 256, RG_INTENT_DEVICE, 0);
    fake_stop(&fake, allocator);
}

static void a_granularity_of_65536_parts_only_unlike_neighbours(void) {
    rg_allocator *allocator = on("nvidia-gtx750ti");
    CHECK(new_buffer(allocator, 100, RG_INTENT_DEVICE, 0).offset == 0);
    CHECK(new_image(allocator, 16, 16, RG_INTENT_DEVICE, 0).offset == 65536);
    CHECK(new_image(allocator, 16, 16, RG_INTENT_DEVICE, 0).offset == 65536 + 1024);
    CHECK(new_buffer(allocator, 100, RG_INTENT_DEVICE, 0).offset == 112);
    CHECK(new_buffer(allocator, 65536, RG_INTENT_DEVICE, 0).offset == 131072);
    fake_stop(&fake, allocator);
}

static void a_buffer_keeps_out_of_the_last_page_of_an_image(void) {
    rg_allocator *allocator = on("nvidia-rtx4090");
    CHECK(new_image(allocator, 375, 1, RG_INTENT_DEVICE, 0).size == 1500);
    CHECK(new_buffer(allocator, 100, RG_INTENT_DEVICE, 0).offset == 2048);
    CHECK(new_buffer(allocator, 100, RG_INTENT_DEVICE, 0).offset == 2048 + 112);
    fake_stop(&fake, allocator);
}

static void filling_a_hole_looks_at_the_upper_neighbour_too(void) {
    rg_allocator *allocator = on("nvidia-rtx4090");
    new_buffer(allocator, 1024, RG_INTENT_DEVICE, 0);
    rg_allocation hole = new_buffer(allocator, 512, RG_INTENT_DEVICE, 0).allocation;
    CHECK(new_buffer(allocator, 512, RG_INTENT_DEVICE, 0).offset == 1536);
    release(allocator, hole);
    CHECK(new_image(allocator, 8, 8, RG_INTENT_DEVICE, 0).offset == 2048);
    fake_stop(&fake, allocator);
}

static void a_heap_smaller_than_the_request_is_never_tried(void) {
    rg_allocator *allocator = on("amd-rx7900xtx-radv");
    CHECK(new_buffer(allocator, 300 * MIB, RG_INTENT_DYNAMIC, 0).memory_type == 2);
    CHECK(fake.tries[2] == 0);
    fake_stop(&fake, allocator);
}

static void only_memory_for_one_resource_is_dedicated(void) {
    rg_allocator *allocator = on("nvidia-rtx4090");
    fake.requires_dedicated = true;
    rg_allocation_info required = new_image(allocator, 64, 64, RG_INTENT_DEVICE, 0);
    CHECK(required.offset == 0 && memory_of(required)->dedicated_to == fake_object_of(&required));
    fake.requires_dedicated = false;
    fake.prefers_dedicated = true;
    CHECK(memory_of(new_image(allocator, 64, 64, RG_INTENT_DEVICE, 0))->dedicated_to);
    CHECK(!memory_of(new_image(allocator, 64, 64, RG_INTENT_DEVICE, RG_ALLOCATE_OWN_BLOCK))
               ->dedicated_to);
    rg_allocation_info heap;
    CHECK(rg_allocator_allocate(
              allocator, &(rg_memory_request){.size = 3956736, .tiling = RG_TILING_MIXED},
              &(rg_allocation_desc){.flags = RG_ALLOCATE_OWN_BLOCK}, &heap, NULL) == RG_OK);
    CHECK(!memory_of(heap)->dedicated_to && memory_of(heap)->size == 3956736 && heap.offset == 0);
    fake_stop(&fake, allocator);
}

static void a_place_is_reused_only_if_the_size_from_the_driver_fits(void) {
    rg_allocator *allocator = on("amd-rx7900xtx-radv");
    fake.next_size = 3932160;
    rg_allocation first = new_image(allocator, 1280, 720, RG_INTENT_DEVICE, 0).allocation;
    new_image(allocator, 1280, 720, RG_INTENT_DEVICE, 0);
    release(allocator, first);
    fake.next_size = 3956736;
    rg_allocation_info larger = new_image(allocator, 1280, 720, RG_INTENT_DEVICE, 0);
    CHECK(larger.size == 3956736 && larger.offset != 0);
    fake_stop(&fake, allocator);
}

static void flushes_cover_whole_atoms_and_skip_coherent_memory(void) {
    rg_allocator *allocator = on("arm-mali-g710");
    new_buffer(allocator, 10, RG_INTENT_READBACK, 0);
    rg_allocation_info info = new_buffer(allocator, 200, RG_INTENT_READBACK, 0);
    CHECK(info.offset == 64 && info.mapped == fake_contents(fake_object_of(&info)));
    CHECK(rg_allocator_invalidate(allocator, info.allocation, 70, 60, NULL) == RG_OK);
    CHECK(fake.last_range.offset == 128 && fake.last_range.size == 128);
    CHECK(rg_allocator_flush(allocator, info.allocation, 150, 51, NULL) ==
          RG_ERROR_INVALID_ARGUMENT);
    info = new_buffer(allocator, 100, RG_INTENT_READBACK, RG_ALLOCATE_OWN_BLOCK);
    CHECK(rg_allocator_flush(allocator, info.allocation, 0, -1, NULL) == RG_OK &&
          fake.last_range.size == 100);
    info = new_buffer(allocator, 100, RG_INTENT_UPLOAD, 0);
    CHECK(rg_allocator_flush(allocator, info.allocation, 0, -1, NULL) == RG_OK &&
          fake.flushes == 2);
    fake_stop(&fake, allocator);
}

typedef struct listener {
    rg_allocator *allocator;
    rg_allocation to_free;
    rg_heap_budget last;
    int calls;
} listener;

static void lower_quality(void *user, const rg_heap_budget *heap) {
    listener *heard = user;
    heard->calls++;
    heard->last = *heap;
    release(heard->allocator, heard->to_free);
    heard->to_free = 0;
}

static void the_threshold_is_reported_once_a_crossing_and_the_callback_may_free(void) {
    rg_allocator *allocator = on("nvidia-rtx4090");
    fake.budget[0] = 1000 * MIB;
    fake.others_use[0] = 100 * MIB;
    listener heard = {
        allocator, new_buffer(allocator, 600 * MIB, RG_INTENT_DEVICE, 0).allocation, {0}, 0};
    CHECK(rg_allocator_set_threshold(allocator, 0.8, lower_quality, &heard, NULL) == RG_OK &&
          heard.calls == 0);
    new_buffer(allocator, 150 * MIB, RG_INTENT_DEVICE, 0);
    CHECK(heard.calls == 1 && heard.last.usage == 850 * MIB && heard.last.budget == 1000 * MIB);
    CHECK(heap_of(allocator, 0).usage == 250 * MIB);
    fake.budget[0] = 300 * MIB; /* another program has started */
    CHECK(heap_of(allocator, 0).crossings == 2 && heap_of(allocator, 0).crossings == 2 &&
          heard.calls == 2);
    CHECK(heap_holding(new_buffer(allocator, 100 * MIB, RG_INTENT_DEVICE, 0)) == 1);
    rg_allocation_info info;
    rg_allocation_desc strict = {.flags = RG_ALLOCATE_NO_FALLBACK | RG_ALLOCATE_WITHIN_BUDGET};
    CHECK(try_buffer(allocator, 100 * MIB, strict, &info, NULL) == RG_ERROR_BUDGET);
    CHECK(heap_holding(
              new_buffer(allocator, 100 * MIB, RG_INTENT_DEVICE, RG_ALLOCATE_NO_FALLBACK)) == 0);
    fake_stop(&fake, allocator);
}

static void without_the_extension_the_budget_comes_from_own_counts(void) {
    rg_allocator *allocator = on("arm-mali-g72");
    new_buffer(allocator, 6 * GIB, RG_INTENT_DEVICE, 0);
    rg_heap_budget heap = heap_of(allocator, 0);
    CHECK(heap.usage == 6 * GIB && heap.budget == fake.profile.heaps[0].size &&
          heap.crossings == 1);
    fake_stop(&fake, allocator);
}

static void a_cap_is_never_passed_and_can_be_used_to_the_last_byte(void) {
    rg_allocator *allocator = on("nvidia-rtx4090");
    CHECK(rg_allocator_set_cap(allocator, RG_NONE, 100 * MIB, NULL) == RG_OK);
    release(allocator, new_buffer(allocator, 1, RG_INTENT_UPLOAD, 0).allocation);
    for (int i = 0; i < 100; i++)
        new_buffer(allocator, MIB, RG_INTENT_DEVICE, 0);
    rg_allocation_info info;
    rg_error error;
    CHECK(try_buffer(allocator, 1, (rg_allocation_desc){0}, &info, &error) == RG_ERROR_BUDGET);
    CHECK(strstr(error.message, "capped at 104857600") &&
          fake.taken[0] + fake.taken[1] == 100 * MIB);
    CHECK(rg_allocator_set_cap(allocator, RG_NONE, -1, NULL) == RG_OK);
    CHECK(rg_allocator_set_cap(allocator, 0, 100 * MIB, NULL) == RG_OK);
    CHECK(heap_holding(new_buffer(allocator, 1, RG_INTENT_DEVICE, 0)) == 1);
    fake_stop(&fake, allocator);
}

static void a_second_free_is_an_error_even_after_the_slot_is_reused(void) {
    rg_allocator *allocator = on("apple-m1-moltenvk");
    rg_allocation freed = new_buffer(allocator, 64, RG_INTENT_DEVICE, 0).allocation;
    release(allocator, freed);
    rg_allocation next = new_buffer(allocator, 64, RG_INTENT_DEVICE, 0).allocation;
    CHECK(rg_allocator_free(allocator, freed, NULL) == RG_ERROR_INVALID_ARGUMENT);
    CHECK(rg_allocator_free(allocator, UINT64_MAX, NULL) == RG_ERROR_INVALID_ARGUMENT);
    CHECK(rg_allocator_free_after(allocator, next, 7, NULL) == RG_OK);
    CHECK(rg_allocator_free(allocator, next, NULL) == RG_ERROR_INVALID_ARGUMENT);
    rg_allocator_collect(allocator, 6);
    CHECK(fake.objects == 1);
    rg_allocator_collect(allocator, 7);
    CHECK(fake.objects == 0);
    fake_stop(&fake, allocator);
}

static void destroying_names_what_is_still_live(void) {
    rg_allocator *allocator = on("intel-iris-xe-mesa");
    rg_allocation_info info;
    CHECK(try_buffer(allocator, 48, (rg_allocation_desc){.name = "teapot"}, &info, NULL) == RG_OK);
    rg_error leaks;
    CHECK(rg_allocator_destroy(allocator, &leaks) == 1 &&
          strstr(leaks.message, "'teapot' (48 bytes)"));
    fake_stop(&fake, NULL);
}

static void all_memory_is_addressable_if_the_feature_is_on(void) {
    rg_allocator_desc desc = fake_start(&fake, "nvidia-rtx4090");
    desc.buffer_device_address = true;
    rg_allocator *allocator = fake_allocator(desc);
    CHECK(memory_of(new_buffer(allocator, 64, RG_INTENT_DEVICE, 0))->addressable);
    fake.requires_dedicated = true;
    CHECK(memory_of(new_buffer(allocator, 64, RG_INTENT_DEVICE, 0))->addressable);
    fake_stop(&fake, allocator);
}

static void a_driver_that_lacks_a_call_is_refused_by_name(void) {
    rg_allocator_desc desc = fake_start(&fake, "arm-mali-g72");
    fake.missing_call = "vkGetImageMemoryRequirements2";
    rg_allocator *allocator;
    rg_error error;
    CHECK(rg_allocator_create(&desc, &allocator, &error) == RG_ERROR_UNSUPPORTED);
    CHECK(strstr(error.message, fake.missing_call));
    fake_stop(&fake, allocator);
}

int main(void) {
    each_intent_gets_the_right_type_on_each_device();
    churn_breaks_no_rule_on_any_device_with_any_algorithm();
    memory_type_bits_are_obeyed();
    blocks_grow_from_64_to_256_mib_and_are_smaller_on_small_heaps();
    a_size_that_comes_and_goes_reaches_the_driver_once();
    a_full_heap_falls_back_to_system_memory_unless_told_not_to();
    memory_is_split_at_the_1_gib_limit_of_adreno();
    the_limit_on_the_number_of_allocations_is_kept();
    a_granularity_of_65536_parts_only_unlike_neighbours();
    a_buffer_keeps_out_of_the_last_page_of_an_image();
    filling_a_hole_looks_at_the_upper_neighbour_too();
    a_heap_smaller_than_the_request_is_never_tried();
    only_memory_for_one_resource_is_dedicated();
    a_place_is_reused_only_if_the_size_from_the_driver_fits();
    flushes_cover_whole_atoms_and_skip_coherent_memory();
    the_threshold_is_reported_once_a_crossing_and_the_callback_may_free();
    without_the_extension_the_budget_comes_from_own_counts();
    a_cap_is_never_passed_and_can_be_used_to_the_last_byte();
    a_second_free_is_an_error_even_after_the_slot_is_reused();
    destroying_names_what_is_still_live();
    all_memory_is_addressable_if_the_feature_is_on();
    a_driver_that_lacks_a_call_is_refused_by_name();
    return 0;
}
