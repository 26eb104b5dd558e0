/* Threads that help their owner through rounds of small jobs, and sleep between rounds. */
#pragma once

#include "platform/helper.h"

#define MAX_GANG 64

typedef void gang_job_fn(void *context, uint32_t job);

/* Zeroed but for the first paragraph, it is ready, and has no thread yet. It must not move. */
struct gang {
    const char *name;
    uint32_t size; /* the owner is one of them */
    /* If the owner is bound to one CPU, its helpers need this to leave that CPU. Otherwise NULL. */
    const struct topology *topology;

    /* The round under way. */
    gang_job_fn *run;
    void *context;
    uint32_t jobs;
    _Atomic uint32_t next_job;

    struct gang_hand {
        struct helper helper;
        struct gang *gang;
        bool is_placed;
    } hands[MAX_GANG - 1];
};

/*
 * Runs each job once, on the caller's thread or another, and returns when all have ended. A thread
 * that cannot be started leaves its share to the rest. Returns whether any was asked to help.
 */
bool gang_run(struct gang *gang, gang_job_fn *run, void *context, uint32_t jobs);

/* Ends its threads. */
void gang_end(struct gang *gang);
