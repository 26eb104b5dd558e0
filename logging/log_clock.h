/*
 * A logical clock for each log, for schemes that order records by one number. A record takes a time
 * above its log's clock and above all that it depends on, so times rise within a log. A log's marker
 * is its clock, which a heartbeat keeps up with the others.
 */
#pragma once

#include "logging/log.h"

/* Latches the log, and returns the time for a record that must come after `seen`. */
static inline uint64_t log_clock_take(struct log *log, uint64_t seen)
{
    /* It is mostly free, but in another core's cache. A look first would move its line twice. */
    if (atomic_exchange_explicit(&log->clock_latch.held, 1, memory_order_acquire))
        latch_acquire(&log->clock_latch);
    return max_u64(seen, atomic_load_explicit(&log->clock, memory_order_relaxed)) + 1;
}

/* Reserves space for the record, whose sequence is that time, and unlatches the log. */
ALWAYS_INLINE enum status log_clock_reserve(struct log_writer *writer,
                                            const struct record_head *head, struct failure *failure)
{
    /* mutant: reserve-first */
    enum status status = log_reserve(writer, record_size(head), failure);
    /* Pairs with log_clock_tick: a marker that has this time waits for this record. */
    atomic_store_explicit(&writer->log->clock, head->sequence, memory_order_release);
    latch_release(&writer->log->clock_latch);
    return status;
}

/* Every log is durable up to this time. */
static inline uint64_t log_clock_floor(const struct log_set *set)
{
    return atomic_load_explicit(&set->lowest_marker, memory_order_acquire);
}

/* A scheme's `tick`. */
uint64_t log_clock_tick(void *scheme, struct log *log, bool *again);

/* What a worker's transactions wait for: times that its own log's marker, and all markers, must reach. */
struct clock_ticket {
    uint64_t log, own, all;
};

struct clock_tickets {
    struct clock_ticket last, settled;
};

static inline void clock_tickets_settle(struct clock_tickets *tickets, const struct log *log,
                                        uint64_t own, uint64_t all)
{
    tickets->last = (struct clock_ticket){log->index, own, all};
    tickets->settled = (struct clock_ticket){log->index, max_u64(tickets->settled.own, own),
                                             /* mutant: group-ticket */
                                             max_u64(tickets->settled.all, all)};
}

static inline void clock_tickets_give(const struct clock_tickets *tickets, uint64_t *ticket,
                                      bool last_only)
{
    memcpy(ticket, last_only ? &tickets->last : &tickets->settled, sizeof tickets->last);
}

/* A scheme's `pending`, for those tickets. */
uint64_t pending_by_clock(const struct log_set *logs, const uint64_t *ticket);
