/*
 * Taurus: durable in-memory transactions with parallel write-ahead logging.
 *
 * A program makes a handle (taurus_new), sets options, defines tables, and opens the database. Each
 * of its threads then takes a worker, and runs transactions on it: from taurus_begin to a commit, or
 * as requests for procedures that it has defined. A transaction runs at once on that thread, and is
 * acknowledged later, when all that it depends on is durable. All data must fit in memory.
 *
 * Unless a call says otherwise:
 *   - Memory: the engine copies what it keeps, so arguments need only last for the call.
 *   - Threads: a call on a taurus_db must not overlap another call on it. A worker, with its
 *     transactions, belongs to one thread at a time. Different workers run in parallel.
 *   - Result: TAURUS_OK, or a status whose cause taurus_error or taurus_worker_error gives.
 *
 * A failed write or sync is final: nothing more is acknowledged, and later calls return TAURUS_IO.
 * So is the removal of a directory. Close the database and open it again.
 *
 * The library never prints, exits or handles signals. None of its files is descriptor 0, 1 or 2.
 * It reaches them through the directories that it opened, so chdir and rename do not redirect it.
 *
 * A database stays with the process that opened it. In a child made by fork, every call on an
 * inherited database or worker that returns a status returns TAURUS_INVALID at once, and
 * taurus_free does nothing. The child has none of its files, locks or direct I/O buffers, so it
 * keeps nobody out when the parent closes or is killed. It may open databases itself, with handles
 * that were not yet opened at the fork. Do not fork inside a procedure or a callback, except to exec.
 *
 * Zero every struct that you pass (designated initializers do), so that reserved fields are zero.
 */
#ifndef TAURUS_H
#define TAURUS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#pragma GCC visibility push(default)

#define TAURUS_VERSION "2.0.0"

/* Limits. A call that would pass one returns TAURUS_INVALID. */
#define TAURUS_MAX_LOGS 64
#define TAURUS_MAX_DIRS 64
#define TAURUS_MAX_WORKERS 1024
#define TAURUS_MAX_TABLES 256      /* tables and indexes together */
#define TAURUS_MAX_PROCEDURES 1024 /* over the database's life, each version counted */
#define TAURUS_MAX_NAME 63
#define TAURUS_MAX_COLUMNS 16384
#define TAURUS_MAX_KEY 64 /* of a fixed width */
#define TAURUS_MAX_VARYING_KEY 1024
#define TAURUS_MAX_ROW (1 << 20)     /* its fixed part */
#define TAURUS_MAX_VALUES (32 << 20) /* the bytes of one row's taurus_values together */
#define TAURUS_MAX_INDEX_COLUMNS 16
#define TAURUS_MAX_INDEXED 1024 /* the bytes of a row's columns in one index */
#define TAURUS_MAX_MARK 3104
#define TAURUS_MAX_CURSORS 64 /* open in one transaction */
#define TAURUS_MAX_ARGS (1 << 20)
#define TAURUS_MAX_RESULT (1 << 16)
#define TAURUS_MAX_ACCESSES (1 << 22) /* rows that one transaction touches */
#define TAURUS_MAX_COPIES (1 << 30)   /* bytes that one from taurus_begin keeps of them */

typedef enum taurus_status {
    TAURUS_OK = 0,
    TAURUS_NOT_FOUND = 1, /* no such row, option or statistic */
    TAURUS_DUPLICATE = 2, /* the key is taken, or the columns of a unique index */
    TAURUS_ROLLBACK = 3,  /* for a procedure to return: discard my writes */
    TAURUS_CONFLICT = 4,  /* the transaction is lost to another, and should run again */
    TAURUS_INVALID = 5,   /* a wrong call, or a limit passed */
    TAURUS_NO_MEMORY = 6,
    TAURUS_IO = 7,           /* a read, write or sync failed */
    TAURUS_BUSY = 8,         /* the directory is in use */
    TAURUS_EXISTS = 9,       /* a database is in the way */
    TAURUS_NO_DATABASE = 10, /* there is none to open */
    TAURUS_DAMAGED = 11      /* damaged, or from a later format */
} taurus_status;

typedef struct taurus_db taurus_db;
typedef struct taurus_worker taurus_worker;
typedef struct taurus_txn taurus_txn;
typedef struct taurus_hints taurus_hints;
typedef struct taurus_loading taurus_loading;

