/*
 * What the driver and the command line know of a workload.
 *
 * A workload is made from settings. Those that its tables, loader and procedures depend on are
 * stored as the database's `application` text, from which recovery makes the workload again.
 * Loaders and procedures are part of the on-disk format: logs replay through them.
 */
#pragma once

#include "platform/failure.h"
#include "system/taurus.h"

#define MAX_TXN_TYPES 8

/* One option ("rows", "mix", "seed": its name without dashes), or one key of a YCSB file. */
struct setting {
    const char *name, *value;
    const char *origin; /* for messages: "--rows", "-s", "-p fieldcount", "workloada:12" */
    bool property;      /* it came from -P or -p */
};

typedef void warning_fn(void *context, const char *message);

struct settings {
    const struct setting *items; /* of a repeated name, the last wins */
    size_t count;
    /* NULL, or the database's `application` text; a setting that contradicts it is an error. */
    const char *stored;
    warning_fn *warn; /* for settings that have no meaning here */
    void *warn_context;
};

/* One worker's stream of requests. */
struct generator;

struct workload {
    const char *name;        /* "ycsb" or "tpcc" */
    const char *application; /* the text to store. Its first line is "workload=<name>" */
    uint64_t default_txns;   /* YCSB's operationcount; 0 if there is none */
    double default_seconds;  /* YCSB's maxexecutiontime; 0 if there is none */
    uint64_t rows;           /* to load, in all tables and indexes */
    uint64_t row_bytes;      /* their keys and rows together */
    uint32_t max_args;       /* the largest request */

    uint32_t type_count; /* of transactions */
    const char *type_names[MAX_TXN_TYPES];
    const char *type_procedures[MAX_TXN_TYPES]; /* for time_of_NAME; each type has its own */

    /* Before taurus_open: tables, procedures and the loader. */
    enum status (*define)(struct workload *workload, taurus_db *db, struct failure *failure);

    /* Fills a new database. */
    enum status (*load)(struct workload *workload, taurus_db *db, struct failure *failure);

    /* Before any worker is open: learns from a resumed database which ids are free. Optional. */
    enum status (*resume)(struct workload *workload, taurus_db *db, struct failure *failure);

    /* NULL when memory is short. Released with free. */
    struct generator *(*new_generator)(struct workload *workload, uint32_t worker,
                                       uint32_t workers);

    /*
     * Makes `count` requests, each with its type as its tag. Their arguments go in `args`, which
     * has count * max_args bytes. The stream does not depend on how it is cut into calls.
     */
    void (*generate)(struct generator *generator, taurus_request *requests, size_t count,
                     uint8_t *args);

    /* With no worker open. A broken condition gives STATUS_ROLLBACK, and a message naming it. */
    enum status (*check)(struct workload *workload, taurus_db *db, struct failure *failure);

    void (*destroy)(struct workload *workload);
};

/* These allocate nothing large. A bad setting gives STATUS_INVALID. */
enum status ycsb_new(const struct settings *settings, struct workload **workload,
                     struct failure *failure);
enum status tpcc_new(const struct settings *settings, struct workload **workload,
                     struct failure *failure);

/* Makes the workload of that name or, with a NULL name, the one that settings->stored names. */
enum status workload_new(const char *name, const struct settings *settings,
                         struct workload **workload, struct failure *failure);

/* Gives a call's status, and unless it is TAURUS_OK fills in *failure from taurus_error. */
enum status engine_status(taurus_db *db, taurus_status status, struct failure *failure);

/* The same for a call on a worker. */
enum status worker_status(const taurus_worker *worker, taurus_status status,
                          struct failure *failure);

/* A counter of taurus_stat's; 0 if this variant does not have it. */
uint64_t engine_stat(taurus_db *db, const char *name);
