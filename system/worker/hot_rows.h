/*
 * Which rows a worker takes to be hot, and the claims by which workers take turns at them.
 *
 * A row that many cores write spends most of its time moving between their caches. One worker can
 * run several requests for it in the time that one move takes. So a worker gathers its requests for
 * a hot row in a pile, claims the row, and runs the pile back to back while the others keep away.
 *
 * Each worker learns by itself. A row becomes hot when short transactions lose conflicts at it, and
 * stays hot for as long as its piles are worth the claim. All of this is only advice: the
 * concurrency control keeps transactions apart whether or not they hold a claim. So a row is known
 * by a hash alone, two rows may share a claim, and a claim that is kept too long is simply taken.
 */
#pragma once

#include "platform/base.h"

#define HOT_PLACES 256
#define CLAIMS 512

/* A claim keeps others out for a whole transaction, and a lock only for part of a long one. */
#define MOST_HOT_ACCESSES 4

struct hot_row {
    uint64_t name; /* from row_name */
    int32_t heat;  /* the row is hot while this is positive */
    uint32_t uses; /* by recent requests */
};

/* A worker's own. Zeroed, no row is hot. */
struct hot_rows {
    uint32_t count; /* of those that are hot */
    uint32_t salt;  /* so that two rows do not compete for one place in every worker */
    struct hot_row places[HOT_PLACES];
};

static inline uint32_t hot_place_of(const struct hot_rows *rows, uint64_t name)
{
    return (uint32_t)(name >> 32) * (2 * rows->salt + 1) / (UINT32_MAX / HOT_PLACES + 1);
}

/* NULL unless the row is hot. */
static inline struct hot_row *hot_rows_find(struct hot_rows *rows, uint64_t name)
{
    struct hot_row *row = &rows->places[hot_place_of(rows, name)];
    return row->name == name && row->heat > 0 ? row : NULL;
}

/* After a short transaction has lost a conflict at the row. */
void hot_rows_note_conflict(struct hot_rows *rows, uint64_t name);

/* How a pile went. */
struct pile_report {
    uint32_t requests, writers;
    uint64_t took_ns;
    bool is_shared; /* another worker has claimed the row since this one last did */
};

void hot_rows_note_pile(struct hot_rows *rows, uint64_t name, struct pile_report report);

/* Shared by the workers. Zeroed, it is free. */
struct row_claim {
    alignas(CACHE_LINE) _Atomic uint64_t state; /* twice the time it last changed, plus 1 if held */
    _Atomic uint64_t heir_ns; /* since when the worker that is to have it next has waited, or 0 */
    _Atomic uint32_t last_worker;
};

/* From the best to the worst. */
enum prospect {
    CLAIM_FREE,
    CLAIM_SOON,  /* the worker may be the next, so it should stay awake */
    CLAIM_LATER, /* one that has waited longer is the next, or the holder is slow */
};

/* For a worker that has waited since that time. If that is long, it may become the heir. */
enum prospect claim_ask(struct row_claim *claim, uint64_t since_ns, uint64_t now_ns);

/* Takes the claim if claim_ask finds it free, and then sets *is_shared. */
bool claim_take(struct row_claim *claim, uint32_t worker, uint64_t since_ns, uint64_t now_ns,
                bool *is_shared);

void claim_release(struct row_claim *claim, uint64_t taken_ns, uint64_t now_ns);
