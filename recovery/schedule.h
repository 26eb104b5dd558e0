/* What the threads that replay one incarnation share: its logs, and where their records go. */
#pragma once

#include "recovery/pool.h"
#include "recovery/tuner.h"

enum replay_mode { REPLAY_AUTO, REPLAY_PARALLEL, REPLAY_SERIAL };

/* Where the records go. All but `apply` are optional. `thread` counts from 0. */
struct replay_sink {
    void *context;
    /* Around some records of one portion. No unfinished record has a sequence at or below the horizon. */
    void (*enter)(void *context, uint32_t thread, uint64_t horizon);
    void (*leave)(void *context, uint32_t thread);
    /* The bytes of memory that the thread has taken or freed so far. */
    uint64_t (*turnover)(void *context, uint32_t thread);
    /* A record that is likely to come PREFETCH_LEAD calls later; NULL if none is known. */
    void (*hint)(void *context, uint32_t thread, const struct record *record);
    /* In salvage, STATUS_ROLLBACK gives the record up. It has left no trace, and *failure says why. */
    enum status (*apply)(void *context, uint32_t thread, const struct replay_view *view,
                         const struct record *record, struct failure *failure);
    void (*skip)(void *context, const struct replay_view *view, const struct record *record);
    /* With no thread running, after each incarnation. */
    enum status (*finish)(void *context, struct failure *failure);
    /*
     * For a sink that puts work aside: does some of it, and returns whether to be called again before
     * the thread claims more records. Every record up to the horizon has been through `apply` and
     * `leave`, and its bytes lasted until then. Each thread ends with such calls, up to UINT64_MAX.
     */
    bool (*catch_up)(void *context, uint32_t thread, uint64_t horizon);
    /* A record that has waited comes next. Other threads may have written its rows since the hint. */
    void (*fetch)(void *context, uint32_t thread, const struct record *record);
};

#define PREFETCH_LEAD 10

/* Statistics. Any thread may read them while replay adds to them. */
struct replay_counts {
    counter replayed, skipped, given_up; /* transactions */
    counter serial;                      /* of those replayed, by one thread alone */
    counter bytes;                       /* of records */
    counter read_ns, reader_cpu_ns;      /* summed over the logs: waits for the disk, and work */
    counter final_pass_ns;               /* after the last record, under an apply rule */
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
    struct crew *crew;
    bool tunes; /* the number of threads */
    bool salvaging;
    const uint64_t *whole_ends; /* as in struct replay_view */

    alignas(CACHE_LINE) _Atomic uint32_t active; /* threads; those with higher numbers park */
    _Atomic uint32_t drained;                    /* logs */
    _Atomic uint32_t running;                    /* threads that are not parked */
    uint32_t started;                            /* threads */

    alignas(CACHE_LINE) _Atomic uint64_t replayed; /* transactions */
    struct latch tuning;                           /* over the tuner, and stores to `active` */
    struct tuner tuner;
};
