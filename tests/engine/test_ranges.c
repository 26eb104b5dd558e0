/* Scans and cursors over random indexes against a model, and texts with bytes after their NULs. */
#include "system/testing.h"
#include "tests/engine/bulk.h"
#include "tests/support/disk.h"
#include "tests/support/rng.h"
#include "tests/support/traits.h"

#include <stdlib.h>
#include <time.h>

enum { ROWS = 150, INDEXES = 10, PARTS = 3, RANGES = 1500 / SWEEP_STRIDE, KEY_BYTES = 3 };

struct item {
    int32_t debt;
    uint16_t stock;
    char code[4];
    uint8_t tag[2];
    taurus_value note;
};

enum { ZONE, DEBT, STOCK, CODE, TAG, NOTE, COLUMNS };

/* A key is the zone, and then the row's number in the model. */
static const taurus_column ITEM_COLUMNS[COLUMNS] = {
    {"zone", TAURUS_INT, 0, 2, .in_key = true},
    TAURUS_COLUMN(struct item, debt, TAURUS_INT),
    TAURUS_COLUMN(struct item, stock, TAURUS_UINT),
    {"code", TAURUS_TEXT, offsetof(struct item, code), 4, .zero_is_null = true},
    TAURUS_COLUMN(struct item, tag, TAURUS_BYTES),
    TAURUS_COLUMN(struct item, note, TAURUS_BLOB),
};

struct sample {
    int16_t zone;
    uint8_t key[KEY_BYTES];
    struct item item;
};

struct order {
    uint32_t count, columns[PARTS];
    bool descending[PARTS];
};

/* The first `parts` columns of two samples, and then perhaps their keys. NULL is open. */
struct query {
    taurus_table index;
    const struct sample *low, *high;
    uint32_t parts;
    bool has_key, reverse;
};

struct found {
    uint32_t count;
    uint8_t rows[ROWS];
};

static uint64_t seed;
static struct rng rng;
static struct disk *disk;
static taurus_db *db;
static taurus_worker *worker;
static struct sample rows[ROWS];
static struct order orders[1 + INDEXES]; /* by handle */

static void new_database(void)
{
    db = taurus_new();
    db_use_file_system(db, disk_fs(disk));
    const char *options[][2] = {{"dir", "/db"},          {"logs", "1"},    {"log-buffer", "64K"},
                                {"memory-limit", "64M"}, {"threads", "1"}, {"epoch-ms", "1"}};
    for (size_t i = 0; i < COUNT_OF(options); i++)
        (void)taurus_set(db, options[i][0], options[i][1]);
    taurus_table_def items = {"items",
                              KEY_BYTES,
                              sizeof(struct item),
                              true,
                              .columns = ITEM_COLUMNS,
                              .column_count = COLUMNS};
    assert_status(taurus_define_table(db, &items, NULL), TAURUS_OK);
}

static taurus_txn *begin(void)
{
    taurus_txn *txn;
    if (!worker) {
        assert_status(taurus_open(db), TAURUS_OK);
        assert_status(taurus_worker_open(db, NULL, NULL, &worker), TAURUS_OK);
    }
    assert_status(taurus_begin(worker, &txn), TAURUS_OK);
    return txn;
}

static int set_up(void **state)
{
    (void)state;
    rng = (struct rng){seed};
    disk = disk_new(seed);
    worker = NULL;
    new_database();
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    taurus_free(db);
    disk_free(disk);
    return 0;
}

/* ---- The model ---- */

static struct sample random_sample(uint32_t number)
{
    static const char CODES[][4] = {"", "\0x", "b", "b\0z", "b\0a", "bo", "bo\0\xff", {"boat"}};
    struct sample sample = {.zone = RNG_PICK(&rng, int16_t, -300, -1, 0, 1, 300)};
    taurus_put_key(sample.key, 2, (uint64_t)sample.zone);
    sample.key[2] = (uint8_t)number;
    sample.item.debt = RNG_PICK(&rng, int32_t, INT32_MIN, -256, -1, 0, 1, 256, INT32_MAX);
    sample.item.stock = RNG_PICK(&rng, uint16_t, 0, 1, 256, UINT16_MAX);
    memcpy(sample.item.code, CODES[rng_below(&rng, COUNT_OF(CODES))], 4);
    for (int i = 0; i < 2; i++)
        sample.item.tag[i] = RNG_PICK(&rng, uint8_t, 0, 0xff);
    sample.item.note = (taurus_value){&"\0\0\xff\0a"[rng_below(&rng, 3)], rng_below(&rng, 4)};
    return sample;
}

