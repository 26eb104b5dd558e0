/* The same random operations here and on SQLite must give the same answers. SEED=N repeats a run. */
#include "system/testing.h"
#include "tests/engine/bulk.h"
#include "tests/support/must.h"
#include "tests/support/rng.h"
#include "tests/support/traits.h"

#include <sqlite3.h>
#include <time.h>

#define TRANSACTIONS 120
#define KEYS 400
#define NAMES 300

struct item {
    int32_t rank;
    uint16_t stock;
    char code[10];
    taurus_value name, body;
};

enum { KEY, RANK, STOCK, CODE, NAME, BODY, COLUMNS };

/* Their names are the same in SQL. */
static const taurus_column ROW_COLUMNS[COLUMNS] = {
    [RANK] = TAURUS_COLUMN(struct item, rank, TAURUS_INT),
    [STOCK] = TAURUS_COLUMN(struct item, stock, TAURUS_UINT),
    [CODE] = TAURUS_COLUMN(struct item, code, TAURUS_TEXT),
    [NAME] = {"name", TAURUS_STRING, offsetof(struct item, name), sizeof(taurus_value),
              .zero_is_null = true},
    [BODY] = TAURUS_COLUMN(struct item, body, TAURUS_BLOB),
};

/* By handle. The first is the table itself. */
static const struct order {
    const char *name;
    uint32_t count, columns[2];
    bool descending[2];
} ORDERS[] = {
    {"items", 1, {KEY}, {false}},
    {"by_name", 1, {NAME}, {false}},
    {"by_rank", 2, {RANK, CODE}, {true, false}},
    {"by_stock", 2, {STOCK, NAME}, {false, true}},
    {"by_key", 2, {KEY, RANK}, {true, false}},
};

/* One column's value, as a bound gives it. */
struct sample {
    taurus_value value;
    uint8_t bytes[TAURUS_MAX_VARYING_KEY];
};

struct pair {
    struct rng rng;
    bool varying;
    taurus_column columns[COLUMNS];
    struct disk *disk;
    taurus_db *db;
    taurus_worker *worker;
    taurus_txn *txn;
    sqlite3 *sql;
    uint64_t rows_compared, duplicates;
};

static uint64_t seed;

/* Long shared starts, zeros and 0xff are what an encoding of keys gets wrong. */
static taurus_value awkward_bytes(uint64_t number, size_t longest, uint8_t *room)
{
    static const uint8_t BYTES[] = {0, 0, 1, 'a', 0xfe, 0xff};
    struct rng rng = {number};
    size_t start = RNG_PICK(&rng, size_t, 0, 0, 7, 14, 16, 40, longest - 4),
           tail = rng_below(&rng, 5);
    memset(room, RNG_PICK(&rng, int, 0, 'a', 0xff), start);
    for (size_t i = 0; i < tail; i++)
        room[start + i] = BYTES[rng_below(&rng, sizeof BYTES)];
    return (taurus_value){room, start + tail};
}

static void pick(struct pair *pair, uint32_t column, struct sample *sample)
{
    struct rng *rng = &pair->rng;
    int64_t number =
        column == RANK ? (int64_t)rng_below(rng, 9) * 100 - 400 : rng_below(rng, 5) * 200;
    sample->value =
        (taurus_value){memcpy(sample->bytes, &number, sizeof number), pair->columns[column].size};
    if (column == KEY && !pair->varying)
        taurus_put_key(sample->bytes, 8, (uint64_t)rng_below(rng, KEYS) << 51);
    else if (column == KEY || column == NAME)
        sample->value =
            awkward_bytes(rng_below(rng, column == KEY ? KEYS : NAMES), 1000, sample->bytes);
    else if (column == CODE)
        snprintf(memset(sample->bytes, RNG_PICK(rng, int, 0, 'a', 0xff), 10), 10, "%.*s",
                 rng_below(rng, 4), &"abc"[rng_below(rng, 2)]);
    else if (column == BODY)
        sample->value.size = rng_below(rng, rng_one_in(rng, 4) ? sizeof sample->bytes : 3);
    if (column == BODY)
        memset(sample->bytes, (int)rng_below(rng, 256), sample->value.size);
}

static bool is_value(const struct pair *pair, uint32_t column)
{
    return pair->columns[column].type >= TAURUS_STRING;
}

