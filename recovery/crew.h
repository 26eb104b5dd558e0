/* The threads of one recovery. Each starts when it is first needed, and serves every incarnation. */
#pragma once

#include "platform/helper.h"
#include "recovery/runner.h"

struct member {
    struct helper helper;
    struct crew *crew;
    uint32_t log; /* near whose reader and other threads it runs */
    bool placed;
    void (*job)(void *argument);
    void *argument;
};

struct crew {
    uint32_t logs, threads, cpus;
    struct topology topology;
    struct member *readers;   /* for each log */
    struct member *replayers; /* for each thread. The first is the caller itself */
    struct runner *runners;
};

/* NULL when memory is short. */
struct crew *crew_new(uint32_t logs, uint32_t threads);
void crew_free(struct crew *crew);

enum status crew_start(struct member *member, const char *name, void (*job)(void *), void *argument,
                       struct failure *failure);