/* Handles count up from 0 in the order of definition. Indexes are counted with tables. */
typedef uint32_t taurus_table;
typedef uint32_t taurus_procedure;
typedef uint32_t taurus_cursor;

/* Bytes of any length. If size is 0, data may be NULL. */
typedef struct taurus_value {
    const void *data;
    size_t size;
} taurus_value;

static inline taurus_value taurus_text(const char *text)
{
    taurus_value value = {text, __builtin_strlen(text)};
    return value;
}

/* ---- The build. Any thread may call these; the strings are static. ---- */

typedef struct taurus_build {
    const char *version;
    const char *cc;       /* such as "no_wait" */
    const char *log;      /* such as "taurus"; "none" without logging */
    const char *log_type; /* "data", "command"; "none" without logging */
    uint32_t format_version;
} taurus_build;

const taurus_build *taurus_build_info(void);
const char *taurus_status_name(taurus_status status);

/* ---- Setting up, before taurus_open ---- */

/* Returns a handle that taurus_free releases, or NULL when memory is short. */
taurus_db *taurus_new(void);

/* The cause of the last failed call on db. The text is db's, and lasts until the next such call. */
const char *taurus_error(taurus_db *db);

/*
 * How many bytes of that text give the cause. The rest, if there is any, is "; " and advice, which
 * a program may want to put in its own terms.
 */
size_t taurus_error_cause(taurus_db *db);

/*
 * Sets an option. Returns TAURUS_NOT_FOUND, and changes nothing, if this variant has no such
 * option. Numbers take K, M and G. A variant that logs needs "dir", the database's directory, and
 * the rest have defaults. docs/options.md lists them all, with those of each logging scheme.
 */
taurus_status taurus_set(taurus_db *db, const char *name, const char *value);

/*
 * Text facts, or NULL for an unknown name; the text is db's. After taurus_probe or taurus_open:
 * "cc", "log", "log_type", "application" and "base" (what the logs start from: "empty", "loader" or
 * "checkpoint"), as the directory has them. After taurus_open also
 * "simd", "payload", "device" ("none" if not throttled), "replay" (the mode used), and "notes":
 * lines on torn tails dropped, on what salvage gave up, on directories that changed, on rows that
 * passed memory-limit, and on disks whose sectors are too large for the promise of durability.
 */
const char *taurus_get(taurus_db *db, const char *name);

/*
 * After taurus_open: writes an option's value as it took effect, in the form that taurus_set takes.
 * The text is empty for one that has no value, and "dir" gives the first. TAURUS_NOT_FOUND if this
 * variant has no such option, and TAURUS_INVALID if the text does not fit.
 */
taurus_status taurus_get_option(taurus_db *db, const char *name, char *text, size_t capacity);

typedef enum taurus_type {
    TAURUS_BYTES = 0,
    TAURUS_TEXT = 1, /* it ends at its first NUL, if it has one. Indexes ignore the rest */
    TAURUS_INT = 2,  /* 1, 2, 4 or 8 bytes. In a row: native order. In a key: big-endian */
    TAURUS_UINT = 3,
    TAURUS_STRING = 4, /* text of any length: the row has a taurus_value, at a multiple of 8 */
    TAURUS_BLOB = 5    /* the same for bytes */
} taurus_type;

typedef struct taurus_column {
    const char *name;
    taurus_type type;
    uint32_t offset, size;
    bool in_key;       /* offset is into the key, not the row */
    bool zero_is_null; /* for export, and so that it may repeat in a unique index */
    uint8_t decimals;  /* for export: an integer counts units of 10^-decimals */
} taurus_column;

/* A column for a field of the struct that a table's rows are. */
#define TAURUS_COLUMN(row_type, field, type)                                                       \
    {                                                                                              \
#field, type, offsetof(row_type, field), sizeof(((row_type *)0)->field), false, false, 0   \
    }

/*
 * As key_size or row_size: the key or the row is one taurus_value, and every call takes or gives a
 * pointer to that. A STRING or BLOB column at offset 0 may name it.
 */
#define TAURUS_VARYING UINT32_MAX

