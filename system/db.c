/* The handle's life, and how its calls report. */
#include "system/db.h"

#include "platform/memory.h"
#include "system/testing.h"

#include <stdlib.h>

static_assert((int)STATUS_DAMAGED == TAURUS_DAMAGED && (int)STATUS_CONFLICT == TAURUS_CONFLICT,
              "the statuses are the same inside and out");
static_assert(MAX_LOGS == TAURUS_MAX_LOGS && MAX_DIRS == TAURUS_MAX_DIRS &&
                  MAX_TABLES == TAURUS_MAX_TABLES && MAX_MANIFEST_TABLES == TAURUS_MAX_TABLES &&
                  MAX_PROCEDURES == TAURUS_MAX_PROCEDURES && NAME_BYTES == TAURUS_MAX_NAME + 1 &&
                  MAX_KEY == TAURUS_MAX_KEY && MAX_SEATS == TAURUS_MAX_WORKERS &&
                  MAX_WRITERS == TAURUS_MAX_WORKERS,
              "the stated limits are the real ones");

const taurus_build *taurus_build_info(void)
{
    return &variant.build;
}

const char *taurus_status_name(taurus_status status)
{
    static const char *const NAMES[] = {
        "ok",        "not found", "duplicate", "rollback", "conflict",    "invalid",
        "no memory", "I/O error", "busy",      "exists",   "no database", "damaged",
    };
    return (size_t)status < COUNT_OF(NAMES) ? NAMES[status] : "unknown";
}

taurus_db *taurus_new(void)
{
    /* Most of it is never touched, and fresh pages need no clearing. */
    taurus_db *db = memory_map(sizeof *db, ANY_NODE);
    if (!db)
        return NULL;
    pthread_mutex_init(&db->mutex, NULL);
    pthread_mutex_init(&db->checkpointer.mutex, NULL);
    options_init(&db->options);
    db->born_ns = clock_now_ns();
    db->born_ticks = clock_ticks();
    volume_init(&db->volume, real_file_system());
    db->scheme = scheme_new(variant.scheme);
    if (db->scheme)
        return db;
    taurus_free(db);
    return NULL;
}

void db_use_file_system(taurus_db *db, struct file_system *fs)
{
    db->volume.fs = fs;
}

void taurus_free(taurus_db *db)
{
    if (!db || db_is_inherited(db))
        return;
    db->open_workers = 0;
    if (db->state == DB_OPEN)
        taurus_close(db);
    for (size_t i = 0; i < TAURUS_MAX_WORKERS && db->workers[i]; i++)
        worker_free(db->workers[i]);
    if (db->scheme && variant.scheme->close)
        variant.scheme->close(db->scheme);
    free(db->scheme);
    log_set_destroy(&db->logs);
    store_destroy(&db->store);
    volume_destroy(&db->volume);
    manifest_clear(&db->manifest);
    catalog_destroy(&db->catalog);
    options_destroy(&db->options);
    pthread_mutex_destroy(&db->mutex);
    pthread_mutex_destroy(&db->checkpointer.mutex);
    memory_unmap(db, sizeof *db);
}

taurus_status taurus_set(taurus_db *db, const char *name, const char *value)
{
    struct failure failure;
    enum status status = db_expect(db, DB_NEW, "taurus_set", &failure);
    if (status == STATUS_OK)
        status = name && value
                     ? options_set(&db->options, db->scheme, name, value, &failure)
                     : FAIL(&failure, STATUS_INVALID, "taurus_set needs a name and a value");
    return db_report(db, status, &failure);
}

const char *taurus_scheme_option(uint32_t index)
{
    const struct option *option = variant.scheme->options;
    for (; option && option->name && index; index--)
        option++;
    return option ? option->name : NULL;
}

const char *taurus_error(taurus_db *db)
{
    if (!db)
        return "out of memory for a database handle";
    return db_is_inherited(db) ? INHERITED_MESSAGE : db->failure.message;
}

size_t taurus_error_cause(taurus_db *db)
{
    return !db || db_is_inherited(db) ? strlen(taurus_error(db)) : db->failure.cause_length;
}

taurus_status db_report(taurus_db *db, enum status status, const struct failure *failure)
{
    if (status != STATUS_OK && !db_is_inherited(db)) {
        pthread_mutex_lock(&db->mutex);
        db->failure = *failure;
        pthread_mutex_unlock(&db->mutex);
    }
    return (taurus_status)status;
}

enum status db_expect(const taurus_db *db, enum db_state state, const char *call,
                      struct failure *failure)
{
    static const char *const STATES[] = {
        [DB_NEW] = "not open yet",
        [DB_OPENING] = "being opened",
        [DB_OPEN] = "already open",
        [DB_CLOSED] = "closed",
        [DB_SPENT] = "of no more use; make a new handle",
    };
    if (db_is_inherited(db))
        return FAIL(failure, STATUS_INVALID, INHERITED_MESSAGE);
    if (db->state == state)
        return STATUS_OK;
    return FAIL(failure, STATUS_INVALID, "%s is not allowed now: the database is %s", call,
                STATES[db->state]);
}

enum status db_expect_quiet(taurus_db *db, const char *call, struct failure *failure)
{
    TRY(db_expect(db, db->state == DB_CLOSED ? DB_CLOSED : DB_OPEN, call, failure));
    pthread_mutex_lock(&db->mutex);
    uint32_t open = db->open_workers;
    pthread_mutex_unlock(&db->mutex);
    if (open)
        return FAIL(failure, STATUS_INVALID, "%s needs every worker closed, and %u are open", call,
                    open);
    return STATUS_OK;
}

enum status db_begin_opening(taurus_db *db, const char *call, struct failure *failure)
{
    TRY(db_expect(db, DB_NEW, call, failure));
    db->fork_depth = fork_watch();
    db->state = DB_OPENING;
    db->threads = db->options.threads ? (uint32_t)db->options.threads : cpus_usable();
    return STATUS_OK;
}