/* As it stands in a key or a row. */
static const void *in_place(const struct pair *pair, uint32_t column, const struct sample *sample)
{
    return is_value(pair, column) ? (const void *)&sample->value : sample->bytes;
}

/* A TEXT column's bytes as SQLite has them, without what follows the first NUL. */
static taurus_value cleaned(taurus_value code, char *room)
{
    return (taurus_value){strncpy(room, code.data, code.size), code.size};
}

static void bind(sqlite3_stmt *statement, int place, uint32_t column, taurus_value value)
{
    char code[sizeof(struct item)];
    if (column == CODE)
        value = cleaned(value, code);
    if (column == RANK || column == STOCK) {
        int32_t number = 0;
        memcpy(&number, value.data, value.size);
        sqlite3_bind_int(statement, place, number);
    } else {
        sqlite3_bind_blob(statement, place, value.data, (int)value.size, SQLITE_TRANSIENT);
    }
}

static sqlite3_stmt *prepare(struct pair *pair, const char *text)
{
    sqlite3_stmt *statement;
    if (sqlite3_prepare_v2(pair->sql, text, -1, &statement, NULL) != SQLITE_OK)
        fail_msg("%s: %s", text, sqlite3_errmsg(pair->sql));
    return statement;
}

/* Runs a write, whose parameter ?N is the sample of column N - 1, and compares the status. */
static void expect_write(struct pair *pair, taurus_status status, const char *text,
                         const struct sample *samples)
{
    sqlite3_stmt *statement = prepare(pair, text);
    for (int i = 0; i < sqlite3_bind_parameter_count(statement); i++)
        bind(statement, i + 1, (uint32_t)i, samples[i].value);
    int result = sqlite3_step(statement);
    sqlite3_finalize(statement);
    MUST(result == SQLITE_DONE || result == SQLITE_CONSTRAINT);
    pair->duplicates += result == SQLITE_CONSTRAINT;
    assert_status(status, result == SQLITE_CONSTRAINT  ? TAURUS_DUPLICATE
                          : sqlite3_changes(pair->sql) ? TAURUS_OK
                                                       : TAURUS_NOT_FOUND);
}

static void write_at_random(struct pair *pair)
{
    struct sample samples[COLUMNS];
    struct item item;
    for (uint32_t i = 0; i < COLUMNS; i++) {
        pick(pair, i, &samples[i]);
        if (i != KEY)
            memcpy((char *)&item + ROW_COLUMNS[i].offset, in_place(pair, i, &samples[i]),
                   ROW_COLUMNS[i].size);
    }
    const void *key = in_place(pair, KEY, &samples[KEY]);
    uint32_t choice = rng_below(&pair->rng, 10), number = 1 + rng_below(&pair->rng, COLUMNS - 1);
    const taurus_column *column = &ROW_COLUMNS[number];
    const void *bytes = (char *)&item + column->offset;
    char update[64];
    snprintf(update, sizeof update, "UPDATE items SET %s = ?%u WHERE id = ?1", column->name,
             number + 1);
    if (choice < 2) {
        expect_write(pair, taurus_insert(pair->txn, 0, key, &item),
                     "INSERT INTO items VALUES (?1, ?2, ?3, ?4, ?5, ?6)", samples);
    } else if (choice < 5) {
        expect_write(pair, taurus_put(pair->txn, 0, key, &item),
                     "INSERT INTO items VALUES (?1, ?2, ?3, ?4, ?5, ?6) ON CONFLICT (id) DO UPDATE "
                     "SET rank = ?2, stock = ?3, code = ?4, name = ?5, body = ?6",
                     samples);
    } else if (choice < 6) {
        expect_write(pair, taurus_delete(pair->txn, 0, key), "DELETE FROM items WHERE id = ?1",
                     samples);
    } else if (choice < 8 || is_value(pair, number)) {
        expect_write(pair, taurus_change(pair->txn, 0, key, column->offset, column->size, bytes),
                     update, samples);
    } else {
        void *lent;
        taurus_status status =
            taurus_update(pair->txn, 0, key, column->offset, column->size, &lent, NULL);
        if (status == TAURUS_OK)
            memcpy(lent, bytes, column->size);
        expect_write(pair, status, update, samples);
    }
}

