/* The threads that make the logs durable, one for each. */
#pragma once

#include "logging/log.h"

/* Creates an incarnation's first segments, and starts the managers. */
enum status log_set_start(struct log_set *set, struct volume *volume, struct stream_id first_log,
                          struct failure *failure);

/* Flushes what is left and stops the managers. No writer may be active. */
enum status log_set_stop(struct log_set *set, struct failure *failure);
