#include "tests/fuzz/application.h"

#include "system/testing.h"
#include "tests/support/must.h"
#include "tests/support/rng.h"

#define ROW_BYTES 12
#define KEYS 8

enum { HASHED, ORDERED, BY_COLOUR, NOTES, BY_TEXT, SERIALS };
enum operation { INSERT, UPDATE, DELETE, SCAN, OPERATIONS };

/* In an operation's code: it is on the table whose keys and rows vary in length. */
#define ON_NOTES 0x80

struct note {
    uint64_t serial;
    taurus_value text;
    uint64_t added; /* by the upgrade */
};

static bool add_row(void *sum, const void *key, const void *row)
{
    (void)key;
    *(uint8_t *)sum += ((const uint8_t *)row)[ROW_BYTES - 1];
    return true;
}

static bool add_note(void *sum, const void *key, const void *row)
{
    const taurus_value *text = &((const struct note *)row)->text;
    *(uint8_t *)sum += ((const taurus_value *)key)->size;
    *(uint8_t *)sum += text->size ? ((const uint8_t *)text->data)[text->size - 1] : 0;
    return true;
}

static taurus_status step_on_notes(taurus_txn *txn, uint8_t code, uint8_t number, uint8_t *sum)
{
    uint8_t bytes[1 + UINT8_MAX] = {*sum, 0, number};
    taurus_value key = {bytes + 1, number};
    struct note note = {.text = {bytes, *sum % (2 * KEYS)}};
    switch (code / 2 % OPERATIONS) {
    case INSERT: {
        taurus_status status = taurus_next_value(txn, SERIALS, &note.serial);
        return status == TAURUS_OK ? taurus_put(txn, NOTES, &key, &note) : status;
    }
    case DELETE:
        return taurus_delete(txn, NOTES, &key);
    case SCAN:
        return taurus_scan(txn, code & 1 ? NOTES : BY_TEXT, NULL, NULL, 0, 0, add_note, sum);
    default:
        return taurus_change(txn, NOTES, &key, offsetof(struct note, text), sizeof note.text,
                             &note.text);
    }
}

static taurus_status step(taurus_txn *txn, uint8_t code, uint8_t number, uint8_t *sum)
{
    if (code & ON_NOTES)
        return step_on_notes(txn, code, number, sum);
    taurus_table table = code & 1 ? ORDERED : HASHED;
    uint8_t key[8] = {number}, row[ROW_BYTES] = {*sum};
    void *bytes;
    switch (code / 2 % OPERATIONS) {
    case INSERT:
        return taurus_insert(txn, table, key, row);
    case DELETE:
        return taurus_delete(txn, table, key);
    case SCAN:
        return taurus_scan(txn, code & 1 ? ORDERED : BY_COLOUR, NULL, NULL, 0, 0, add_row, sum);
    default: {
        taurus_status status = taurus_update(txn, table, key, ROW_BYTES - 1, 1, &bytes, NULL);
        if (status == TAURUS_OK)
            *(uint8_t *)bytes += *sum;
        return status;
    }
    }
}

/* The arguments are pairs of an operation and a key. */
static taurus_status run_steps(taurus_txn *txn, const void *args, size_t size, void *context)
{
    (void)context;
    const uint8_t *bytes = args;
    uint8_t sum = 1;
    for (size_t i = 0; i + 1 < size; i += 2) {
        sum += bytes[i + 1];
        taurus_status status = step(txn, bytes[i], bytes[i + 1], &sum);
        if (status != TAURUS_OK && status != TAURUS_NOT_FOUND && status != TAURUS_DUPLICATE)
            return status;
    }
    return TAURUS_OK;
}

static void hint_steps(taurus_hints *hints, const void *args, size_t size, void *context)
{
    (void)context;
    for (size_t i = 1; i < size; i += 2)
        taurus_hint(hints, HASHED, (uint8_t[8]){((const uint8_t *)args)[i]}, 0, ROW_BYTES);
}

void application_set(taurus_db *db, const char *name, const char *value)
{
    taurus_status status = taurus_set(db, name, value);
    MUST(status == TAURUS_OK || status == TAURUS_NOT_FOUND);
}

