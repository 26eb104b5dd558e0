/* The threads of one recovery. Each starts when it is first needed, and serves every incarnation. */
#pragma once

#include "platform/helper.h"
#include "recovery/runner.h"

struct member {
    struct helper helper;
    struct crew *crew;
    uint32_t log; /* near whose reader and other threads it runs */
    int node;     /* to which it has moved, or ANY_NODE */
    void (*job)(void *argument);
    void *argument;
};

struct crew {
    uint32_t logs, threads, cpus;
    struct topology topology;
    int callers_node;
    struct member *readers;   /* for each log */
    struct member *replayers; /* for each thread. The first is the caller itself */
    struct runner *runners;
};

/* NULL when memory is short. */
struct crew *crew_new(uint32_t logs, uint32_t threads);
void crew_free(struct crew *crew);

enum status crew_start(struct member *member, const char *name, void (*job)(void *), void *argument,
                       struct failure *failure);

/* How many threads gather on one node. */
uint32_t crew_near(const struct crew *crew);

/* The node for a thread of that log while `active` threads replay, or ANY_NODE. */
int crew_node(const struct crew *crew, uint32_t log, uint32_t active);

/* Moves the calling member there. */
void crew_place(struct member *member, uint32_t active);
