/*
 * call_speed DIR SECONDS: durable transactions a second, one at a time, here and in SQLite.
 *
 * Each replaces one row of 100 bytes, and returns once that is synced. The two take short turns, so
 * that both meet the same disk.
 */
#include "platform/number.h"
#include "system/taurus.h"
#include "tests/speed/speed.h"

#include <sqlite3.h>
#include <sys/stat.h>

#define ROWS 10000
#define ROW_BYTES 100
#define TURNS 10

/* More than SQLite's log holds before it starts over, so that both are in their steady states. */
#define WARM_UP_CALLS 1200

struct put {
    uint64_t key;
    uint8_t row[ROW_BYTES];
};

struct side {
    void (*put)(const struct put *put);
    uint64_t calls, ns;
};

static taurus_db *taurus;
static taurus_table table;
static taurus_procedure put_id;
static taurus_worker *worker;
static sqlite3 *sqlite;
static sqlite3_stmt *update;

static taurus_status put_row(taurus_txn *txn, const void *args, size_t size, void *context)
{
    (void)size, (void)context;
    struct put put;
    memcpy(&put, args, sizeof put);
    void *bytes;
    taurus_status status = taurus_update(txn, table, &put.key, 0, ROW_BYTES, &bytes, NULL);
    if (status == TAURUS_OK)
        memcpy(bytes, put.row, ROW_BYTES);
    return status;
}

static taurus_status add_rows(taurus_txn *txn, const void *args, size_t size, void *context)
{
    (void)args, (void)size, (void)context;
    taurus_status status = TAURUS_OK;
    for (struct put put = {0}; put.key < ROWS && status == TAURUS_OK; put.key++)
        status = taurus_insert(txn, table, &put.key, put.row);
    return status;
}

static void open_taurus(void)
{
    taurus_procedure add_id = 0;
    taurus = taurus_new();
    CHECK(taurus, "out of memory");
    taurus_table_def rows = {.name = "rows", .key_size = sizeof(uint64_t), .row_size = ROW_BYTES};
    taurus_procedure_def put = {.name = "put", .run = put_row, .flags = TAURUS_DETERMINISTIC};
    taurus_procedure_def add = {.name = "add", .run = add_rows, .flags = TAURUS_DETERMINISTIC};
    bool ok = !taurus_set(taurus, "dir", "taurus") && !taurus_define_table(taurus, &rows, &table) &&
              !taurus_define_procedure(taurus, &put, &put_id) &&
              !taurus_define_procedure(taurus, &add, &add_id) && !taurus_open(taurus) &&
              !taurus_worker_open(taurus, NULL, NULL, &worker);
    CHECK(ok, taurus_error(taurus));
    ok = !taurus_call(worker, add_id, NULL, 0, NULL, 0);
    CHECK(ok, taurus_worker_error(worker));
}

static void put_in_taurus(const struct put *put)
{
    bool ok = !taurus_call(worker, put_id, put, sizeof *put, NULL, 0);
    CHECK(ok, taurus_worker_error(worker));
}

static void open_sqlite(void)
{
    char *script = sqlite3_mprintf(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA locking_mode = EXCLUSIVE;"
        "CREATE TABLE rows (key INTEGER PRIMARY KEY, row BLOB);"
        "WITH RECURSIVE keys(k) AS (SELECT 0 UNION ALL SELECT k + 1 FROM keys LIMIT %d)"
        "INSERT INTO rows SELECT k, zeroblob(%d) FROM keys;",
        ROWS, ROW_BYTES);
    bool ok =
        script && !sqlite3_open("sqlite", &sqlite) &&
        !sqlite3_exec(sqlite, script, NULL, NULL, NULL) &&
        !sqlite3_prepare_v2(sqlite, "UPDATE rows SET row = ? WHERE key = ?", -1, &update, NULL);
    CHECK(ok, sqlite3_errmsg(sqlite));
    sqlite3_free(script);
}

static void put_in_sqlite(const struct put *put)
{
    bool ok = !sqlite3_bind_blob(update, 1, put->row, ROW_BYTES, SQLITE_STATIC) &&
              !sqlite3_bind_int64(update, 2, (sqlite3_int64)put->key) &&
              sqlite3_step(update) == SQLITE_DONE && !sqlite3_reset(update);
    CHECK(ok, sqlite3_errmsg(sqlite));
}

/* SQLite skips a write that changes nothing, so each row is new. */
static void put_next(const struct side *side)
{
    static uint64_t number;
    struct put put = {.key = ++number * 7919 % ROWS};
    memcpy(put.row, &number, sizeof number);
    side->put(&put);
}

int main(int argc, char **argv)
{
    double seconds;
    CHECK(argc == 3 && parse_real(argv[2], &seconds) && seconds > 0, "usage: DIR SECONDS");
    CHECK(mkdir(argv[1], 0777) == 0 && chdir(argv[1]) == 0, "cannot make that directory");
    open_taurus();
    open_sqlite();
    struct side sides[] = {{.put = put_in_taurus}, {.put = put_in_sqlite}};
    for (int i = 0; i < 2 * WARM_UP_CALLS; i++)
        put_next(&sides[i % 2]);
    for (int turn = 0; turn < 2 * TURNS; turn++) {
        struct side *side = &sides[turn % 2];
        uint64_t start_ns = clock_now_ns();
        do {
            put_next(side);
            side->calls++;
        } while ((double)(clock_now_ns() - start_ns) < seconds * NS_PER_S / TURNS);
        side->ns += clock_now_ns() - start_ns;
    }
    printf("{\"taurus\": %.0f, \"sqlite\": %.0f}\n",
           (double)sides[0].calls * NS_PER_S / (double)sides[0].ns,
           (double)sides[1].calls * NS_PER_S / (double)sides[1].ns);
    sqlite3_finalize(update);
    sqlite3_close(sqlite);
    taurus_free(taurus);
    return 0;
}