static void expect_row(struct pair *pair, sqlite3_stmt *rows, const void *key,
                       const struct item *row)
{
    assert_int_equal(sqlite3_step(rows), SQLITE_ROW);
    for (int i = 0; i < (row ? COLUMNS : 1); i++) {
        const void *place = i == KEY ? key : (const char *)row + ROW_COLUMNS[i].offset;
        taurus_value value = is_value(pair, (uint32_t)i)
                                 ? *(const taurus_value *)place
                                 : (taurus_value){place, pair->columns[i].size};
        if (i == RANK || i == STOCK) {
            assert_int_equal(sqlite3_column_int(rows, i), i == RANK ? row->rank : row->stock);
            continue;
        }
        char code[sizeof row->code];
        if (i == CODE)
            value = cleaned(value, code);
        assert_int_equal(sqlite3_column_bytes(rows, i), value.size);
        if (value.size)
            assert_memory_equal(sqlite3_column_blob(rows, i), value.data, value.size);
    }
    pair->rows_compared++;
}

static void read_at_random(struct pair *pair)
{
    struct sample key;
    const void *row;
    pick(pair, KEY, &key);
    sqlite3_stmt *rows = prepare(pair, "SELECT * FROM items WHERE id = ?1");
    bind(rows, 1, KEY, key.value);
    taurus_status status = taurus_read(pair->txn, 0, in_place(pair, KEY, &key), &row);
    if (status == TAURUS_OK)
        expect_row(pair, rows, in_place(pair, KEY, &key), row);
    else
        assert_status(status, TAURUS_NOT_FOUND);
    assert_int_equal(sqlite3_step(rows), SQLITE_DONE);
    sqlite3_finalize(rows);
}

/* Its values are the parameters from `first` on. */
static void describe_bound(const struct pair *pair, FILE *text, const struct order *order,
                           uint32_t count, bool is_high, bool prefix, uint32_t first)
{
    fputs(count ? " AND (" : " AND (1", text);
    for (uint32_t i = 0; i < count; i++) {
        const char *name = pair->columns[order->columns[i]].name;
        char sign = is_high != order->descending[i] ? '<' : '>';
        if (i + 1 < count)
            fprintf(text, "%s %c ?%u OR %s = ?%u AND ", name, sign, first + i, name, first + i);
        else if (prefix && is_value(pair, order->columns[i]))
            fprintf(text, "coalesce(substr(%s, 1, length(?%u)), x'') %c= ?%u", name, first + i,
                    sign, first + i);
        else
            fprintf(text, "%s %c= ?%u", name, sign, first + i);
    }
    fputs(")", text);
}

static sqlite3_stmt *select_range(struct pair *pair, const struct order *order,
                                  const taurus_range *range)
{
    char query[1024];
    FILE *text = fmemopen(query, sizeof query, "w");
    bool reverse = range->flags & TAURUS_REVERSE, prefix = range->flags & TAURUS_PREFIX;
    fputs("SELECT * FROM items WHERE 1", text);
    describe_bound(pair, text, order, range->low_count, false, prefix, 1);
    describe_bound(pair, text, order, range->high_count, true, prefix, 3);
    fputs(" ORDER BY ", text);
    for (uint32_t i = 0; i < order->count; i++)
        fprintf(text, "%s %s, ", pair->columns[order->columns[i]].name,
                order->descending[i] != reverse ? "DESC" : "ASC");
    fprintf(text, "id %s", reverse ? "DESC" : "ASC");
    MUST(fclose(text) == 0);
    sqlite3_stmt *rows = prepare(pair, query);
    for (uint32_t i = 0; i < range->low_count; i++)
        bind(rows, (int)i + 1, order->columns[i], range->low[i]);
    for (uint32_t i = 0; i < range->high_count; i++)
        bind(rows, (int)i + 3, order->columns[i], range->high[i]);
    return rows;
}

static void compare_range(struct pair *pair, taurus_table handle, taurus_range range, uint32_t page)
{
    sqlite3_stmt *rows = select_range(pair, &ORDERS[handle], &range);
    uint8_t mark[TAURUS_MAX_MARK];
    for (taurus_status status = TAURUS_OK; status == TAURUS_OK;) {
        taurus_cursor cursor;
        const void *key, *row;
        assert_status(taurus_cursor_open(pair->txn, handle, &range, &cursor), TAURUS_OK);
        for (uint32_t i = 0;
             i < page && !(status = taurus_cursor_next(pair->txn, cursor, &key, &row)); i++)
            expect_row(pair, rows, key, row);
        assert_status(taurus_cursor_mark(pair->txn, cursor, &range.after), TAURUS_OK);
        if (status == TAURUS_OK)
            range.after.data = memcpy(mark, range.after.data, range.after.size);
        assert_status(taurus_cursor_close(pair->txn, cursor), TAURUS_OK);
    }
    assert_int_equal(sqlite3_step(rows), SQLITE_DONE);
    sqlite3_finalize(rows);
}

