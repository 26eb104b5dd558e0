/* A loaded database of any workload, with a way to look at its rows and to spoil them. */
#pragma once

#include "benchmarks/workload.h"
#include "tests/support/testing.h"

struct workload_rig {
    void *dir;
    struct workload *workload;
    taurus_db *db;
    taurus_worker *worker;
    taurus_procedure peek, poke;
};

/* Options and their values in turn: OPTIONS("rows", "100", "seed", "7"). */
#define OPTIONS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* A workload alone, with no database. */
struct workload *workload_made(const char *name, const char *const *options);

/* Passes the first `count` requests of a lone worker to `visit`. It prints the workload's settings. */
void workload_each_request(struct workload *workload, size_t count,
                           void (*visit)(void *context, const taurus_request *request),
                           void *context);

struct workload_rig *workload_rig_open(const char *name, const char *const *options);

/* A cmocka tear-down, for a state that is a rig. */
int workload_rig_close(void **state);

/* Copies a row out, if it is there. */
bool workload_rig_peek(struct workload_rig *rig, taurus_table table, const void *key, void *row);

/* Replaces or inserts a row; with NULL, deletes it if it is there. */
void workload_rig_poke(struct workload_rig *rig, taurus_table table, const void *key,
                       const void *row);

/* Gives the message of the workload's check, which is empty if all is well. */
struct failure workload_rig_check(struct workload_rig *rig);

/*
 * Pokes a row, expects the check to fail with `words` in its message, puts back what was there, and
 * expects the check to pass.
 */
void workload_rig_spoil(struct workload_rig *rig, taurus_table table, const void *key,
                        const void *row, const char *words);