typedef struct taurus_table_def {
    const char *name;
    uint32_t key_size;        /* keys sort as bytes, whatever their columns; see taurus_put_key */
    uint32_t row_size;        /* the key is not part of the row. Rows are aligned to 8 bytes */
    bool ordered;             /* can be scanned; otherwise hashed, which is faster for look-ups */
    uint32_t partition_bytes; /* this many leading key bytes name the partition; 0: the whole key */
    uint64_t expected_rows;   /* sizes the index at first; it grows as needed */
    const taurus_column *columns; /* optional, but for values and for what an index names */
    uint32_t column_count;
    uint64_t reserved[4];
} taurus_table_def;

/*
 * Defines a table. A program must define every table and index that its database holds, as they
 * are there or with the changes below, and may add new ones. The engine copies the bytes of every
 * taurus_value that it is given in a key or a row.
 */
taurus_status taurus_define_table(taurus_db *db, const taurus_table_def *def, taurus_table *table);

typedef struct taurus_index_column {
    const char *name;
    bool descending;
} taurus_index_column;

typedef struct taurus_index_def {
    const char *name;
    taurus_table table;
    const taurus_index_column *columns;
    uint32_t column_count;
    bool unique;
    uint64_t reserved[4];
} taurus_index_def;

/*
 * Defines a secondary index, which orders a table's rows by those columns and then by their keys.
 * Every write keeps it up to date. If the table has rows already, taurus_open builds it, and fails
 * with TAURUS_DUPLICATE if it cannot be unique. It serves cursors and taurus_scan.
 */
taurus_status taurus_add_index(taurus_db *db, const taurus_index_def *def, taurus_table *index);

/* Defines a counter for taurus_next_value. It is a table of one row, and is counted as one. */
taurus_status taurus_define_sequence(taurus_db *db, const char *name, taurus_table *sequence);

/*
 * The next four calls change a database that has an older form, and do nothing to any other. Keep
 * those of every release in the program, oldest first, and it opens the database of any earlier
 * release. A rename goes before an add that reuses its old name. taurus_open checks the calls, replays
 * the logs, and then makes all the changes or none. Old columns must not move.
 *
 * A column that only names bytes which the rows or the keys already have needs no call, and keeps
 * them. A STRING or a BLOB can be laid in that way only over zeros.
 */

/*
 * Adds a column that the definition has, under this name or the one that later calls give it. Old
 * rows get `fill`, which is as in a row; NULL is zeros. If any of them has bytes there that are not
 * zero, taurus_open fails with TAURUS_INVALID and changes nothing.
 */
taurus_status taurus_add_column(taurus_db *db, taurus_table table, const char *name,
                                const void *fill);

/*
 * Adds a column as taurus_add_column does, but destroys whatever the old rows have in its place. It
 * is for bytes that mean nothing, such as a struct's padding.
 */
taurus_status taurus_add_column_overwriting(taurus_db *db, taurus_table table, const char *name,
                                            const void *fill);

/* Renames a column. The definitions of the table and of its indexes have its latest name. */
taurus_status taurus_rename_column(taurus_db *db, taurus_table table, const char *old_name,
                                   const char *name);

/*
 * In the place of its definition: drops an index, or a table with its rows and indexes. It takes a
 * handle, for logged commands that need it. Calls that add columns or indexes to that handle, or
 * rename its columns, may stay. While this call stays, nothing else can have the name.
 */
taurus_status taurus_drop(taurus_db *db, const char *name, taurus_table *handle);

/* In the place of all those: defines the tables and indexes that the database in "dir" has. */
taurus_status taurus_define_stored(taurus_db *db);

/* A definition (db's memory), or NULL if the handle is not of that kind. */
const taurus_table_def *taurus_table_info(const taurus_db *db, taurus_table table);
const taurus_index_def *taurus_index_info(const taurus_db *db, taurus_table index);

/* The number of tables and indexes defined. */
uint32_t taurus_table_count(const taurus_db *db);

/*
 * A transaction. It returns TAURUS_OK to commit. Any other status discards its writes and becomes
 * the request's outcome, except that after a conflict the engine runs it again. A status outside 0
 * to 255 becomes TAURUS_INVALID. args may be unaligned, and context is the definition's.
 *
 * It may run several times, so it must have no effects but through txn. Except under MVCC,
 * a run that will be repeated may see a state that never existed, such as a scan that disagrees with
 * a later read. It must then still return: do not assert, loop or index on what rows should agree
 * about. A transaction that keeps losing gets priority, and other workers wait while it runs.
 *
 * Its writes are logged as data, unless its definition has the flag TAURUS_DETERMINISTIC.
 */