static void scan_at_random(struct pair *pair)
{
    struct rng *rng = &pair->rng;
    taurus_table handle = rng_below(rng, COUNT_OF(ORDERS));
    const struct order *order = &ORDERS[handle];
    struct sample samples[4];
    taurus_value bounds[4];
    for (uint32_t i = 0; i < 4; i++) {
        pick(pair, order->columns[i % order->count], &samples[i]);
        bounds[i] = samples[i].value;
    }
    taurus_range range = {bounds, rng_one_in(rng, 4) ? bounds : bounds + 2,
                          .flags = rng_below(rng, 8)};
    range.low_count = rng_below(rng, order->count + 1);
    range.high_count = rng_below(rng, order->count + 1);
    compare_range(pair, handle, range, RNG_PICK(rng, uint32_t, 1, 7, 1000, 1000));
}

/* Most rows move ahead of the cursor, and each must still be met once. */
static void update_in_a_scan(struct pair *pair)
{
    taurus_cursor cursor;
    const void *key, *row;
    int met = 0;
    assert_status(taurus_cursor_open(pair->txn, 3, NULL, &cursor), TAURUS_OK);
    for (; taurus_cursor_next(pair->txn, cursor, &key, &row) == TAURUS_OK; met++) {
        uint16_t stock = (((const struct item *)row)->stock + 200) % 1000;
        assert_status(
            taurus_change(pair->txn, 0, key, offsetof(struct item, stock), sizeof stock, &stock),
            TAURUS_OK);
    }
    assert_status(taurus_cursor_close(pair->txn, cursor), TAURUS_OK);
    MUST(sqlite3_exec(pair->sql, "UPDATE items SET stock = (stock + 200) % 1000", NULL, NULL,
                      NULL) == SQLITE_OK);
    assert_int_equal(met, sqlite3_changes(pair->sql));
}

/* The later indexes come with later openings, and so are built from the rows. */
static void open_taurus(struct pair *pair, uint32_t handles)
{
    taurus_db *db = pair->db = taurus_new();
    db_use_file_system(db, disk_fs(pair->disk));
    const char *options[][2] = {{"dir", "/db"},          {"logs", "2"},    {"log-buffer", "64K"},
                                {"memory-limit", "64M"}, {"threads", "2"}, {"epoch-ms", "1"}};
    for (size_t i = 0; i < COUNT_OF(options); i++)
        (void)taurus_set(db, options[i][0], options[i][1]);
    taurus_table_def table = {"items", pair->varying ? TAURUS_VARYING : 8, sizeof(struct item),
                              true,    .columns = pair->columns,           .column_count = COLUMNS};
    assert_status(taurus_define_table(db, &table, NULL), TAURUS_OK);
    for (const struct order *order = ORDERS + 1; order < ORDERS + handles; order++) {
        taurus_index_column columns[2];
        for (uint32_t i = 0; i < order->count; i++)
            columns[i] =
                (taurus_index_column){pair->columns[order->columns[i]].name, order->descending[i]};
        taurus_index_def index = {order->name, 0, columns, order->count,
                                  .unique = order == ORDERS + 1};
        assert_status(taurus_add_index(db, &index, NULL), TAURUS_OK);
    }
    if (taurus_open(db) != TAURUS_OK)
        fail_msg("%s", taurus_error(db));
    assert_status(taurus_worker_open(db, NULL, NULL, &pair->worker), TAURUS_OK);
}

static void reopen(struct pair *pair)
{
    if (rng_one_in(&pair->rng, 2))
        disk_cut(pair->disk);
    taurus_free(pair->db);
    disk_restart(pair->disk, CRASH_POWER);
    open_taurus(pair, COUNT_OF(ORDERS));
}

