/* A loaded TPC-C database, with a way to look at its rows and to spoil them. */
#pragma once

#include "benchmarks/tpcc/rules.h"
#include "benchmarks/tpcc/tpcc.h"
#include "tests/support/testing.h"

struct tpcc_rig {
    void *dir;
    struct workload *workload;
    taurus_db *db;
    taurus_worker *worker;
    taurus_procedure peek, poke;
};

/* A group's set-up, with two warehouses, and its tear-down. */
int tpcc_rig_open(void **state);
int tpcc_rig_close(void **state);

/* Copies a row out, if it is there. */
bool tpcc_peek(struct tpcc_rig *rig, enum tpcc_table table, struct key key, void *row);

/* Replaces or inserts a row; with NULL, deletes it. */
void tpcc_poke(struct tpcc_rig *rig, enum tpcc_table table, struct key key, const void *row);

/* Gives the message of the workload's check, which is empty if all is well. */
struct failure tpcc_rig_check(struct tpcc_rig *rig);
