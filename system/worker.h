/*
 * A worker runs requests in groups. Each group ends with a ticket, which says what must be durable
 * before it is acknowledged, so waiting for durability costs one comparison for a whole group.
 */
#pragma once

#include "system/db.h"
#include "system/prefetch.h"
#include "system/work_meter.h"

#define GROUP_REQUESTS 64
#define MAX_GROUPS 1024 /* unacknowledged; beyond that, the newest takes in more requests */
#define RESULT_RING_BYTES (4 * MIB)

/* Counts from the worker's start. */
struct backlog_mark {
    uint64_t requests, writes;
    uint64_t outcomes, result_bytes; /* kept for the callback */
};

/* A ticket follows it. */
struct group {
    struct backlog_mark end;
    uint64_t ticket[];
};

struct taurus_worker {
    taurus_db *db;
    struct session *session;
    bool open;
    bool busy; /* in one of its calls, which callbacks and procedures must not enter again */
    bool placed;
    taurus_acknowledge_fn *acknowledge;
    void *context;

    struct backlog_mark run, acknowledged;
    uint64_t requests_at_open;
    counter acknowledged_writes;

    /* Rings, indexed by counts that only rise. */
    uint8_t *groups;
    size_t group_bytes;
    uint64_t first_group, next_group;
    taurus_outcome *outcomes;
    uint64_t outcome_mask;
    uint8_t *results; /* with room past its end for one whole result */

    struct work_meter meter;
    counter *procedure_ticks; /* by handle */
    taurus_hints hints;
};

/* acknowledge.c. Ends a group with all that has run. */
void worker_end_group(taurus_worker *worker);

/* Acknowledges what is durable. Fails, acknowledging nothing, if the logs have. */
enum status worker_poll(taurus_worker *worker);

/* Polls and waits until so many requests in all are acknowledged, or until the deadline. */
enum status worker_await(taurus_worker *worker, uint64_t requests, uint64_t deadline_ns);

/* STATUS_INVALID unless the worker is open and not busy. Then it is, until worker_end_call. */
enum status worker_begin_call(taurus_worker *worker);

static inline taurus_status worker_end_call(taurus_worker *worker, enum status status)
{
    worker->busy = false;
    return (taurus_status)status;
}
