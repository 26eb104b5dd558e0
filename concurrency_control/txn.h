/*
 * A transaction, and the variant's concurrency control. Each of no_wait.h, occ.h and mvcc.h defines
 *
 *   CC_LOCKS_READS       whether rows are locked as they are touched, and so need no validation
 *   CC_LINK_BYTES        what each row sets aside for it
 *   cc_enter, cc_leave   around a group of transactions
 *   cc_release_spare     outside one, but in the store's critical section: frees all that it can
 *   cc_begin             before each run
 *   cc_open              at a row's first touch: locks or notes it, sets `seen` and ACCESS_EXISTS
 *   cc_intend_write      at a later touch for writing
 *   cc_copy              copies bytes of the row as it was at first touch; only without read locks
 *   cc_prepare           before a commit with writes: the last chance to fail
 *   cc_take_timestamp    inside the gate
 *   cc_supersede         before a locked row changes; returns its next word, flags aside
 *
 * and commit.h runs them in one order, with the logging scheme's hooks.
 */
#pragma once

#include "concurrency_control/access_set.h"
#include "concurrency_control/roster.h"
#include "concurrency_control/stopwatch.h"
#include "concurrency_control/versions.h"
#include "logging/hooks.h"
#include "storage/store.h"

/* Replay is kept in step with the run each time a worker has taken or freed this much memory. */
#define PACE_BYTES MIB

struct txn {
    struct access_set set;
    uint32_t write_count, guard_count;
    bool replaying; /* then it logs and validates nothing */
    bool whole_rows, partitioned, checksums_writes;
    bool may_overdraw;   /* nothing else can be freed, so its deletes may pass the memory limit */
    bool must_keep_pace; /* its next commit, whatever its own turnover */
    uint64_t paced_turnover; /* the thread's, at its last commit that kept pace */
    struct store_thread *thread;
    struct roster *roster;
    struct seat *seat;
    struct stopwatch *watch;
    struct failure *failure;

    /* For multi-versioning. */
    uint64_t read_time, commit_time;
    uint64_t watermark_time, watermark_turnover; /* when it last logged one */
    uint32_t watermark_calls;                    /* that it has answered */
    struct version_log versions;

    struct scheme_txn scheme;
};

#define FOR_EACH_ACCESS(access, txn)                                                               \
    for (struct access * (access) = (txn)->set.items, *end_ = (access) + (txn)->set.count;         \
         (access) < end_; (access)++)

/* Single-version replay locks only to unlink, and copies nothing: the log's order keeps others away. */
static inline bool txn_is_alone(const struct txn *txn)
{
    return LOGS_COMMANDS && !MULTI_VERSION && txn->replaying;
}

static inline bool txn_is_replaying(const struct txn *txn)
{
    return LOGS_COMMANDS && txn->replaying;
}

ALWAYS_INLINE void txn_observe(struct txn *txn, uint64_t *slot, bool overwrite)
{
    if (txn_is_replaying(txn))
        return;
    stopwatch_switch(txn->watch, TIME_LV);
    scheme_observe(&txn->scheme, slot, overwrite);
    stopwatch_switch(txn->watch, TIME_LOCKS);
}

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-parameter"
#include CC_HEADER
#pragma GCC diagnostic pop
