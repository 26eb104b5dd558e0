/* How long fibers have waited for lines that other cores had, or in spins, by the place in the source. */
#pragma once

#include "platform/failure.h"

/* The running fiber has waited since `from`. `site` is a return address in the program, or NULL. */
void contention_add(void *site, enum time_use use, uint64_t from);

/* Forgets these waits, the threads' accounts, and the times of locks. */
void contention_forget(void);

struct contended {
    char where[128]; /* "logging/log.h:199" */
    uint64_t waited_ns;
};

/* Fills in the worst places, worst first, and sets *count. It runs addr2line. */
enum status contention_worst(struct contended *places, size_t capacity, size_t *count,
                             struct failure *failure);