typedef taurus_status taurus_procedure_fn(taurus_txn *txn, const void *args, size_t size,
                                          void *context);

/*
 * Calls taurus_hint for the rows that the request will touch, and may itself be called several times.
 * Hints affect only speed and, under the `run-order` any-order, the order in which requests run.
 */
typedef void taurus_hint_fn(taurus_hints *hints, const void *args, size_t size, void *context);

/*
 * A procedure's flag: a command variant may log its arguments in place of its writes, and recovery
 * then runs it again, on any thread. So its writes must follow from args and the rows it reads
 * alone: no clocks, random numbers, addresses, uninitialized bytes or mutable globals. Pass such
 * things in args. When its behaviour changes, raise its version.
 */
enum { TAURUS_DETERMINISTIC = 2 };

typedef struct taurus_procedure_def {
    const char *name;
    uint32_t version;
    taurus_procedure_fn *run;
    taurus_hint_fn *hint; /* optional */
    void *context;        /* the caller's; must outlive db */
    uint64_t flags;
    uint64_t reserved[3];
} taurus_procedure_def;

/* Several versions of one name may be defined. A log that names an undefined one is refused. */
taurus_status taurus_define_procedure(taurus_db *db, const taurus_procedure_def *def,
                                      taurus_procedure *procedure);

/* Loads share `part` of `parts` by taurus_load_row. The parts run on different threads. */
typedef taurus_status taurus_loader_fn(taurus_loading *loading, const void *params, size_t size,
                                       uint32_t part, uint32_t parts, void *context);

typedef struct taurus_loader_def {
    const char *name;
    uint32_t version;
    taurus_loader_fn *run;
    void *context; /* the caller's; must outlive db */
    /*
     * The same params always give the same rows, whatever `parts` is. If this is the first thing
     * that happens to a database, only params and a digest are stored, and recovery runs the
     * loader again until there is a checkpoint. Any other load becomes durable by a checkpoint.
     */
    bool repeatable;
    uint64_t reserved[4];
} taurus_loader_def;

taurus_status taurus_define_loader(taurus_db *db, const taurus_loader_def *def);

/* ---- Opening and closing ---- */

/* Reads the manifest alone, of a database of any variant, for taurus_get and taurus_stat. */
taurus_status taurus_probe(taurus_db *db);

/*
 * Creates or recovers the database. A missing directory is made, with mode 0700; if its parent is
 * missing too, that is TAURUS_IO. A database that was closed with a checkpoint may be of another
 * variant, and takes the directories and the number of logs that the options give. After a failure
 * only taurus_error and taurus_free remain.
 */
taurus_status taurus_open(taurus_db *db);

/*
 * Runs the newest version of a loader, and returns when its rows are durable. No worker may be
 * open. A failure is final, and leaves the directory as it was before the load.
 */
taurus_status taurus_load(taurus_db *db, const char *loader, const void *params, size_t size);

/* For a loader, on its own thread: adds a row. TAURUS_DUPLICATE if the key is taken. */
taurus_status taurus_load_row(taurus_loading *loading, taurus_table table, const void *key,
                              const void *row);

/*
 * Takes a checkpoint beside the workers and drops the logs that it covers. No file then holds a row
 * that was deleted before the call. Any thread may call it.
 */
taurus_status taurus_checkpoint(taurus_db *db);

/*
 * Makes a database in `dir` that stands alone, with all that was acknowledged before the call. It
 * runs beside the workers, on any thread, and its failure does db no harm. In the place of
 * taurus_open, it checks and copies the files of a database that is not in use. The copy is no more
 * readable than db. `dir` is made as taurus_open would make it. TAURUS_EXISTS if it holds a database,
 * but a backup that was interrupted there is replaced.
 */
taurus_status taurus_backup(taurus_db *db, const char *dir);

/*
 * Checkpoints the rows that have changed, or all of them if many have, and releases the directory.
 * Close every worker first. Rows and statistics stay readable until taurus_free.
 */
taurus_status taurus_close(taurus_db *db);

/* Closes db if it is open, and releases it with its workers. NULL is allowed. */
void taurus_free(taurus_db *db);

/* ---- Workers ---- */

typedef struct taurus_request {
    taurus_procedure procedure;
    uint32_t size;
    const void *args;
    uint64_t tag; /* comes back in the outcome */
} taurus_request;

