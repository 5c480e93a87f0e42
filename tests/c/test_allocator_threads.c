/* Several threads allocate, write, free and report at once, while another defragments. */
#include "fake_vulkan.h"

#include <stdatomic.h>

enum { WORKERS = 4, SLOTS = 64, STEPS = 3000 };

static fake_device fake;
static fake_commands commands;
static rg_allocator *allocator;
static atomic_int working = WORKERS, reports;

static void count_report(void *user, const rg_heap_budget *heap) {
    (void)user;
    CHECK(heap_of(allocator, heap->heap).crossings >= heap->crossings);
    reports++;
}

static void work(void *argument) {
    uint64_t seed = *(uint8_t *)argument;
    rg_allocation_info live[SLOTS] = {0};
    for (int step = 0; step < STEPS + SLOTS; step++) {
        rg_allocation_info *slot =
            &live[step < STEPS ? next_random(&seed) % SLOTS : (uint32_t)(step - STEPS)];
        for (int64_t i = 0; slot->mapped && i < slot->size; i += 16)
            CHECK(((uint8_t *)slot->mapped)[i] == *(uint8_t *)argument);
        release(allocator, slot->allocation);
        if (step >= STEPS)
            continue;
        int64_t size = 1 + next_random(&seed) % 4000;
        *slot = step % 2 ? new_buffer(allocator, size, RG_INTENT_READBACK, 0)
                         : new_buffer(allocator, size, RG_INTENT_DEVICE, RG_ALLOCATE_MOVABLE);
        if (slot->mapped) {
            memset(slot->mapped, *(uint8_t *)argument, (size_t)size);
            CHECK(rg_allocator_flush(allocator, slot->allocation, 0, -1, NULL) == RG_OK);
        }
    }
    working--;
}

int main(void) {
    rg_allocator_desc desc = fake_start(&fake, "arm-mali-g710");
    desc.block_size = 32 * KIB;
    allocator = fake_allocator(desc);
    CHECK(rg_allocator_set_threshold(allocator, 1e-5, count_report, NULL, NULL) == RG_OK);
    rg_thread threads[WORKERS];
    uint8_t marks[WORKERS];
    for (int i = 0; i < WORKERS; i++) {
        marks[i] = (uint8_t)(i + 1);
        CHECK(rg_thread_start(&threads[i], work, &marks[i]));
    }
    for (uint64_t ticket = 1; working > 0; ticket++) {
        rg_defragment_result result;
        rg_defragment_desc step = {.commands = (VkCommandBuffer)&commands, .ticket = ticket};
        CHECK(rg_allocator_defragment(allocator, &step, &result, NULL) == RG_OK);
        fake_finish(&commands, false);
        rg_allocator_collect(allocator, ticket);
        rg_allocator_tables *tables;
        CHECK(rg_allocator_snapshot(allocator, &tables, NULL) == RG_OK);
        CHECK(tables->allocation_count <= WORKERS * SLOTS);
        rg_free(&desc.host, tables);
    }
    for (int i = 0; i < WORKERS; i++)
        rg_thread_join(&threads[i]);
    CHECK(heap_of(allocator, 0).used_bytes == 0 && reports > 0);
    fake_stop(&fake, allocator);
    return 0;
}
