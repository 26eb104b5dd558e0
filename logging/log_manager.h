/* The threads that make the logs durable, one for each. */
#pragma once

#include "logging/log.h"

/* Creates an incarnation's first segments, and starts the managers. */
enum status log_set_start(struct log_set *set, struct volume *volume, struct stream_id first_log,
                          struct failure *failure);

/* Flushes what is left and stops the managers. No writer may be active. */
enum status log_set_stop(struct log_set *set, struct failure *failure);

/*
 * Spares a lone request the waking of the manager, and its own. If the manager is asleep and there is
 * little to write, this flushes on the calling thread. The caller must still wait as usual.
 */
void log_flush_for_waiter(struct log *log);
