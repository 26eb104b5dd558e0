/*
 * One log's pool: a window of runs of records, cut from its stream. A thread claims a run, replays
 * as far as it can, and puts it back, so that no thread blocks on one record. The pool moves RLV
 * over the longest prefix of the log that has finished.
 */
#pragma once

#include "recovery/stream.h"

#define RUN_RECORDS 256

struct run {
    uint64_t start_lsn,
        end_lsn; /* the end may lie past the last record, over those that are no transaction */
    uint64_t watermark; /* all its sequences are higher; 0 if that is not known */
    uint32_t count;
    uint32_t done, hinted; /* so many records */
    bool claimed;
    struct chunk *chunk;
    bool ends_chunk;
    struct log_context context;
    struct record records[RUN_RECORDS];
};

struct pool {
    struct stream stream;
    const struct replay_order *order;
    struct lv_shape shape;
    uint32_t run_records; /* the most in a run */
    uint32_t window;      /* the most runs at a time */
    struct run *runs;

    alignas(CACHE_LINE) struct latch latch; /* over all below, and over runs that are not claimed */
    uint64_t first, next;                   /* runs are numbered; number n is in runs[n % window] */
    bool cut;                               /* by salvage: RLV stays where it is */
    struct chunk *chunk;                    /* being cut */
    uint64_t chunk_done;
    struct log_context context; /* at that place */
    uint64_t watermark;

    alignas(CACHE_LINE) _Atomic uint64_t horizon; /* all unfinished records have higher sequences */
    _Atomic bool drained;

    /* The memory that its records have taken or freed since it was at that watermark. */
    _Atomic uint64_t lead_bytes, lead_watermark;
};

/* Claims the log's first unfinished run; NULL if it is claimed, or has not been read yet. */
struct run *pool_claim_first(struct pool *pool);

/* Claims a later run, numbered *from or more, and moves *from past it. */
struct run *pool_claim_later(struct pool *pool, uint64_t *from);

/* Shows the claimer's progress to other threads, if all before the run has finished. */
void pool_publish(struct pool *pool, const struct run *run);

void pool_put_back(struct pool *pool, struct run *run);

/* Ends the log before the claimed run's next record. Only with a window of one run. */
void pool_cut(struct pool *pool, const struct run *run);

void pool_destroy(struct pool *pool);
