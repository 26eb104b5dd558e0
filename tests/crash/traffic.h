/* Workers that run random programs, each on its own thread. */
#pragma once

#include "tests/support/rig.h"

struct traffic {
    uint32_t workers;
    uint32_t programs; /* in all */
    uint32_t checkpoints;
};

/* Runs until the programs are acknowledged or the engine fails, and gives the first failure. */
taurus_status traffic_run(struct rig *rig, const struct workload *workload, struct traffic traffic,
                          struct rng *rng);
