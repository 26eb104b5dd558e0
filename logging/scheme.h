/*
 * A logging scheme, as seen by code that is compiled once. A scheme is one header,
 * logging/scheme_<name>.h, which defines `scheme_description` and the hooks listed in hooks.h.
 */
#pragma once

#include "logging/log.h"

enum log_layout {
    LOGS_NONE,
    LOGS_ONE,
    LOGS_STRIPED, /* one log, over `logs` stripes */
    LOGS_MANY,
};

#define MAX_SCHEME_NAMES 8

/* Each function gets the scheme's `size` bytes, zeroed at first. All but `pending` are optional. */
struct scheme_description {
    enum log_layout layout;
    bool whole_rows;  /* data records must hold whole rows */
    bool partitioned; /* it needs log_write.partition */
    size_t size;
    const char *options[MAX_SCHEME_NAMES];
    const char *counters[MAX_SCHEME_NAMES];

    /* Takes options[option], before `open`. */
    enum status (*set)(void *scheme, uint32_t option, const char *value, struct failure *failure);

    /* Before any transaction. Returns how many bytes each slot needs, a multiple of 8. */
    uint32_t (*open)(void *scheme, struct log_set *logs);
    void (*close)(void *scheme);

    log_tick_fn *tick;

    /* With no transaction between `order` and `stamp`: recovery may come to start from here. */
    void (*at_checkpoint)(void *scheme);

    /* The value of counters[index], on any thread. `rows` is how many the database has. */
    uint64_t (*count)(void *scheme, uint32_t index, uint64_t rows);

    /* The logs that keep a ticket from being durable, a bit for each. */
    uint64_t (*pending)(const struct log_set *logs, const uint64_t *ticket);
};

/* `pending` for tickets that are LVs. */
static inline uint64_t pending_by_lsn(const struct log_set *logs, const uint64_t *ticket)
{
    return lv_above(logs->shape, ticket, logs->plv);
}

/* `pending` for tickets that are one number, which every log's marker must reach. */
static inline uint64_t pending_by_marker(const struct log_set *logs, const uint64_t *ticket)
{
    return log_set_markers_below(logs, ticket[0]);
}

/* A transaction's writes, as a scheme sees them. */
struct commit {
    const struct log_write *writes; /* for data logging */
    uint32_t write_count;
    uint32_t procedure; /* for command logging, with the next five */
    const void *args;
    uint32_t args_size;
    uint64_t timestamp; /* 0 unless replay needs it */
    bool has_checksum;
    uint16_t checksum; /* of its writes */

    /*
     * Its worker has taken or freed much memory since this was last set. If replay could run it far
     * ahead of other logs, and so need memory that the run never did, the scheme should prevent that.
     */
    bool keeps_pace;
};

/* What a scheme gets to know of a worker. */
struct scheme_worker {
    void *scheme;
    struct log_set *logs;
    uint32_t id;
    struct log_tally *tally;
};

/* Gives the worker its own log: worker w writes log w % count. */
static inline void scheme_take_log(struct log_writer *writer, const struct scheme_worker *worker)
{
    uint32_t count = worker->logs->count;
    log_writer_init(writer, &worker->logs->logs[worker->id % count], worker->id / count,
                    worker->tally);
}
