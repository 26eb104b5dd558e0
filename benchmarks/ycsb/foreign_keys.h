/* The keys of YCSB's clients that rundb does not read: which of them may be left aside. */
#pragma once

#include "benchmarks/settings.h"

/* Notes each unread key that cannot change the work, and refuses any other. */
enum status settle_foreign_keys(struct settings_reader *reader, bool scans);
