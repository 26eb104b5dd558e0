/* Applies data records. The caller is in the store's critical section. */
#pragma once

#include "system/prefetch.h"

void redo_hint(taurus_hints *hints, const struct store *store, const struct record *record);

/*
 * With `highest_wins`, a row's word keeps the sequence of its last write, lower ones are dropped,
 * and a delete leaves a tombstone. STATUS_DAMAGED if the record does not fit; STATUS_NO_MEMORY.
 */
enum status redo_apply(struct store_thread *thread, const struct record *record, bool highest_wins);

/* After all such records: removes the tombstones and the sequences. */
enum status redo_forget_sequences(struct store *store, uint32_t threads, struct failure *failure);