static void transact(struct pair *pair, uint32_t steps, bool scans)
{
    assert_status(taurus_begin(pair->worker, &pair->txn), TAURUS_OK);
    MUST(sqlite3_exec(pair->sql, "BEGIN", NULL, NULL, NULL) == SQLITE_OK);
    while (steps--) {
        uint32_t choice = rng_below(&pair->rng, 10);
        (choice < 8             ? write_at_random
         : choice < 9 || !scans ? read_at_random
                                : scan_at_random)(pair);
        if (scans && rng_one_in(&pair->rng, 100))
            update_in_a_scan(pair);
    }
    bool commits = !scans || !rng_one_in(&pair->rng, 5);
    assert_status(commits ? taurus_commit(pair->txn) : taurus_abort(pair->txn), TAURUS_OK);
    MUST(sqlite3_exec(pair->sql, commits ? "COMMIT" : "ROLLBACK", NULL, NULL, NULL) == SQLITE_OK);
}

static uint64_t memory_at_rest(struct pair *pair)
{
    uint64_t bytes;
    assert_status(taurus_worker_close(pair->worker), TAURUS_OK);
    assert_status(taurus_stat(pair->db, "memory_bytes", &bytes), TAURUS_OK);
    assert_status(taurus_worker_open(pair->db, NULL, NULL, &pair->worker), TAURUS_OK);
    return bytes;
}

static void delete_all(struct pair *pair)
{
    taurus_cursor cursor;
    const void *key;
    assert_status(taurus_begin(pair->worker, &pair->txn), TAURUS_OK);
    assert_status(taurus_cursor_open(pair->txn, 2, NULL, &cursor), TAURUS_OK);
    while (taurus_cursor_next(pair->txn, cursor, &key, NULL) == TAURUS_OK)
        assert_status(taurus_delete(pair->txn, 0, key), TAURUS_OK);
    assert_status(taurus_commit(pair->txn), TAURUS_OK);
}

static void compare_with(bool varying)
{
    struct pair pair = {{seed + varying}, varying, .disk = disk_new(seed)};
    memcpy(pair.columns, ROW_COLUMNS, sizeof ROW_COLUMNS);
    pair.columns[KEY] = (taurus_column){"id", varying ? TAURUS_BLOB : TAURUS_BYTES,
                                        .size = varying ? sizeof(taurus_value) : 8, .in_key = true};
    MUST(sqlite3_open(":memory:", &pair.sql) == SQLITE_OK);
    MUST(sqlite3_exec(pair.sql,
                      "CREATE TABLE items (id BLOB PRIMARY KEY, rank, stock, code, name, body);"
                      "CREATE UNIQUE INDEX by_name ON items (name) WHERE length(name) > 0",
                      NULL, NULL, NULL) == SQLITE_OK);
    open_taurus(&pair, traits().logs ? 2 : COUNT_OF(ORDERS));
    uint64_t empty_bytes = memory_at_rest(&pair);
    transact(&pair, 500, false);
    for (uint32_t i = 0; i < TRANSACTIONS; i++) {
        if (traits().logs && i % 20 == 0)
            reopen(&pair);
        transact(&pair, 1 + rng_below(&pair.rng, 20), true);
    }
    assert_status(taurus_begin(pair.worker, &pair.txn), TAURUS_OK);
    for (taurus_table handle = 0; handle < COUNT_OF(ORDERS); handle++)
        compare_range(&pair, handle, (taurus_range){0}, UINT32_MAX);
    assert_status(taurus_commit(pair.txn), TAURUS_OK);
    assert_true(pair.rows_compared > 1000 && pair.duplicates > 10);

    /* A blob or a key that had leaked would keep its slab, and there are slabs of many sizes. */
    delete_all(&pair);
    assert_in_range(memory_at_rest(&pair), 0, empty_bytes + 160 * KIB);
    taurus_free(pair.db);
    disk_free(pair.disk);
    sqlite3_close(pair.sql);
}

static void with_keys_of_one_width(void **state)
{
    (void)state;
    compare_with(false);
}

static void with_keys_that_vary(void **state)
{
    (void)state;
    compare_with(true);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(with_keys_of_one_width),
                                       cmocka_unit_test(with_keys_that_vary)};
    const char *given = getenv("SEED");
    seed = given ? strtoull(given, NULL, 10) : (uint64_t)time(NULL);
    print_message("seed %llu\n", (unsigned long long)seed);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