typedef struct taurus_outcome {
    uint64_t tag;
    const void *result; /* from taurus_reply; the engine's, valid during the callback */
    uint32_t result_size;
    uint8_t status; /* a taurus_status: what the procedure returned */
    bool wrote;     /* it committed writes */
} taurus_outcome;

/*
 * Receives acknowledgements, by default in the order of submission, on the worker's thread, from
 * inside calls that run, begin, commit or wait. It must not call the worker or its transaction.
 */
typedef void taurus_acknowledge_fn(void *context, const taurus_outcome *outcomes, size_t count);

/*
 * Takes a worker; any thread may call this. acknowledge may be NULL. With the option `workers`,
 * the calling thread is placed on a CPU.
 */
taurus_status taurus_worker_open(taurus_db *db, taurus_acknowledge_fn *acknowledge, void *context,
                                 taurus_worker **worker);

/*
 * Aborts its open transaction as taurus_abort does, waits for its acknowledgements, and gives the
 * worker back, even when it fails. So the cause of a failure comes from taurus_error.
 */
taurus_status taurus_worker_close(taurus_worker *worker);

typedef enum taurus_order { TAURUS_IN_ORDER = 0, TAURUS_ANY_ORDER = 1 } taurus_order;

/*
 * Overrides the option `acknowledge`, while nothing is unacknowledged. In any order, an outcome comes
 * as soon as it is durable, taurus_ask and taurus_commit wait for no earlier one, and the worker's
 * descriptor may be readable before an outcome is ready.
 */
taurus_status taurus_worker_order(taurus_worker *worker, taurus_order order);

/* The cause of the worker's last failure, those inside procedures included. The text is its own. */
const char *taurus_worker_error(const taurus_worker *worker);

/*
 * Runs the requests, each until it is free of conflicts, and returns without waiting for
 * durability unless `in-flight` is reached. Large batches prefetch best. If one names an unknown
 * procedure or has oversized arguments, none runs. If one fails for good (TAURUS_INVALID for a
 * wrong call or a record too large, TAURUS_NO_MEMORY, TAURUS_IO, TAURUS_DAMAGED), it leaves no
 * trace, gets no outcome, and the rest do not run; taurus_submitted tells how far the batch came.
 * Before it returns such a failure, it waits until all that the request saw is durable.
 *
 * They run in order, unless the option `run-order` is any-order. Then a request that meets a
 * conflict may run after later ones of the same batch, so a failure may leave earlier ones undone.
 */
taurus_status taurus_submit(taurus_worker *worker, const taurus_request *requests, size_t count);

/*
 * After the worker's last taurus_submit has failed: returns how many of its requests have not run,
 * and writes up to `capacity` of their places in the batch. The one that failed comes first, and the
 * others follow in order. Returns 0 if that call succeeded.
 */
size_t taurus_not_run(const taurus_worker *worker, size_t *places, size_t capacity);

/*
 * How long, in all, the worker has waited for its turn at hot rows, under the `run-order` any-order.
 * Larger batches make better use of each turn, so let them grow when this time does.
 */
uint64_t taurus_queued_ns(const taurus_worker *worker);

/* How many requests the worker has run, and how many of them it has acknowledged. */
uint64_t taurus_submitted(const taurus_worker *worker);
uint64_t taurus_acknowledged(const taurus_worker *worker);

/* Acknowledges what has become durable. Never blocks. */
taurus_status taurus_poll(taurus_worker *worker);

/*
 * Gives a descriptor for poll or epoll, which is readable while taurus_poll has something to
 * acknowledge or a failure to report. Do not read or close it: it is the worker's.
 */
taurus_status taurus_worker_descriptor(taurus_worker *worker, int *descriptor);

/* Asks that all that has run be flushed now, and not after flush-us. Never blocks. */
taurus_status taurus_flush(taurus_worker *worker);

#define TAURUS_FOREVER UINT64_MAX

/* Asks for a flush now, and waits until all is acknowledged or the time is up (also TAURUS_OK). */
taurus_status taurus_wait(taurus_worker *worker, uint64_t timeout_ns);

/*
 * Runs one request, waits until it is durable, and returns its outcome, which does not go to the
 * callback. *reply is the whole reply, and lasts until the worker's next call.
 */
