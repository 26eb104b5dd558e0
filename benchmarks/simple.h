/*
 * The short way to write a workload. It fits one whose database is a number of like entities
 * (customers, subscribers), and whose requests are drawn independently from a mix.
 *
 * Such a workload describes its tables and transactions in a struct simple_def, and calls
 * simple_init. docs/adding-a-workload.md has an example.
 */
#pragma once

#include "benchmarks/columns.h"
#include "benchmarks/mix.h"
#include "benchmarks/procedure.h"

/* The largest value that the option for the number of entities may allow. */
#define MAX_ENTITIES 1000000000

struct simple_workload;

struct simple_table {
    taurus_table_def def;   /* without expected_rows */
    double rows_per_entity; /* after loading, on average */
};

struct simple_transaction {
    const char *name; /* in --mix, in reports and in the log */
    uint32_t args_size;

    /* Fills in all the bytes of a request's arguments. */
    void (*draw)(void *args, struct random *random, const struct simple_workload *workload);

    /* As taurus_procedure_fn and taurus_hint_fn, with args_size checked. The hint is optional. */
    taurus_status (*run)(taurus_txn *txn, const void *args);
    void (*hint)(taurus_hints *hints, const void *args);
};

struct simple_def {
    /* Recovery runs the loader and the procedures again, so raise this when either changes. */
    uint32_t version;

    /* A table's place in the list is its handle. */
    const struct simple_table *tables;
    uint32_t table_count;

    /* A transaction's place in the list is its type and its procedure's handle. */
    const struct simple_transaction *transactions;
    uint32_t transaction_count;

    /* Loads one entity's rows. Entities count from 0, and each has random numbers of its own. */
    taurus_status (*load_entity)(taurus_loading *loading, uint32_t entity, struct random *random);

    /* As in struct workload. Optional. */
    enum status (*check)(struct workload *workload, taurus_db *db, struct failure *failure);
};

/* A workload with options of its own keeps their values in a struct that starts with this one. */
struct simple_workload {
    struct workload workload;
    const struct simple_def *def;
    uint32_t entities;
    uint64_t seed;
    uint64_t earlier_writes; /* by the runs that a resumed run follows */
    struct mix mix;
};

/*
 * For the type's init. It fills in the struct simple_workload from `def` and from three options,
 * which the type's table must have: its scale_option, which counts the entities, seed and mix.
 */
enum status simple_init(struct workload *workload, const struct simple_def *def,
                        struct settings_reader *reader);

static inline struct simple_workload *simple_of(struct workload *workload)
{
    return (struct simple_workload *)workload;
}
