/* What a worker does between two runs of one request: after a conflict, or for want of memory. */
#pragma once

#include "system/variant/txn.h"

/* One request's runs so far. Zeroed, there has been none. */
struct retry {
    uint32_t conflicts, reclaims;
    bool has_turn;
    uint64_t run_start_ns; /* 0 in the first run, which is not timed */
    uint64_t wasted_ns, longest_run_ns;
};

/* These are called inside the session's critical section, which they leave while they wait. */

/* Before a first run, if another transaction has priority. */
void retry_defer(taurus_txn *self);

/*
 * After a run that touched so many rows, and has been released. One that had no conflict but asked
 * to be run again may be waiting for another to commit, and must never have priority.
 */
void retry_after_conflict(taurus_txn *self, struct retry *retry, uint32_t accesses, bool asked);

/* Frees what can be freed. Returns whether another run may succeed; if not, the failure says why. */
bool retry_after_no_memory(taurus_txn *self, struct retry *retry);

/* After the last run, if there was more than one. */
void retry_end(taurus_txn *self);
