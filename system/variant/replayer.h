/* One recovery thread's means of running logged commands again, whatever the variant. */
#pragma once

#include "concurrency_control/install.h"
#include "system/engine.h"

struct replayer;

/* The thread stays the caller's. NULL when memory is short. */
struct replayer *replayer_new(struct engine *engine, struct store_thread *thread);
void replayer_free(struct replayer *self); /* NULL is allowed */

/*
 * Around some records of a portion, in the store's critical section. No unfinished record has a
 * sequence at or below the horizon.
 */
void replayer_enter(struct replayer *self, uint64_t horizon);
void replayer_leave(struct replayer *self);

/*
 * Any status but STATUS_NO_MEMORY means that the command does not commit as it once did, and
 * STATUS_DAMAGED that only the checksum of its writes differs. A failure leaves no trace.
 */
enum status replayer_run(struct replayer *self, const struct procedure *procedure,
                         const struct command_body *command, uint64_t sequence,
                         struct failure *failure);

/*
 * Before a data record among the commands is applied: gives the history in which its writes must leave
 * old versions, for commands with earlier sequences. It fails if the record's sequence is unsound.
 */
enum status replayer_begin_data(struct replayer *self, uint64_t sequence, struct history *history,
                                struct failure *failure);

/* With no thread replaying, after each incarnation. */
void replayer_finish(struct replayer *self);
