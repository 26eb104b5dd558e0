/*
 * A logging scheme's replay order: the rule that says when a record may be replayed. Each file
 * replay_<scheme>.c defines `replay_order`, and the scheduler does the rest.
 */
#pragma once

#include "logging/manifest.h"
#include "logging/record.h"
#include "platform/wait.h"

#define NOT_YET_KNOWN UINT64_MAX

/* How far one log has come. All of it only rises, but for `limit`, and is stored with release. */
struct log_progress {
    alignas(CACHE_LINE) _Atomic uint64_t finished; /* RLV: all records up to here have finished */

    /* The sequence of its first unfinished record, once that has had to wait; UINT64_MAX at the end. */
    alignas(CACHE_LINE) _Atomic uint64_t waiting_sequence;

    /* ELV, or NOT_YET_KNOWN. Salvage lowers it to where it cuts the log. */
    alignas(CACHE_LINE) _Atomic uint64_t limit;
    _Atomic uint64_t marker;        /* the last one read; final once `limit` is known */
    _Atomic uint64_t wanted_marker; /* the log is read ahead as far as it takes to reach this */
    struct event reader_wanted;
};

/* What a replay thread knows when it judges a record. */
struct replay_view {
    struct lv_shape shape;
    struct log_progress *logs;
    const struct incarnation *incarnation;
    bool salvaging;

    uint32_t log;          /* the record's */
    uint64_t run_start;    /* this thread has finished that log from here up to the record */
    uint64_t lv[MAX_LOGS]; /* the record's, if it has one */

    /* Remembered, to spare reads of what other threads write. */
    uint64_t finished[MAX_LOGS];
    uint64_t marker;
};

enum verdict {
    VERDICT_REPLAY,
    VERDICT_WAIT, /* judge it again later */
    VERDICT_SKIP, /* it was never acknowledged, and depends on something lost */
    VERDICT_CUT,  /* give it up, with the rest of its log */
};

struct replay_order {
    enum verdict (*judge)(struct replay_view *view, const struct record *record);

    /*
     * Optional, for sequences that follow the time in every log: a number that this record's sequence
     * and those of all later ones in its log exceed. With it, no log runs far ahead of the others,
     * and the tombstones of `highest_wins` are collected as replay goes on.
     */
    uint64_t (*watermark_before)(const struct record *record);

    bool in_log_order; /* a record starts only when those before it in its log have finished */
    bool highest_wins; /* of two data records for one row, whichever is replayed first */
};

extern const struct replay_order replay_order;

/* Replays once every log's marker has reached `marker`, and skips if one never will. */
enum verdict judge_by_marker(struct replay_view *view, uint64_t marker);
