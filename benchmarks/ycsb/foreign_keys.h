/* The keys that would change the work in some YCSB client, and that rundb does not read. */
#pragma once

#include "benchmarks/settings.h"

/* After all of `properties` have been asked for. `scans` says whether the mix has any. */
enum status refuse_foreign_keys(struct settings_reader *reader, const struct option *properties,
                                bool scans);