static int64_t number_of(const struct sample *sample, uint32_t column)
{
    return (int64_t[]){sample->zone, sample->item.debt, sample->item.stock}[column];
}

/* As a cursor's bound has it. */
static taurus_value value_of(const struct sample *sample, uint32_t column)
{
    const uint8_t *base = column == ZONE ? sample->key : (const uint8_t *)&sample->item;
    return column == NOTE
               ? sample->item.note
               : (taurus_value){base + ITEM_COLUMNS[column].offset, ITEM_COLUMNS[column].size};
}

static int compare_column(const struct sample *a, const struct sample *b, uint32_t column)
{
    if (column <= STOCK)
        return (number_of(a, column) > number_of(b, column)) -
               (number_of(a, column) < number_of(b, column));
    taurus_value x = value_of(a, column), y = value_of(b, column);
    if (column == CODE)
        return strncmp(x.data, y.data, x.size);
    int order = memcmp(x.data, y.data, min_u64(x.size, y.size));
    return order ? order : (int)x.size - (int)y.size;
}

static int compare(const struct query *query, const struct sample *a, const struct sample *b)
{
    const struct order *order = &orders[query->index];
    for (uint32_t i = 0; i < query->parts; i++) {
        int result = compare_column(a, b, order->columns[i]);
        if (result)
            return order->descending[i] ? -result : result;
    }
    return query->has_key ? memcmp(a->key, b->key, KEY_BYTES) : 0;
}

static bool is_in_range(const struct query *query, const struct sample *row)
{
    return (!query->low || compare(query, query->low, row) <= 0) &&
           (!query->high || compare(query, row, query->high) <= 0);
}

static void expect_found(const struct query *query, const struct found *found)
{
    struct query whole = {query->index, .parts = orders[query->index].count, .has_key = true};
    uint32_t count = 0;
    for (uint32_t i = 0; i < ROWS; i++)
        count += is_in_range(query, &rows[i]);
    assert_int_equal(found->count, count);
    for (uint32_t i = 0; i < count; i++) {
        assert_true(is_in_range(query, &rows[found->rows[i]]));
        int order = i ? compare(&whole, &rows[found->rows[i - 1]], &rows[found->rows[i]]) : 0;
        assert_true(!i || (query->reverse ? order > 0 : order < 0));
    }
}

static bool is_padding(const struct query *query, uint32_t column)
{
    if (column <= DEBT)
        return number_of(query->low, column) == 0 && number_of(query->high, column) == -1;
    return false; /* a descending column's padding is out of order anyway */
}

static bool scan_is_refused(const struct query *query)
{
    const struct order *order = &orders[query->index];
    bool is_closed = query->low && query->high;
    for (uint32_t i = 0; i < query->parts && (query->low || query->high); i++) {
        uint32_t column = order->columns[i];
        if (column == NOTE || (is_closed && is_padding(query, column)) ||
            (order->descending[i] &&
             (!is_closed || compare_column(query->low, query->high, column) < 0)))
            return true;
    }
    return false;
}

/* ---- The engine ---- */

static bool note_row(void *context, const void *key, const void *row)
{
    (void)row;
    struct found *found = context;
    assert_true(found->count < ROWS);
    found->rows[found->count++] = ((const uint8_t *)key)[2];
    return true;
}

/* As a scan's bound has it. A note stands there with its first byte. */
static uint32_t join_bound(const struct query *query, const struct sample *sample, uint8_t *bound)
{
    uint32_t size = 0;
    for (uint32_t i = 0; i < query->parts; i++) {
        uint32_t column = orders[query->index].columns[i];
        uint32_t bytes = column == NOTE ? 1 : ITEM_COLUMNS[column].size;
        if (column <= STOCK)
            taurus_put_key(bound + size, bytes, (uint64_t)number_of(sample, column));
        else
            memcpy(bound + size, value_of(sample, column).data, bytes);
        size += bytes;
    }
    memcpy(bound + size, sample->key, KEY_BYTES);
    return size + (query->has_key ? KEY_BYTES : 0);
}

