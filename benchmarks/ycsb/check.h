/* The consistency conditions of both kinds of YCSB. */
#pragma once

#include "benchmarks/workload.h"

enum status ycsb_check(struct workload *workload, taurus_db *db, struct failure *failure);
