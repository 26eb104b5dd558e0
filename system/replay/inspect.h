/* Reads a database's logs without applying them. */
#pragma once

#include "recovery/recovery.h"
#include "system/taurus.h"

struct inspection_counts {
    counter longest_chain, commands;
};

/* The caller frees results->files. */
enum status inspect_logs(struct recovery_inputs inputs, struct recovery_results *results,
                         const taurus_inspector *inspector, struct inspection_counts *counts,
                         struct failure *failure);
