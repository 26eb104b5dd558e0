/* Shows on standard error how far a long step has come. */
#pragma once

#include "benchmarks/driver.h"
#include "cli/options/arguments.h"
#include "platform/wait.h"

#include <pthread.h>

enum step { STEP_RECOVER, STEP_LOAD, STEP_RUN, STEP_OTHER };

struct progress {
    enum { PROGRESS_OFF, PROGRESS_LINE, PROGRESS_JSON, PROGRESS_STATUS } style;

    /* What it watches. Set them between steps. */
    taurus_db *db;
    uint64_t rows_to_load;
    const struct driver *driver; /* for STEP_RUN */
    const _Atomic bool *stop;    /* or NULL */

    uint64_t status_ns;        /* between status lines */
    uint64_t status_committed; /* at the last one */

    enum step step;
    const char *label;
    bool showing;
    uint64_t began_ns, drawn_ns; /* for a simulation's line, by the host's clock */
    pthread_t thread;
    _Atomic bool finished;
    struct event finishing;
};

/* Reads --progress. */
enum status progress_init(struct progress *progress, const struct arguments *arguments,
                          struct failure *failure);

/* Nothing else may be printed between these two. */
void progress_begin(struct progress *progress, enum step step, const char *label);
void progress_end(struct progress *progress);