taurus_status taurus_ask(taurus_worker *worker, taurus_procedure procedure, const void *args,
                         size_t size, taurus_value *reply);

/*
 * Does what taurus_ask does, copies the reply to `result`, and zeroes the rest of that. If the reply
 * has more than `capacity` bytes, all of result is zeroed and the call returns TAURUS_INVALID, even
 * if the procedure committed; taurus_worker_error says whether it did. A NULL result drops the reply.
 */
taurus_status taurus_call(taurus_worker *worker, taurus_procedure procedure, const void *args,
                          size_t size, void *result, size_t capacity);

/*
 * ---- Transactions without a procedure ----
 *
 * A worker has one at a time, and runs no request meanwhile. Its writes are logged as data. Where
 * other workers write too, any call may give TAURUS_CONFLICT: abort, and begin again. What it read is
 * known to be of one moment only once it has committed. If it stays open and keeps others
 * waiting for txn-timeout-ms, or keeps much memory from being freed, they end it, and its next call
 * gives TAURUS_CONFLICT.
 */

/* After a conflict it first backs off, or waits for its turn. */
taurus_status taurus_begin(taurus_worker *worker, taurus_txn **txn);

/*
 * Each of these finishes the transaction, whatever it returns. The first waits until it is durable.
 * After TAURUS_OK from the second, its outcome comes to the callback as a request's does, and may be
 * TAURUS_DUPLICATE; a worker without a callback gets that as the result. Any result but TAURUS_OK
 * and TAURUS_CONFLICT is returned only once all that the transaction saw is durable.
 */
taurus_status taurus_commit(taurus_txn *txn);
taurus_status taurus_commit_later(taurus_txn *txn, uint64_t tag);

/*
 * Discards the writes, releases the locks, and returns once all that the transaction saw is durable,
 * also after a conflict. It saw the rows that it read or wrote, and where it found no row, the latest
 * changes to the keys nearby. If that is durable already, it neither waits nor asks for a flush. It
 * does not validate the reads, or run the callback. An event loop uses taurus_abort_later.
 */
taurus_status taurus_abort(taurus_txn *txn);

/*
 * Aborts, for a refusal that rests on what was read. After TAURUS_OK, the outcome TAURUS_ROLLBACK and
 * the reply come to the callback once that is durable. It fails as a commit would.
 */
taurus_status taurus_abort_later(taurus_txn *txn, uint64_t tag);

/*
 * ---- Inside a transaction of either kind ----
 *
 * Pointers that these give are the engine's, and last until the transaction ends. TAURUS_NOT_FOUND
 * and TAURUS_DUPLICATE change nothing. Any other failure loses the transaction: a procedure passes
 * it on by returning it, and after a conflict the engine runs the procedure again.
 */

/* A view of the row, with this transaction's writes so far. Later writes do not show in it. */
taurus_status taurus_read(taurus_txn *txn, taurus_table table, const void *key, const void **row);

/*
 * Gives in *bytes a private copy of the row's [offset, offset + size), which the commit installs.
 * It is aligned as it is in the row. If row is not NULL, *row is a view from before this call.
 * It may not take in a taurus_value. Write indexed columns before the next scan; if they then repeat
 * in a unique index, the transaction's outcome is TAURUS_DUPLICATE.
 */
taurus_status taurus_update(taurus_txn *txn, taurus_table table, const void *key, uint32_t offset,
                            uint32_t size, void **bytes, const void **row);

/* Copies `bytes` to [offset, offset + size) of a row that exists. Any taurus_value must be whole. */
taurus_status taurus_change(taurus_txn *txn, taurus_table table, const void *key, uint32_t offset,
                            uint32_t size, const void *bytes);

/* A blind write: the key gets this row, whether or not it had one. */
taurus_status taurus_put(taurus_txn *txn, taurus_table table, const void *key, const void *row);

taurus_status taurus_insert(taurus_txn *txn, taurus_table table, const void *key, const void *row);
taurus_status taurus_delete(taurus_txn *txn, taurus_table table, const void *key);

/* Counts from 1 without gaps, so transactions that use one sequence conflict with each other. */
taurus_status taurus_next_value(taurus_txn *txn, taurus_table sequence, uint64_t *value);

enum {
    TAURUS_REVERSE = 1,   /* from high down to low */
    TAURUS_KEYS_ONLY = 2, /* row is NULL */
    TAURUS_PREFIX = 4     /* for a cursor: a bound's last value stands for all that start so */
};

