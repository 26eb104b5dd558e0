#include "logging/scheme.h"

const struct scheme_description none_scheme = {
    .name = "none",
    .title = "No logging",
    .summary = "nothing is durable, and all is acknowledged at once",
    .layout = LOGS_NONE,
    .pending = pending_by_lsn,
};
