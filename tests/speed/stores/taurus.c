/* Taurus with its default options, through procedures and through the calls that need none. */
#include "system/taurus.h"
#include "tests/speed/stores/store.h"

/* A request's arguments are limited, so a load through procedures takes several. */
#define PUT_BYTES (sizeof(uint64_t) + ROW_BYTES)
#define MOST_PUTS (TAURUS_MAX_ARGS / PUT_BYTES)

static taurus_db *db;
static taurus_table table;
static taurus_procedure put_id, get_id, scan_id;
static taurus_worker *worker;

static void check(taurus_status status)
{
    CHECK(status == TAURUS_OK,
          status == TAURUS_NOT_FOUND ? "a row is missing" : taurus_worker_error(worker));
}

/* Gives up to BATCH keys their stored form, and tells the engine of them if there are several. */
static void announce(taurus_txn *txn, const void *numbers, size_t count, uint64_t keys[BATCH])
{
    for (size_t i = 0; i < count; i++) {
        uint64_t number;
        memcpy(&number, (const char *)numbers + i * sizeof number, sizeof number);
        taurus_put_key(&keys[i], sizeof *keys, number);
    }
    if (count > 1)
        taurus_prefetch(txn, table, keys, count, 0, ROW_BYTES);
}

static taurus_status read_rows(taurus_txn *txn, const void *numbers, struct row *rows, size_t count)
{
    uint64_t keys[BATCH];
    announce(txn, numbers, count, keys);
    for (size_t i = 0; i < count; i++) {
        const void *row;
        taurus_status status = taurus_read(txn, table, &keys[i], &row);
        if (status != TAURUS_OK)
            return status;
        memcpy(&rows[i], row, ROW_BYTES);
    }
    return TAURUS_OK;
}

static taurus_status put_rows(taurus_txn *txn, const void *numbers, const struct row *rows,
                              size_t count)
{
    uint64_t keys[BATCH];
    taurus_status status = TAURUS_OK;
    for (size_t i = 0; i < count && status == TAURUS_OK; i++) {
        if (i % BATCH == 0)
            announce(txn, (const char *)numbers + i * sizeof *keys,
                     count - i < BATCH ? count - i : BATCH, keys);
        status = taurus_put(txn, table, &keys[i % BATCH], &rows[i]);
    }
    return status;
}

/* The arguments are the keys, and then the rows. */
static taurus_status put_procedure(taurus_txn *txn, const void *args, size_t size, void *context)
{
    (void)context;
    size_t count = size / PUT_BYTES;
    const void *rows = (const char *)args + count * sizeof(uint64_t);
    return put_rows(txn, args, rows, count);
}

static taurus_status get_procedure(taurus_txn *txn, const void *args, size_t size, void *context)
{
    (void)context;
    struct row rows[BATCH];
    size_t count = size / sizeof(uint64_t);
    taurus_status status = read_rows(txn, args, rows, count);
    return status == TAURUS_OK ? taurus_reply(txn, rows, count * ROW_BYTES) : status;
}

struct page {
    size_t count;
    struct row rows[BATCH];
};

static bool add_to_page(void *context, const void *key, const void *row)
{
    (void)key;
    struct page *page = context;
    memcpy(&page->rows[page->count++], row, ROW_BYTES);
    return page->count < BATCH;
}

static taurus_status scan_procedure(taurus_txn *txn, const void *args, size_t size, void *context)
{
    (void)context;
    struct page page;
    page.count = 0;
    taurus_status status = taurus_scan(txn, table, args, NULL, size, 0, add_to_page, &page);
    return status == TAURUS_OK ? taurus_reply(txn, page.rows, page.count * ROW_BYTES) : status;
}

static void open_store(void)
{
    db = taurus_new();
    CHECK(db, "out of memory");
    taurus_table_def rows = {.name = "rows", .key_size = 8, .row_size = ROW_BYTES, .ordered = true};
    taurus_procedure_def put = {.name = "put", .run = put_procedure, .flags = TAURUS_DETERMINISTIC};
    taurus_procedure_def get = {.name = "get", .run = get_procedure, .flags = TAURUS_DETERMINISTIC};
    taurus_procedure_def scan = {
        .name = "scan", .run = scan_procedure, .flags = TAURUS_DETERMINISTIC};
    CHECK(!taurus_set(db, "dir", "taurus") && !taurus_define_table(db, &rows, &table) &&
              !taurus_define_procedure(db, &put, &put_id) &&
              !taurus_define_procedure(db, &get, &get_id) &&
              !taurus_define_procedure(db, &scan, &scan_id) && !taurus_open(db) &&
              !taurus_worker_open(db, NULL, NULL, &worker),
          taurus_error(db));
}

static void close_store(void)
{
    CHECK(!taurus_worker_close(worker) && !taurus_close(db), taurus_error(db));
    taurus_free(db);
}

static void put_by_procedure(const uint64_t *keys, const struct row *rows, size_t count)
{
    static uint8_t args[MOST_PUTS * PUT_BYTES];
    for (size_t done = 0, taken; done < count; done += taken) {
        taken = count - done < MOST_PUTS ? count - done : MOST_PUTS;
        memcpy(mempcpy(args, keys + done, taken * sizeof *keys), rows + done, taken * ROW_BYTES);
        check(taurus_call(worker, put_id, args, taken * PUT_BYTES, NULL, 0));
    }
}

static void get_by_procedure(const uint64_t *keys, struct row *rows, size_t count)
{
    check(taurus_call(worker, get_id, keys, count * sizeof *keys, rows, count * ROW_BYTES));
}

static size_t scan_by_procedure(uint64_t from, struct row *rows)
{
    uint8_t key[8];
    taurus_value reply;
    taurus_put_key(key, sizeof key, from);
    check(taurus_ask(worker, scan_id, key, sizeof key, &reply));
    if (reply.size > 0)
        memcpy(rows, reply.data, reply.size);
    return reply.size / ROW_BYTES;
}

static taurus_txn *begin(void)
{
    taurus_txn *txn;
    check(taurus_begin(worker, &txn));
    return txn;
}

static void put_by_calls(const uint64_t *keys, const struct row *rows, size_t count)
{
    taurus_txn *txn = begin();
    check(put_rows(txn, keys, rows, count));
    check(taurus_commit(txn));
}

static void get_by_calls(const uint64_t *keys, struct row *rows, size_t count)
{
    taurus_txn *txn = begin();
    check(read_rows(txn, keys, rows, count));
    check(taurus_commit(txn));
}

static size_t scan_by_calls(uint64_t from, struct row *rows)
{
    uint8_t low[8];
    taurus_put_key(low, sizeof low, from);
    taurus_range range = {.low = &(taurus_value){low, sizeof low}, .low_count = 1};
    taurus_txn *txn = begin();
    taurus_cursor cursor;
    check(taurus_cursor_open(txn, table, &range, &cursor));
    size_t count = 0;
    for (; count < BATCH; count++) {
        const void *key, *row;
        taurus_status status = taurus_cursor_next(txn, cursor, &key, &row);
        if (status == TAURUS_NOT_FOUND)
            break;
        check(status);
        memcpy(&rows[count], row, ROW_BYTES);
    }
    check(taurus_commit(txn));
    return count;
}

const struct store procedures_store = {
    .name = "procedures",
    .open = open_store,
    .close = close_store,
    .put = put_by_procedure,
    .get = get_by_procedure,
    .scan = scan_by_procedure,
};

const struct store calls_store = {
    .name = "calls",
    .open = open_store,
    .close = close_store,
    .put = put_by_calls,
    .get = get_by_calls,
    .scan = scan_by_calls,
};