static void check_scan(const struct query *query)
{
    uint8_t low[32], high[32];
    struct found found = {0};
    uint32_t size = join_bound(query, query->low ? query->low : rows, low);
    join_bound(query, query->high ? query->high : rows, high);
    taurus_txn *txn = begin();
    taurus_status status =
        taurus_scan(txn, query->index, query->low ? low : NULL, query->high ? high : NULL, size,
                    query->reverse ? TAURUS_REVERSE : 0, note_row, &found);
    uint32_t key_at = size - KEY_BYTES;
    bool crosses_zero = query->has_key && query->low && query->high && !memcmp(low, high, key_at) &&
                        query->low->zone < 0 && query->high->zone >= 0;
    assert_status(status, scan_is_refused(query) || crosses_zero ? TAURUS_INVALID : TAURUS_OK);
    if (status == TAURUS_OK)
        expect_found(query, &found);
    else
        assert_non_null(strstr(taurus_worker_error(worker), "use a cursor"));
    (void)taurus_abort(txn);
}

/* It goes page by page. A text's bound may be short. */
static void check_cursor(const struct query *query)
{
    taurus_value values[2][PARTS], mark;
    const struct sample *bounds[] = {query->low, query->high};
    for (uint32_t side = 0; side < 2; side++) {
        for (uint32_t i = 0; bounds[side] && i < query->parts; i++) {
            uint32_t column = orders[query->index].columns[i];
            values[side][i] = value_of(bounds[side], column);
            if (column == CODE && rng_one_in(&rng, 2))
                values[side][i].size = strnlen(bounds[side]->item.code, 4);
        }
    }
    taurus_range range = {values[0], values[1], query->low ? query->parts : 0,
                          query->high ? query->parts : 0,
                          .flags = query->reverse ? TAURUS_REVERSE : 0};
    struct found found = {0};
    uint8_t kept[TAURUS_MAX_MARK];
    taurus_txn *txn = begin();
    for (taurus_status status = TAURUS_OK; status != TAURUS_NOT_FOUND;) {
        taurus_cursor cursor;
        const void *key;
        assert_status(taurus_cursor_open(txn, query->index, &range, &cursor), TAURUS_OK);
        for (uint32_t left = 1 + rng_below(&rng, 40);
             left && (status = taurus_cursor_next(txn, cursor, &key, NULL)) == TAURUS_OK; left--)
            note_row(&found, key, NULL);
        assert_status(taurus_cursor_mark(txn, cursor, &mark), TAURUS_OK);
        if (status == TAURUS_OK)
            range.after = (taurus_value){memcpy(kept, mark.data, mark.size), mark.size};
        assert_status(taurus_cursor_close(txn, cursor), TAURUS_OK);
    }
    expect_found(query, &found);
    assert_status(taurus_abort(txn), TAURUS_OK);
}

/* The first index is ascending, and starts with a signed column. */
static void define_at_random(taurus_table handle)
{
    struct order *order = &orders[handle];
    taurus_index_column columns[PARTS];
    char name[] = {(char)('a' + handle), 0};
    order->count = 1 + rng_below(&rng, PARTS);
    for (uint32_t i = 0; i < order->count; i++) {
        order->columns[i] = handle == 1 && i == 0 ? DEBT : rng_below(&rng, COLUMNS);
        order->descending[i] = handle > 1 && rng_one_in(&rng, 3);
        columns[i] =
            (taurus_index_column){ITEM_COLUMNS[order->columns[i]].name, order->descending[i]};
    }
    taurus_index_def def = {name, 0, columns, .column_count = order->count};
    assert_status(taurus_add_index(db, &def, NULL), TAURUS_OK);
}

static void ranges_agree_with_a_model(void **state)
{
    (void)state;
    for (taurus_table handle = 1; handle <= INDEXES; handle++)
        define_at_random(handle);
    taurus_txn *txn = begin();
    for (uint32_t i = 0; i < ROWS; i++) {
        rows[i] = random_sample(i);
        assert_status(taurus_insert(txn, 0, rows[i].key, &rows[i].item), TAURUS_OK);
    }
    assert_status(taurus_commit(txn), TAURUS_OK);
    for (uint32_t n = 0; n < RANGES; n++) {
        struct sample low = random_sample(rng_below(&rng, ROWS));
        struct sample high = rng_one_in(&rng, 3) ? low : random_sample(rng_below(&rng, ROWS));
        struct query query = {1 + rng_below(&rng, INDEXES), .reverse = rng_one_in(&rng, 2)};
        query.low = rng_one_in(&rng, 4) ? NULL : &low;
        query.high = rng_one_in(&rng, 4) ? NULL : &high;
        query.parts = 1 + rng_below(&rng, orders[query.index].count);
        check_cursor(&query);
        query.has_key = query.parts == orders[query.index].count && rng_one_in(&rng, 2);
        check_scan(&query);
    }
}

