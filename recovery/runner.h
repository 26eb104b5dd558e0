/* One replay thread's work on the runs that it owns. scheduler.c says which those are. */
#pragma once

#include "recovery/schedule.h"

struct runner {
    alignas(CACHE_LINE) struct event unparked;

    alignas(CACHE_LINE) struct schedule *schedule;
    uint32_t id;
    bool alone;             /* no other thread is meant to run */
    bool shows_records;     /* each, as it finishes */
    bool doubts;            /* it has been idle for a while, and so looks at more than usual */
    uint32_t most_deferred; /* in a run; with 1, the run goes in order */
    uint32_t most_watched;  /* of those, the first so many may go on out of order */
    uint64_t done;          /* records, whatever their verdict */
    uint64_t replayed, skipped, given_up; /* transactions that are not yet in the counts */
    struct list open, spare;              /* runs; the oldest first */
    uint32_t open_count, spare_count;
    struct replay_view view;
};

/*
 * Goes on with a run's deferred records and with up to `slice` of its others, as far as they are ready.
 * Returns whether it got on. After a failure, the record that failed stays unfinished.
 */
bool runner_advance(struct runner *self, struct run *run, uint32_t slice);

/* Lets the sink do work that it has put aside. Returns whether it has more. */
bool runner_catch_up(struct runner *self);

void runner_add_counts(struct runner *self);

/* Its open ones too, which it has only after a failure. */
void runner_free_runs(struct runner *self);

/* The log whose horizon is the lowest. It holds back the collection of old versions. */
uint32_t runner_laggard(const struct runner *self, uint64_t *horizon);
