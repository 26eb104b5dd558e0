/* What code that is compiled once knows of the variant that it is linked into. */
#pragma once

#include "logging/scheme.h"
#include "system/taurus.h"

struct variant {
    taurus_build build;
    const struct scheme_description *scheme;
    bool logs_commands, multi_version, orders_write_after_read; /* the traits of config.h */
    uint32_t link_bytes;  /* that each row sets aside for older versions */
    size_t control_bytes; /* of the concurrency control's state in a database */
};

extern const struct variant variant;
