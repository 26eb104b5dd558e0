/*
 * A checkpoint's files, which are called its parts. Each is an opening block (but not in version 1)
 * and as many blocks of rows as the manifest says. Any row may be in any part.
 */
#pragma once

#include "system/engine.h"

/* For the snapshot that checkpoint_write is to write. */
extern const struct row_encoder checkpoint_encoder;

/* Writes the snapshot that has begun, and gives the number of blocks in each part. It adds to `bytes`. */
enum status checkpoint_write(struct store *store, struct volume *volume,
                             struct stream_id first_part, uint32_t parts, uint64_t *blocks,
                             counter *bytes, struct failure *failure);

/* What the rows would take in a checkpoint now. No transaction may be running. */
uint64_t checkpoint_live_bytes(struct store *store);

/* What they take in the manifest's whole checkpoint, at the least. */
enum status checkpoint_stored_bytes(const struct volume *volume, const struct manifest *manifest,
                                    uint64_t *bytes, struct failure *failure);

/* Loads the manifest's checkpoint and its increments into empty tables. */
enum status checkpoint_load(struct engine *engine, const struct volume *volume,
                            const struct manifest *manifest, struct failure *failure);

/* Only checks its blocks. */
enum status checkpoint_verify(const struct volume *volume, const struct manifest *manifest,
                              struct failure *failure);
