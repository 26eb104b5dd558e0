/* What the engine does with the records that recovery schedules: it applies them to its rows. */
#pragma once

#include "recovery/recovery.h"
#include "system/directory/directory.h"
#include "system/engine.h"

/* A recovery of that directory with the engine's options, for replay_logs or inspect_logs. */
struct recovery_inputs replay_plan(struct engine *engine, struct directory *directory,
                                   struct replay_counts *counts);

/* How many threads could replay the engine's logs at once. */
uint32_t replay_threads(const struct engine *engine);

/* Replays onto the base state, which has been loaded. It chooses the order and the sink. */
enum status replay_logs(struct engine *engine, struct recovery_inputs inputs,
                        struct recovery_results *results, struct failure *failure);