static void a_range_of_keys_may_not_cross_zero(void **state)
{
    (void)state;
    uint8_t minus[2], plus[2];
    taurus_put_key(minus, 2, (uint64_t)-5);
    taurus_put_key(plus, 2, 5);
    struct found found = {0};
    taurus_txn *txn = begin();
    assert_status(taurus_scan(txn, 0, plus, minus, 2, 0, note_row, &found), TAURUS_OK);
    assert_status(taurus_scan(txn, 0, minus, plus, 2, 0, note_row, &found), TAURUS_INVALID);
    assert_non_null(strstr(taurus_worker_error(worker), "crosses zero in column 'zone'"));
    (void)taurus_abort(txn);
    taurus_range range = {&(taurus_value){minus, 2}, &(taurus_value){plus, 2}, 1, .high_count = 1};
    assert_status(taurus_cursor_open(begin(), 0, &range, &(taurus_cursor){0}), TAURUS_INVALID);
}

static void add_unique_index(void)
{
    taurus_index_def def = {"by_code", 0, &(taurus_index_column){"code", false}, 1, .unique = true};
    assert_status(taurus_add_index(db, &def, NULL), TAURUS_OK);
}

static taurus_status load_twins(taurus_loading *loading, const void *params, size_t size,
                                uint32_t part, uint32_t parts, void *context)
{
    (void)params, (void)size, (void)part, (void)parts, (void)context;
    (void)taurus_load_row(loading, 0, "008", &(struct item){.code = "al\0x"});
    return taurus_load_row(loading, 0, "009", &(struct item){.code = "al\0y"});
}

static void a_text_ends_at_its_nul(void **state)
{
    (void)state;
    const struct item first = {.code = "bo\0x"}, twin = {.code = "bo\0y"}, null = {.code = "\0z"};
    const uint32_t at = offsetof(struct item, code);
    void *lent;
    const void *row;
    add_unique_index();
    taurus_txn *txn = begin();
    assert_status(taurus_insert(txn, 0, "001", &first), TAURUS_OK);
    assert_status(taurus_insert(txn, 0, "002", &null), TAURUS_OK);
    assert_status(taurus_insert(txn, 0, "003", &null), TAURUS_OK);
    assert_status(taurus_commit(txn), TAURUS_OK);
    if (traits().logs) {
        disk_cut(disk);
        taurus_free(db);
        disk_restart(disk, CRASH_KILL);
        worker = NULL;
        new_database();
        add_unique_index();
    }
    txn = begin();
    assert_status(taurus_read(txn, 0, "001", &row), TAURUS_OK);
    assert_memory_equal(((const struct item *)row)->code, first.code, 4);
    assert_status(taurus_insert(txn, 0, "004", &twin), TAURUS_DUPLICATE);
    assert_status(taurus_put(txn, 0, "002", &twin), TAURUS_DUPLICATE);
    assert_status(taurus_change(txn, 0, "002", at, 4, twin.code), TAURUS_DUPLICATE);
    assert_status(taurus_put(txn, 0, "001", &twin), TAURUS_OK);
    assert_status(taurus_update(txn, 0, "002", at, 4, &lent, NULL), TAURUS_OK);
    memcpy(lent, first.code, 4);
    assert_status(taurus_commit(txn), TAURUS_DUPLICATE);
}

static void a_load_has_no_text_twice(void **state)
{
    (void)state;
    add_unique_index();
    assert_status(taurus_define_loader(db, &(taurus_loader_def){"twins", .run = load_twins}),
                  TAURUS_OK);
    assert_status(taurus_open(db), TAURUS_OK);
    assert_status(taurus_load(db, "twins", NULL, 0), TAURUS_DUPLICATE);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(ranges_agree_with_a_model),
        TEST(a_range_of_keys_may_not_cross_zero),
        TEST(a_text_ends_at_its_nul),
        TEST(a_load_has_no_text_twice),
    };
    const char *given = getenv("SEED");
    seed = given ? strtoull(given, NULL, 10) : (uint64_t)time(NULL);
    print_message("seed %llu\n", (unsigned long long)seed);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
