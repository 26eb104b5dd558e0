/* The paper's YCSB: each transaction reads and writes a few rows, which plain Zipf picks. */
#pragma once

#include "benchmarks/settings.h"

#define YCSB_MAX_ACCESSES 100000

/* Ends the reader. After a failure too, *workload is NULL or has to be destroyed. */
enum status ycsb_paper_new(struct settings_reader *reader, struct workload **workload);