/*
 * Both bounds are inclusive, in the order of the table or the index, and open with a count of 0. A
 * table's bound is one value, the bytes of a key; one too short for a fixed width is a prefix. An
 * index's has a value for each of its first columns, with the bytes that the row or the key has.
 *
 * An index sorts TAURUS_INT as signed. A table sorts its keys as bytes, so negative numbers come
 * last there, and a range from one of them to a number that is not negative is TAURUS_INVALID.
 */
typedef struct taurus_range {
    const taurus_value *low, *high;
    uint32_t low_count, high_count;
    taurus_value after; /* unless its data is NULL: go on after this mark, or this key of a table */
    unsigned flags;
    uint64_t reserved[4];
} taurus_range;

/*
 * Goes over an ordered table or an index, free of phantoms. A NULL range is all of it. The
 * transaction may write meanwhile: the cursor passes over rows that have since been inserted or have
 * had their indexed columns changed. It closes with the transaction, if not before.
 */
taurus_status taurus_cursor_open(taurus_txn *txn, taurus_table table, const taurus_range *range,
                                 taurus_cursor *cursor);

/* Gives the table's key and row, until the cursor's next step. TAURUS_NOT_FOUND at the end. */
taurus_status taurus_cursor_next(taurus_txn *txn, taurus_cursor cursor, const void **key,
                                 const void **row);

/* Where it stands, until its next step. A copy serves as `after` in any later transaction. */
taurus_status taurus_cursor_mark(taurus_txn *txn, taurus_cursor cursor, taurus_value *mark);

taurus_status taurus_cursor_close(taurus_txn *txn, taurus_cursor cursor);

/*
 * Gets the table's key and row, also through an index, and returns whether to go on. It may call
 * into txn. Outside a procedure, the two last only for the call.
 */
typedef bool taurus_visit_fn(void *context, const void *key, const void *row);

/*
 * Visits what a cursor would, with bounds that are the first `size` bytes of keys. Each stands for
 * all keys that start so: with low = high it is a prefix scan. A NULL bound is open.
 *
 * An index's key is its columns one after another, and then the table's key. Write its integers
 * big-endian, with taurus_put_key; unlike a cursor, a scan does not take them in native order.
 * These bounds give TAURUS_INVALID, and need a cursor:
 *   - one that reaches a STRING or BLOB column;
 *   - one that reaches a descending column, unless both are given and low has the larger value;
 *   - zeros in low and ones in high for a signed column. To take all its values, end them before it.
 */
taurus_status taurus_scan(taurus_txn *txn, taurus_table table, const void *low, const void *high,
                          uint32_t size, unsigned flags, taurus_visit_fn *visit, void *context);

/* Sets the result, which leaves the engine with the acknowledgement, also after a rollback. */
taurus_status taurus_reply(taurus_txn *txn, const void *result, size_t size);

/*
 * Says that the transaction is about to touch these bytes of the rows whose `count` keys lie one after
 * another, so that their cache misses overlap. It never affects results, and ignores varying keys.
 */
void taurus_prefetch(taurus_txn *txn, taurus_table table, const void *keys, size_t count,
                     uint32_t offset, uint32_t size);

/* For a hint function: the request will touch these bytes of this row of a hashed table. */
void taurus_hint(taurus_hints *hints, taurus_table table, const void *key, uint32_t offset,
                 uint32_t size);

/* Writes the low `size` bytes of value big-endian, so that unsigned keys sort as numbers. */
static inline void taurus_put_key(void *key, size_t size, uint64_t value)
{
    value = __builtin_bswap64(value);
    __builtin_memcpy(key, (const char *)&value + sizeof value - size, size);
}

static inline uint64_t taurus_get_key(const void *key, size_t size)
{
    uint64_t value = 0;
    __builtin_memcpy((char *)&value + sizeof value - size, key, size);
    return __builtin_bswap64(value);
}

/* ---- Looking at a database ---- */

/* Visits a table's rows in no set order. No worker may be open. */
taurus_status taurus_each_row(taurus_db *db, taurus_table table, taurus_visit_fn *visit,
                              void *context);

/* A hash of all tables' rows, whatever their order or the variant. No worker may be open. */
taurus_status taurus_digest(taurus_db *db, uint64_t *digest);

