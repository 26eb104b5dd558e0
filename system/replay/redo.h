/* Applies data records. The caller is in the store's critical section. */
#pragma once

#include "concurrency_control/versions.h"
#include "system/prefetch.h"
#include "system/stored_write.h"

/* Prefetches the record's rows. It leaves out those of its changes, unless they are applied now. */
void redo_hint(taurus_hints *hints, const struct store *store, const struct record *record,
               bool changes_too);

/*
 * One thread's part in a replay under an apply rule. A row's tag (replay_tag.h) has the sequence of its
 * last write, and the rule says whether another write replaces that. Each incarnation counts its
 * sequences anew, so a tag also includes the highest sequences of all earlier ones.
 */
struct redo_rule {
    apply_rule_fn *replaces;
    uint64_t base;                 /* what the earlier incarnations add to a tag */
    uint64_t highest;              /* of the sequences that this thread has met in this one */
    struct version_log tombstones; /* that its deletes have left, to be collected */
};

/*
 * Without a rule, each write is applied. `write` is room for its work. Any status but STATUS_NO_MEMORY
 * means that the record does not fit.
 */
enum status redo_apply(struct store_thread *thread, const struct record *record,
                       struct redo_rule *rule, struct stored_write *write);

/* Applies a whole row or a delete, unless the rule keeps what the row has. */
enum status redo_replace(const struct stored_write *write, uint64_t sequence,
                         struct redo_rule *rule);

/* Applies a change to part of a row, likewise. All earlier writes to its key must have been made. */
enum status redo_change(const struct stored_write *write, uint64_t sequence,
                        const struct redo_rule *rule);
