/*
 * Increments: checkpoints of only the rows that have changed, which a close takes. They pile up on the
 * last whole checkpoint. When the list is full they are merged into one, and when they would come to
 * half of a whole checkpoint, or when a third of what the files hold is dead, that is taken instead.
 */
#pragma once

#include "system/engine.h"

/* Whether the changes from that generation on are known, and take no more than so many bytes. */
bool increment_fits(struct store *store, uint32_t since, uint64_t most_bytes);

/* Writes those changes, and sets the increment's blocks and bytes. No transaction may be running. */
enum status increment_write(struct store *store, uint32_t since, struct volume *volume,
                            struct stream_id id, struct increment *increment,
                            struct failure *failure);
