/* What has finished, and what has become available and visible, at each point of each queue.
 * Vector clocks answer both in constant time, however long the chain of barriers in between.
 * A time counts batches of barriers and passes from 1, across queues and frames; 0 is never. */
#ifndef RG_VERIFY_CLOCKS_H
#define RG_VERIFY_CLOCKS_H

#include "rendergraph/plan.h"
#include "verify/scopes.h"

/* A point on a queue. Work in stage s from before finished[s] is known to have finished by then,
 * and writes through port p from before flushed[p] to be available, whatever they wrote to. */
typedef struct rgv_clock {
    uint32_t finished[RGV_STAGE_COUNT];
    uint32_t flushed[RGV_WRITE_PORT_COUNT];
} rgv_clock;

typedef struct rgv_queue {
    uint32_t index;
    rgv_clock stages[RGV_STAGE_COUNT];      /* before later work in each stage */
    rgv_clock after_batch[RGV_STAGE_COUNT]; /* barriers of one batch do not chain */
    rgv_clock made_visible[RGV_PORT_COUNT]; /* before the global barriers that cover each port */
    uint32_t awaited[RG_QUEUE_COUNT]; /* semaphores cover all work on each queue up to this time */
} rgv_queue;

/* A barrier's scopes, and the point between them. */
typedef struct rgv_dependency {
    const rgv_queue *queue;
    rgv_clock clock;
    uint32_t time;
    uint32_t first_stages, second_stages, source_ports, destination_ports;
    bool follows_waits;
} rgv_dependency;

/* The latest write to a subresource: by a pass through one or two ports, or by a barrier. */
typedef struct rgv_write {
    uint32_t time;
    uint32_t visible_ports;
    /* For each port: the first barrier on this very subresource to make the write available before
     * each stage. */
    uint32_t flushed[2][RGV_STAGE_COUNT];
    uint8_t ports; /* 0 for a layout transition or an ownership transfer */
    uint8_t queue;
} rgv_write;

typedef enum rgv_gap_kind {
    RGV_NO_GAP,
    RGV_GAP_NO_WAIT,
    RGV_GAP_UNCHAINED,
    RGV_GAP_UNFINISHED,
    RGV_GAP_UNAVAILABLE,
    RGV_GAP_INVISIBLE
} rgv_gap_kind;

/* What is missing between two accesses. `detail` is a stage if unfinished, and otherwise a port. */
typedef struct rgv_gap {
    uint8_t kind, detail;
} rgv_gap;

/* Takes the barrier into the queue's clocks. It counts for later work once the batch is ended. */
rgv_dependency rgv_add_barrier(rgv_queue *queue, const rg_barrier *barrier, uint32_t time);
void rgv_end_batch(rgv_queue *queue);

/* The write that a barrier makes when it changes a layout or an owner. */
rgv_write rgv_transition(const rgv_dependency *dependency);

/* Applies a barrier to the last write of a subresource that it names. */
void rgv_cover_write(const rgv_dependency *dependency, rgv_write *write);

/* May the barrier make a transition, after that read or write? `named` is whether the barrier names
 * the subresource that was written. */
rgv_gap rgv_transition_after_read(const rgv_dependency *dependency, uint32_t queue, uint32_t stage,
                                  uint32_t time);
rgv_gap rgv_transition_after_write(const rgv_dependency *dependency, const rgv_write *write,
                                   bool named);

/* May a pass go through `port`, after that read or write? */
rgv_gap rgv_access_after_read(const rgv_queue *on, uint32_t port, uint32_t queue, uint32_t stage,
                              uint32_t time);
rgv_gap rgv_access_after_write(const rgv_queue *on, uint32_t port, const rgv_write *write,
                               bool must_be_visible);

#endif