static void define_notes(taurus_db *db, bool upgraded)
{
    static const taurus_column columns[] = {TAURUS_COLUMN(struct note, text, TAURUS_BLOB),
                                            TAURUS_COLUMN(struct note, added, TAURUS_INT)};
    static const taurus_index_column text = {"text", .descending = true}, added = {.name = "added"};
    taurus_table_def notes = {"notes",
                              .key_size = TAURUS_VARYING,
                              .row_size =
                                  upgraded ? sizeof(struct note) : offsetof(struct note, added),
                              .ordered = true,
                              .columns = columns,
                              .column_count = 1 + upgraded};
    taurus_index_def by_text = {"by_text", NOTES, &text, 1, .unique = true};
    taurus_index_def by_added = {"by_added", NOTES, &added, .column_count = 1};
    taurus_table handle;
    MUST(taurus_define_table(db, &notes, &handle) == TAURUS_OK);
    MUST(taurus_add_index(db, &by_text, &handle) == TAURUS_OK);
    MUST(taurus_define_sequence(db, "serials", &handle) == TAURUS_OK && handle == SERIALS);
    MUST(!upgraded || taurus_add_column(db, NOTES, "added", &(int64_t){-1}) == TAURUS_OK);
    MUST(!upgraded || taurus_add_index(db, &by_added, &handle) == TAURUS_OK);
}

void application_define(taurus_db *db, bool upgraded)
{
    static const taurus_column colour = {.name = "colour", .type = TAURUS_UINT, .size = 2};
    static const taurus_table_def tables[] = {
        {"hashed", .key_size = 8, .row_size = ROW_BYTES},
        {"ordered", .key_size = 3, .row_size = ROW_BYTES, .ordered = true, .columns = &colour,
         .column_count = 1},
    };
    uint32_t handle;
    for (size_t i = 0; i < COUNT_OF(tables); i++)
        MUST(taurus_define_table(db, &tables[i], &handle) == TAURUS_OK);
    taurus_index_def by_colour = {"by_colour", ORDERED, &(taurus_index_column){colour.name, false},
                                  .column_count = 1};
    MUST(taurus_add_index(db, &by_colour, &handle) == TAURUS_OK);
    define_notes(db, upgraded);
    taurus_procedure_def procedure = {"steps", .run = run_steps, .hint = hint_steps,
                                      .flags = TAURUS_DETERMINISTIC};
    MUST(taurus_define_procedure(db, &procedure, &handle) == TAURUS_OK);
}

taurus_db *application_new(struct disk *disk, const char *mode)
{
    static const char *const options[][2] = {
        {"dir", DATABASE_DIR},
        {"logs", "2"},
        {"threads", "1"},
        {"log-buffer", "64K"},
        {"segment-bytes", "64K"},
        {"memory-limit", "256M"},
        {"epoch-ms", "1"},
        {"backoff-ns", "0"},
        {"checkpoint-bytes", "off"},
    };
    taurus_db *db = taurus_new();
    MUST(db);
    db_use_file_system(db, disk_fs(disk));
    application_set(db, "mode", mode);
    for (size_t i = 0; i < COUNT_OF(options); i++)
        application_set(db, options[i][0], options[i][1]);
    return db;
}

/* It is logged as data, among the commands. */
static taurus_status run_open_txn(taurus_worker *worker, const uint8_t *args, size_t size)
{
    taurus_txn *txn;
    taurus_status status = taurus_begin(worker, &txn);
    if (status == TAURUS_OK)
        status = run_steps(txn, args, size, NULL);
    return status == TAURUS_OK ? taurus_commit_later(txn, 0) : status;
}

taurus_status application_work(taurus_db *db, uint64_t seed, uint32_t count)
{
    struct rng rng = {seed};
    taurus_worker *workers[LOGS] = {0};
    taurus_status status = TAURUS_OK;
    for (size_t i = 0; i < LOGS && status == TAURUS_OK; i++)
        status = taurus_worker_open(db, NULL, NULL, &workers[i]);
    for (uint32_t i = 0; i < count && status == TAURUS_OK; i++) {
        uint8_t args[8];
        for (size_t at = 0; at < sizeof args; at += 2) {
            args[at] = (uint8_t)(rng_below(&rng, 2 * OPERATIONS) | (at % 4 ? ON_NOTES : 0));
            args[at + 1] = (uint8_t)rng_below(&rng, KEYS);
        }
        taurus_worker *worker = workers[i % LOGS];
        taurus_request request = {.size = sizeof args, .args = args};
        status = i % 5 == 1 ? run_open_txn(worker, args, sizeof args)
                            : taurus_submit(worker, &request, 1);
        if (status == TAURUS_OK && i % 3 == 2)
            status = taurus_wait(worker, TAURUS_FOREVER);
    }
    for (size_t i = 0; i < LOGS && workers[i]; i++) {
        taurus_status closed = taurus_worker_close(workers[i]);
        status = status == TAURUS_OK ? closed : status;
    }
    return status;
}
