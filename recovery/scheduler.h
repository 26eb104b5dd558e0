/* Replays one incarnation's logs, on any number of threads, in an order that the scheme allows. */
#pragma once

#include "recovery/pool.h"

enum replay_mode { REPLAY_AUTO, REPLAY_PARALLEL, REPLAY_SERIAL };

/* Where the records go. All but `apply` are optional. `thread` counts from 0. */
struct replay_sink {
    void *context;
    /* Around a run. No unfinished record has a sequence at or below the horizon. */
    void (*enter)(void *context, uint32_t thread, uint64_t horizon);
    void (*leave)(void *context, uint32_t thread);
    /* The bytes of memory that the thread has taken or freed so far. */
    uint64_t (*turnover)(void *context, uint32_t thread);
    /* A record that is likely to come PREFETCH_LEAD calls later; NULL to keep that pace. */
    void (*hint)(void *context, uint32_t thread, const struct record *record);
    enum status (*apply)(void *context, uint32_t thread, const struct replay_view *view,
                         const struct record *record, struct failure *failure);
    void (*skip)(void *context, const struct replay_view *view, const struct record *record);
    /* With no thread running, after each incarnation. */
    enum status (*finish)(void *context, struct failure *failure);
};

#define PREFETCH_LEAD 10

/* Statistics. Any thread may read them while replay adds to them. */
struct replay_counts {
    counter replayed, skipped, given_up; /* transactions */
    counter serial;                      /* of those replayed, by one thread alone */
    counter bytes;                       /* of records */
};

struct schedule {
    const struct replay_order *order;
    const struct incarnation *incarnation;
    struct lv_shape shape;
    struct pool *pools; /* their streams are running */
    struct log_progress *progress;
    const struct replay_sink *sink;
    struct replay_counts *counts;
    struct first_failure *failure;
    uint32_t threads;
    bool may_go_serial, salvaging;

    alignas(CACHE_LINE) _Atomic bool serial; /* all threads but the first are parked */
    struct event unparked;
    alignas(CACHE_LINE) _Atomic uint64_t replayed; /* transactions */
};

/* Returns when the logs are drained, or schedule->failure is set. */
void schedule_run(struct schedule *schedule);
