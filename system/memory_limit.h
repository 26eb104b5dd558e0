/*
 * memory-limit during a recovery.
 *
 * Recovery does things in another order than the run did, and perhaps with other options, so it may
 * need more memory on its way. The default limit also moves with the machine's free memory. Neither
 * may lock a database out. So recovery is held to a higher ceiling, and the rows are packed afterwards.
 * If they still pass the limit, the open fails only where the program has lowered it.
 */
#pragma once

#include "system/engine.h"

/* What the recovery of that database may take, for an engine whose memory_limit is set. */
uint64_t memory_ceiling_for_recovery(const struct engine *engine, const struct manifest *manifest);

/* After that recovery: puts the limit in force. */
enum status memory_limit_enforce(struct engine *engine, const struct manifest *manifest,
                                 struct failure *failure);

/* For a recovery that ran out of memory: puts the limit in the message, in the ceiling's place. */
void memory_limit_explain(struct engine *engine, struct failure *failure);

/* Notes in the manifest that the database now runs within the engine's limit. */
void memory_limit_record(struct engine *engine, struct manifest *manifest);

/* At the close: if the rows have hardly grown since then, a lower limit from before still stands. */
void memory_limit_recall(const struct engine *engine, struct manifest *manifest);
