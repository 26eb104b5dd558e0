/* Recovery's own reading and scheduling, with a sink that reports where it would apply. */
#pragma once

#include "recovery/recovery.h"
#include "system/taurus.h"

/* It adds each incarnation's longest chain of waits to *longest_chain. */
enum status inspect_logs(struct recovery *recovery, const taurus_inspector *inspector,
                         counter *longest_chain, struct failure *failure);
