/* The database handle, and what the files of this folder call in each other. */
#pragma once

#include "concurrency_control/roster.h"
#include "platform/descriptor.h"
#include "recovery/recovery.h"
#include "system/catalog.h"
#include "system/checkpoint_policy.h"
#include "system/variant.h"

enum db_state {
    DB_NEW,
    DB_OPENING,
    DB_OPEN,
    DB_CLOSED, /* its rows can still be read */
    DB_SPENT,  /* opening failed, or it was inspected */
};

/* Statistics that are not kept elsewhere. */
struct db_counters {
    counter format_version, logs, created, in_ram;
    counter recovered_writes;
    counter loaded_rows, load_ns, replay_ns, longest_chain;
    counter checkpoints, gate_max_ns;
    struct replay_counts replay;
};

struct checkpointer {
    pthread_mutex_t mutex; /* one checkpoint or load at a time; over the manifest, and these five */
    struct arrears covered;   /* the totals at the last checkpoint's cut */
    struct arrears at_cut;    /* and at that of the one under way */
    struct arrears inherited; /* from the logs that the opening replayed */
    double load_factor, write_factor;

    pthread_t thread;
    bool running;
    _Atomic bool stopping;
};

struct taurus_db {
    _Atomic enum db_state state; /* atomic for taurus_stat */
    _Atomic uint32_t fork_depth; /* of the process that opened it */
    _Atomic bool built;          /* the volume, the logs and the store may be read for statistics */
    bool writable;               /* it has a directory, and logs that are running */
    struct options options;
    uint32_t threads; /* that load, replay and compute digests */
    struct catalog catalog;
    struct manifest manifest;
    struct volume volume;
    struct topology topology;
    struct store store;
    struct log_set logs;
    void *scheme;
    struct roster roster;
    struct checkpointer checkpointer;

    pthread_mutex_t mutex;                      /* over the workers' `open` flags, and `failure` */
    taurus_worker *workers[TAURUS_MAX_WORKERS]; /* roster.count of them */
    uint32_t open_workers;
    struct failure failure;

    struct db_counters counters;
    uint64_t born_ns, born_ticks;
    char notes[NOTES_BYTES];
};

/* Whether this is a forked child of the process that opened it. Nothing may then be touched. */
static inline bool db_is_inherited(const taurus_db *db)
{
    return db->state != DB_NEW && UNLIKELY(db->fork_depth != fork_depth);
}

#define INHERITED_MESSAGE                                                                          \
    "the handle was opened before a fork, and cannot be used in the child; make a new one"

/* db.c. Keeps the failure for taurus_error, unless the status is STATUS_OK. */
taurus_status db_report(taurus_db *db, enum status status, const struct failure *failure);

/* STATUS_INVALID, saying why, unless db is in that state. */
enum status db_expect(const taurus_db *db, enum db_state state, const char *call,
                      struct failure *failure);

/* The same, unless db has rows and no open worker. */
enum status db_expect_quiet(taurus_db *db, const char *call, struct failure *failure);

/* From DB_NEW to DB_OPENING. */
enum status db_begin_opening(taurus_db *db, const char *call, struct failure *failure);

/* directory.c. Locks the directories and reads the manifest, or makes one if the mode allows. */
enum status db_find_directory(taurus_db *db, struct failure *failure);

/* Writes a new database's first manifest, so that logs without one always mean damage. */
enum status db_create_directory(taurus_db *db, struct failure *failure);

/*
 * Before an opening makes any file: removes what crashes have left, sees that each directory knows
 * its owner, and gives the manifest a new salt and incarnation number.
 */
enum status db_prepare_incarnation(taurus_db *db, struct failure *failure);

/* Writes the manifest, and then removes the files that it no longer needs. */
enum status db_publish(taurus_db *db, struct failure *failure);

/* load.c. Runs the manifest's loader again, and checks what it makes. */
enum status db_reload(taurus_db *db, struct failure *failure);

/* Adds a row while nothing else but loading goes on. STATUS_DUPLICATE or STATUS_NO_MEMORY. */
enum status db_load_row(struct table *table, const void *key, const void *payload,
                        struct store_thread *thread);

/* digest.c. What a row adds to the digest. */
uint64_t row_digest(const struct table_entry *entry, const void *key, const void *payload);

/* checkpoint.c. The caller holds the checkpointer's mutex. An I/O failure is final. */
enum status db_checkpoint(taurus_db *db, struct failure *failure);
uint32_t db_checkpoint_parts(const taurus_db *db);

/* checkpointer.c. */
enum status db_start_checkpointer(taurus_db *db, struct failure *failure);

/* A checkpoint tells it of its cut, and of its success. */
void db_note_cut(taurus_db *db);
void db_note_checkpoint(taurus_db *db);

/* Stops the thread, and takes the last checkpoint if one is due at close. */
enum status db_finish_checkpoints(taurus_db *db, struct failure *failure);

/* checkpoint_file.c. */
enum status db_write_checkpoint(taurus_db *db, struct stream_id first_part, uint32_t parts,
                                uint64_t *blocks, struct failure *failure);
enum status db_read_checkpoint(taurus_db *db, bool load, struct failure *failure);

/* replay.c. Fills in what both opening and inspecting give to recovery. */
struct recovery db_recovery(taurus_db *db);

/* How many threads could replay at once. */
uint32_t db_replay_threads(const taurus_db *db);

enum status db_replay(taurus_db *db, struct recovery *recovery, struct failure *failure);

/* worker.c. */
void worker_free(taurus_worker *worker);
