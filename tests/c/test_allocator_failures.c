/* Runs one story many times, failing each fallible Vulkan call and each host allocation in turn. */
#include "fake_vulkan.h"

enum { COUNT = 60 };

static fake_device fake;
static fake_commands commands;
static rg_error error;
static uint32_t failures;

static bool succeeded(rg_status status) {
    if (status == RG_OK) {
        CHECK(error.status == RG_OK);
        return true;
    }
    CHECK(status == error.status && error.message[0] && fake.fail_at && fake.calls >= fake.fail_at);
    CHECK(status == RG_ERROR_OUT_OF_HOST_MEMORY || status == RG_ERROR_OUT_OF_DEVICE_MEMORY ||
          (status == RG_ERROR_DEVICE_LOST && fake.failure == VK_ERROR_DEVICE_LOST));
    error.status = RG_OK;
    error.message[0] = '\0';
    failures++;
    return false;
}

static rg_allocation make(rg_allocator *allocator, uint32_t i) {
    rg_allocation_desc desc = {.name = "part", .flags = RG_ALLOCATE_MOVABLE};
    if (i % 10 == 7)
        desc = (rg_allocation_desc){.intent = RG_INTENT_READBACK};
    fake.requires_dedicated = i % 20 == 9;
    uint32_t objects = fake.objects;
    rg_allocation_info info;
    rg_status status = i % 3 ? try_buffer(allocator, 100 + 37 * i, desc, &info, &error)
                             : try_image(allocator, 1 + i, 9, desc, &info, &error);
    fake.requires_dedicated = false;
    if (!succeeded(status)) {
        CHECK(info.allocation == 0 && !info.buffer && !info.image && fake.objects == objects);
        return 0;
    }
    if (info.image) {
        fake_object_of(&info)->layout = VK_IMAGE_LAYOUT_GENERAL;
        CHECK(rg_allocator_set_layout(allocator, info.allocation, VK_IMAGE_LAYOUT_GENERAL, NULL) ==
              RG_OK);
    }
    fill_pattern(&info);
    return info.allocation;
}

static void defragment(rg_allocator *allocator) {
    rg_defragment_result result = {0};
    for (uint64_t ticket = 1; ticket < 30 && !result.done; ticket++) {
        rg_defragment_desc desc = {
            .commands = (VkCommandBuffer)&commands, .ticket = ticket, .max_moves = 5};
        uint32_t objects = fake.objects;
        if (!succeeded(rg_allocator_defragment(allocator, &desc, &result, &error)))
            CHECK(commands.count == 0 && commands.barriers == 0 && fake.objects == objects);
        fake_finish(&commands, true);
        rg_allocator_collect(allocator, ticket);
    }
}

static void inspect(rg_allocator *allocator, const rg_host_allocator *host, uint32_t live) {
    rg_allocator_tables *tables;
    if (succeeded(rg_allocator_snapshot(allocator, &tables, &error))) {
        CHECK(tables->allocation_count == live && tables->block_count == fake.memories);
        rg_free(host, tables);
    }
    rg_device_profile profile;
    if (succeeded(rg_allocator_capture_profile(allocator, &profile, &error)))
        CHECK(profile.estimates.texture_alignment == 256);
}

/* Returns the number of calls that could have failed. */
static uint64_t allocator_story(uint64_t fail_at, bool keep_failing, VkResult failure) {
    rg_allocator_desc desc = fake_start(&fake, "arm-mali-g710");
    desc.block_size = 16 * KIB;
    fake.fail_at = fail_at;
    fake.keep_failing = keep_failing;
    fake.failure = failure;
    rg_allocator *allocator;
    if (succeeded(rg_allocator_create(&desc, &allocator, &error))) {
        rg_allocation made[COUNT];
        for (uint32_t i = 0; i < COUNT; i++)
            made[i] = make(allocator, i);
        for (uint32_t i = 0; i < COUNT; i += 2)
            release(allocator, made[i]);
        defragment(allocator);
        uint32_t live = 0;
        for (uint32_t i = 1; i < COUNT; i += 2)
            live += made[i] != 0;
        inspect(allocator, &desc.host, live);
        for (uint32_t i = 1; i < COUNT; i += 2) {
            if (made[i]) {
                rg_allocation_info info = info_of(allocator, made[i]);
                CHECK(has_pattern(&info));
                release(allocator, made[i]);
            }
        }
        rg_allocator_trim(allocator);
        CHECK(fake.memories == 0 && fake.objects == 0);
    }
    fake_stop(&fake, allocator);
    return fake.calls;
}

static uint64_t replay_story(uint64_t fail_at, rg_algorithm algorithm) {
    rg_host_allocator host = fake_start(&fake, "arm-mali-g710").host;
    fake.fail_at = fail_at;
    int64_t size[200], offsets[200];
    uint32_t events[200];
    for (uint32_t i = 0; i < RG_COUNT_OF(size); i++)
        size[events[i] = i] = 1 + i;
    rg_trace trace = {.size = size, .events = events, .item_count = 200, .event_count = 200};
    rg_suballocator_desc desc = {.capacity = MIB, .algorithm = algorithm};
    CHECK(succeeded(rg_replay(&host, &desc, &trace, offsets, NULL, &error)) == (fail_at == 0));
    fake_stop(&fake, NULL);
    return fake.calls;
}

int main(void) {
    const VkResult results[] = {VK_ERROR_OUT_OF_DEVICE_MEMORY, VK_ERROR_OUT_OF_HOST_MEMORY,
                                VK_ERROR_DEVICE_LOST};
    uint64_t calls = allocator_story(0, false, VK_SUCCESS);
    CHECK(calls > 4 * COUNT && failures == 0);
    for (uint64_t at = 1; at <= calls; at++) {
        for (size_t i = 0; i < RG_COUNT_OF(results); i++)
            allocator_story(at, false, results[i]);
        uint32_t before = failures;
        allocator_story(at, true, VK_ERROR_OUT_OF_DEVICE_MEMORY);
        CHECK(failures > before);
    }
    for (rg_algorithm algorithm = RG_ALGORITHM_TLSF; algorithm <= RG_ALGORITHM_RING; algorithm++)
        for (uint64_t at = replay_story(0, algorithm); at > 0; at--)
            replay_story(at, algorithm);
    return 0;
}
