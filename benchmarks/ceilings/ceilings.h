/* What the machine allows, measured without the engine. `make bench` compares with these. */
#pragma once

#include "platform/failure.h"

/* Transactions a second, of a loop that has default YCSB's memory traffic and nothing else. */
struct loop_ceiling {
    double plain, prefetching;
};

enum status measure_loop(uint64_t rows, uint64_t duration_ns, struct loop_ceiling *ceiling,
                         struct failure *failure);

struct disk_ceiling {
    double bytes_per_s;      /* large direct writes, each synced */
    double read_bytes_per_s; /* large direct reads of what they wrote */
    double sync_us;          /* the median time to append one sector and sync it */
};

/* Makes the file, and removes it again. */
enum status measure_disk(const char *path, uint64_t duration_ns, struct disk_ceiling *ceiling,
                         struct failure *failure);
