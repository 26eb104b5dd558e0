/* A database whose transactions work on many rows at once, for tests of limits and of long runs. */
#pragma once

#include "system/taurus.h"
#include "tests/support/disk.h"
#include "tests/support/testing.h"

#include <pthread.h>

enum bulk_table {
    WIDE,   /* hashed, with rows of 1,000 bytes */
    NARROW, /* ordered, with long keys and rows of 8 bytes, so that its index is most of it */
    SMALL,  /* hashed, with rows of 8 bytes */
    HUGE,   /* hashed, with rows of 200,000 bytes */
    BULK_TABLES
};

enum bulk_verb {
    BULK_INSERT,
    BULK_DELETE,
    BULK_UPSERT,
    BULK_REWRITE, /* updates whole rows */
    BULK_SCAN,    /* all of NARROW */
    BULK_TALLY,   /* the same, and then it upserts SMALL's key `first` */
    BULK_PURGE,   /* deletes all of NARROW, by a scan */
    BULK_LINGER,  /* reads nothing until bulk_stop_lingering */
    BULK_DAWDLE,  /* upserts, and takes a millisecond */
};

/* A request: a verb for the keys from `first` on. With `scattered`, neighbours lie far apart. */
struct bulk_op {
    uint32_t verb, table, first, count, scattered;
};

#define OP(...) ((struct bulk_op){.verb = __VA_ARGS__})

struct bulk {
    struct disk *disk; /* NULL for real files, in the directories that the options name */
    const char *options[16][2];
    taurus_db *db;
    taurus_worker *workers[3];

    _Atomic uint64_t runs_of_long; /* of requests that touch more than a row or two */
    _Atomic uint64_t peak_bytes;   /* memory_bytes, as the procedures have seen it */
    _Atomic int lingering;
    pthread_t lingerer;
};

/* On a disk of its own, not yet open. A test that hangs ends the program. */
struct bulk *bulk_new(void);
struct bulk *bulk_new_on_real_files(const char *dir);
void bulk_free(struct bulk *bulk);

/* For all later opens. "dir" adds a directory, and what the variant lacks is left out. */
void bulk_set(struct bulk *bulk, const char *name, const char *value);

/* In the place of the directories so far. The list ends with NULL. */
void bulk_set_dirs(struct bulk *bulk, const char *const *dirs);

/* Opens the database and its workers. bulk_open must succeed. */
taurus_status bulk_try_open(struct bulk *bulk);
void bulk_open(struct bulk *bulk);

/* These free the database: after a clean close, and after a power cut. */
void bulk_close(struct bulk *bulk);
void bulk_crash(struct bulk *bulk);

/* bulk_call waits until the request is durable, and bulk_submit does not. */
taurus_status bulk_call(struct bulk *bulk, uint32_t worker, struct bulk_op op);
taurus_status bulk_submit(struct bulk *bulk, uint32_t worker, struct bulk_op op);

/* Repeats the request on the keys that follow until memory runs out. Returns how many it did. */
uint32_t bulk_fill(struct bulk *bulk, struct bulk_op op);

/* Holds the last worker inside a transaction, on a thread of its own. */
void bulk_start_lingering(struct bulk *bulk);
void bulk_stop_lingering(struct bulk *bulk);

uint64_t bulk_stat(struct bulk *bulk, const char *name);

/* It closes the workers to count, and opens them again. */
uint64_t bulk_rows(struct bulk *bulk, enum bulk_table table);

#define assert_status(call, expected)                                                              \
    assert_string_equal(taurus_status_name(call), taurus_status_name(expected))