/*
 * Reads a counter; TAURUS_NOT_FOUND for an unknown name. Any thread may call it at any time, also
 * during taurus_open and taurus_load.
 *
 *   format_version, logs, created (1 if taurus_open made the database), in_ram (logs on tmpfs)
 *   total_writes     acknowledged writing transactions in the database's whole life
 *   aborts           runs that ended in a conflict
 *   records, log_bytes (padding and block headers aside), lv_bytes, disk_bytes, flushes
 *   memory_bytes     held by rows, values, indexes, old versions, LV entries and deleted rows not yet freed
 *   loaded_rows, load_ns, replayed, skipped, replay_ns, replay_bytes, given_up (records, by salvage)
 *   final_pass_ns (the part of replay_ns that Silo-R, Poplar and RFA spend after the last record)
 *   replay_read_ns, replay_reader_cpu_ns   the logs' readers' waits for the disks, and their CPU time
 *   piled_txns       requests that ran back to back with others for the same hot row
 *   ended_txns       open transactions that other workers have ended
 *   commands         after taurus_inspect: the records to replay that need a procedure
 *   checkpoints, checkpoint_bytes and checkpoint_ns (of them all), gate_max_ns (the longest that one held the workers)
 *   log_managers     one for each log, and one for all of RAID-0's stripes. For each N below that:
 *   flushes_of_log_N, and likewise log_bytes, disk_bytes, lag_bytes (not yet durable), sync_ns and
 *   sync_max_ns (a flush's last write and its sync), and manager_cpu_ns
 *   device_bytes, device_busy_ns (summed over the disks), device_limited (the real disk was slower)
 *   busy_ns_of_disk_N   one emulated disk's part of device_busy_ns
 *   longest_chain    after taurus_inspect: of waits among the records replayed
 *   time_index, time_locks, time_lv, time_log, time_waits, time_aborts, time_procedure and
 *   time_of_NAME (all that procedure NAME took): nanoseconds over all workers, with `breakdown`
 *   time_overhead    what measuring those took, which they leave out
 *
 * A logging scheme adds its own, such as lv_entries.
 */
taurus_status taurus_stat(taurus_db *db, const char *name, uint64_t *value);

/* Sets gate_max_ns and each sync_max_ns to 0, as after a warm-up. Any thread may call it. */
void taurus_reset_maxima(taurus_db *db);

typedef void taurus_event_fn(void *context, const char *event);

/*
 * Before taurus_open: has `watch` called as these happen, on whichever thread does the work. It may
 * call nothing of the database's but taurus_stat, whose counters are up to date at each "_end".
 *
 *   load_begin, load_end               a loader, or the checkpoint that the logs start from
 *   replay_begin, replay_end
 *   checkpoint_begin, checkpoint_end
 *
 * A step that fails has no "_end". The names are static, and later releases may add others.
 */
taurus_status taurus_watch(taurus_db *db, taurus_event_fn *watch, void *context);

/* The names of the logging scheme's own options and counters; NULL past the last. Static. */
const char *taurus_scheme_option(uint32_t index);
const char *taurus_scheme_counter(uint32_t index);

typedef struct taurus_file_info {
    const char *path;
    uint32_t log, incarnation;
    uint64_t valid_bytes; /* the offset in the file where its valid part ends */
} taurus_file_info;

typedef struct taurus_record_info {
    uint32_t log, incarnation;
    uint64_t lsn;
    const char *procedure; /* NULL for a data record */
    uint32_t body_size;
    uint64_t sequence; /* commit timestamp, TID or GSN; 0 if it has none */
    const uint64_t *lv;
    uint32_t lanes; /* 0 if it has no LV */
    bool skipped;
} taurus_record_info;

typedef struct taurus_inspector {
    void (*file)(void *context, const taurus_file_info *file);       /* optional; in log order */
    void (*record)(void *context, const taurus_record_info *record); /* optional; in replay order */
    void *context;
} taurus_inspector;

/*
 * In place of taurus_open: reads the logs without loading or replaying, so nothing need be
 * defined. It sets "notes", and replayed, skipped and longest_chain as a recovery would. On
 * TAURUS_DAMAGED it has still reported the files. The structs last for the callback.
 */
taurus_status taurus_inspect(taurus_db *db, const taurus_inspector *inspector);

#pragma GCC visibility pop

#ifdef __cplusplus
}
#endif

#endif
