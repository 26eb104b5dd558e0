/* Naming bytes that rows have, adding columns over them, and calls that stay in the program. */
#include "system/testing.h"
#include "tests/support/disk.h"
#include "tests/unit/api_fixture.h"

#include <sys/mman.h>
#include <unistd.h>

/* The first release's one row has 32 bytes: ones in its first and last 8, and zeros between. */
#define ROW_BYTES 32
#define ONES INT64_C(0x0101010101010101)
#define NUMBER(name, at) ((taurus_column){name, TAURUS_INT, at, .size = 8})
#define STRING(name, at) ((taurus_column){name, TAURUS_STRING, at, .size = sizeof(taurus_value)})
#define PRICE NUMBER("price", 0)

static struct disk *disk;
static taurus_db *db;

static void new_handle(void)
{
    taurus_free(db);
    db = bare_handle("/db");
    db_use_file_system(db, disk_fs(disk));
}

static void define_columns(uint32_t row_size, const taurus_column *columns, uint32_t count)
{
    new_handle();
    taurus_table_def def = {"goods", 1, row_size, .columns = columns, count};
    assert_ok(taurus_define_table(db, &def, NULL));
}

#define define(row_size, ...)                                                                      \
    define_columns(row_size, (taurus_column[]){__VA_ARGS__},                                       \
                   sizeof((taurus_column[]){__VA_ARGS__}) / sizeof(taurus_column))

static void add_index(const char *name, const char *column)
{
    taurus_index_def def = {name, 0, &(taurus_index_column){column, false}, .column_count = 1};
    assert_ok(taurus_add_index(db, &def, NULL));
}

static void put_row(const void *row)
{
    taurus_worker *worker;
    taurus_txn *txn;
    assert_ok(taurus_worker_open(db, NULL, NULL, &worker));
    assert_ok(taurus_begin(worker, &txn));
    assert_ok(taurus_put(txn, 0, "k", row));
    assert_ok(taurus_commit(txn));
    assert_ok(taurus_worker_close(worker));
}

static int set_up(void **state)
{
    (void)state;
    disk = disk_new(1);
    define(ROW_BYTES, PRICE);
    add_index("by_price", "price");
    assert_ok(taurus_open(db));
    put_row((int64_t[]){ONES, 0, 0, ONES});
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    taurus_free(db);
    db = NULL;
    disk_free(disk);
    return 0;
}

static bool keep_row(void *kept, const void *key, const void *row)
{
    (void)key;
    *(const void **)kept = row;
    return true;
}

static const void *open_row(void)
{
    const void *row = NULL;
    if (taurus_open(db) != TAURUS_OK)
        fail_msg("%s", taurus_error(db));
    assert_ok(taurus_each_row(db, 0, keep_row, (void *)&row));
    assert_non_null(row);
    return row;
}

static void expect_numbers(const int64_t *numbers, size_t size)
{
    add_index("by_price", "price");
    const void *row = open_row();
    assert_memory_equal(row, numbers, size);
}

#define expect_row(...) expect_numbers((int64_t[]){__VA_ARGS__}, sizeof((int64_t[]){__VA_ARGS__}))

static void expect_refusal(const char *words)
{
    add_index("by_price", "price");
    uint64_t before = disk_fingerprint(disk, NULL);
    assert_db_error(db, taurus_open(db), TAURUS_INVALID, words);
    assert_int_equal(disk_fingerprint(disk, NULL), before);
}

static void naming_keeps_the_bytes_and_is_durable(void **state)
{
    (void)state;
    taurus_column id = {"id", TAURUS_TEXT, .size = 1, .in_key = true};
    define(ROW_BYTES, PRICE, NUMBER("stock", 24), id);
    expect_row(ONES, 0, 0, ONES);
    assert_int_equal(stat_of(db, "checkpoints"), 0);
    disk_cut(disk);
    new_handle();
    disk_restart(disk, CRASH_POWER_BARE);
    assert_ok(taurus_define_stored(db));
    assert_int_equal(taurus_table_info(db, 0)->column_count, 3);
}

static void naming_goes_with_an_index_and_an_added_column(void **state)
{
    (void)state;
    define(40, PRICE, NUMBER("stock", 24), NUMBER("rank", 32));
    add_index("by_stock", "stock");
    assert_ok(taurus_add_column(db, 0, "rank", &(int64_t){7}));
    expect_row(ONES, 0, 0, ONES, 7);

    taurus_worker *worker;
    taurus_txn *txn;
    const void *row = NULL;
    assert_ok(taurus_worker_open(db, NULL, NULL, &worker));
    assert_ok(taurus_begin(worker, &txn));
    int64_t ones = ONES;
    assert_ok(taurus_scan(txn, 1, &ones, &ones, 8, 0, keep_row, (void *)&row));
    assert_non_null(row);
}

static void only_the_explicit_call_overwrites(void **state)
{
    (void)state;
    for (int i = 0; i < 2; i++) {
        define(ROW_BYTES, PRICE, NUMBER("stock", 24));
        assert_ok(taurus_add_column(db, 0, "stock", NULL));
        expect_refusal(i ? "remove the call of taurus_add_column"
                         : "taurus_add_column_overwriting");
    }
    for (int64_t opening = 0; opening < 2; opening++) {
        define(ROW_BYTES, PRICE, NUMBER("rank", 8), NUMBER("stock", 24));
        assert_ok(taurus_add_column(db, 0, "rank", &(int64_t){3}));
        assert_ok(taurus_add_column_overwriting(db, 0, "stock", &(int64_t){4}));
        expect_row(ONES, 3, 0, 4 + opening);
        put_row((int64_t[]){ONES, 3, 0, 5});
    }
}

static void a_column_may_run_on_from_the_old_end(void **state)
{
    (void)state;
    taurus_column code = {"code", TAURUS_BYTES, 24, .size = 16};
    define(40, PRICE, code);
    assert_ok(taurus_add_column(db, 0, "code", NULL));
    expect_refusal("not zero");
    define(40, PRICE, code);
    expect_row(ONES, 0, 0, ONES, 0);
}

static void a_string_is_laid_only_over_zeros(void **state)
{
    (void)state;
    define(ROW_BYTES, PRICE, STRING("note", 16));
    expect_refusal("after the end of the old row");
    define(ROW_BYTES, PRICE, STRING("note", 8));
    add_index("by_price", "price");
    const struct __attribute__((may_alias)) noted {
        int64_t price;
        taurus_value note;
        int64_t stock;
    } *row = open_row();
    assert_int_equal(row->note.size, 0);
    put_row(&(struct noted){1, taurus_text("fragile"), row->stock});
    define(ROW_BYTES, PRICE, STRING("note", 8));
    add_index("by_price", "price");
    row = open_row();
    assert_memory_equal(row->note.data, "fragile", 7);
    assert_int_equal(row->stock, ONES);
}

static void a_row_that_varies_can_be_named(void **state)
{
    (void)state;
    taurus_value hello = taurus_text("hello");
    define_columns(TAURUS_VARYING, NULL, 0);
    assert_ok(taurus_set(db, "mode", "replace"));
    assert_ok(taurus_open(db));
    put_row(&hello);
    define(TAURUS_VARYING, STRING("word", 0));
    assert_ok(taurus_add_column_overwriting(db, 0, "word", NULL));
    assert_db_error(db, taurus_open(db), TAURUS_INVALID, "whole row");
    define(TAURUS_VARYING, STRING("word", 0));
    const taurus_value *row = open_row();
    assert_memory_equal(row->data, "hello", 5);
}

/* The name now stands for a larger column, and the byte after the fill is not mapped. */
static void a_fill_is_copied_without_faulting(void **state)
{
    (void)state;
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    uint8_t *pages =
        mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert_int_equal(mprotect(pages + page, page, PROT_NONE), 0);
    define(56, PRICE, NUMBER("old_note", 32), STRING("note", 40));
    assert_ok(taurus_add_column(db, 0, "note", memset(pages + page - 8, 1, 8)));
    assert_int_equal(munmap(pages, 2 * page), 0);
    assert_ok(taurus_rename_column(db, 0, "note", "old_note"));
    assert_ok(taurus_add_column(db, 0, "note", NULL));
    expect_row(ONES, 0, 0, ONES, ONES);
}

static void a_bad_add_is_refused(void **state)
{
    (void)state;
    define(48, PRICE, STRING("note", 32));
    assert_ok(taurus_add_column(db, 0, "note", &(taurus_value){NULL, 3}));
    expect_refusal("fill of column 'note'");
    define(40, PRICE, NUMBER("rank", 32));
    for (int i = 0; i < 2; i++)
        assert_ok(taurus_add_column(db, 0, "rank", NULL));
    expect_refusal("already added");
    define(ROW_BYTES, PRICE, {"id", TAURUS_TEXT, .size = 1, .in_key = true});
    assert_ok(taurus_add_column(db, 0, "id", NULL));
    expect_refusal("outside the key");
}

static void an_add_may_have_the_latest_name(void **state)
{
    (void)state;
    define(40, PRICE, NUMBER("grade", 32));
    assert_ok(taurus_add_column(db, 0, "grade", &(int64_t){7}));
    assert_ok(taurus_rename_column(db, 0, "rank", "grade"));
    expect_row(ONES, 0, 0, ONES, 7);
}

static void an_add_may_come_before_the_rename_that_frees_its_name(void **state)
{
    (void)state;
    for (int opening = 0; opening < 2; opening++) {
        define(40, NUMBER("old_price", 0), NUMBER("price", 32));
        assert_ok(taurus_add_column(db, 0, "price", &(int64_t){7}));
        assert_ok(taurus_rename_column(db, 0, "price", "old_price"));
        add_index("by_price", "old_price");
        assert_int_equal(((const int64_t *)open_row())[4], 7);
    }
}

static void an_early_add_counts_beside_others_but_not_for_another_type(void **state)
{
    (void)state;
    for (int fits = 0; fits < 2; fits++) {
        taurus_column price = {"price", fits ? TAURUS_INT : TAURUS_TEXT, 32, .size = 8};
        define(48, NUMBER("old_price", 0), price, NUMBER("stock", 40));
        assert_ok(taurus_add_column(db, 0, "price", &(int64_t){7}));
        assert_ok(taurus_add_column(db, 0, "stock", &(int64_t){1}));
        assert_ok(taurus_rename_column(db, 0, "price", "old_price"));
        add_index("by_price", "old_price");
        if (fits)
            assert_memory_equal(open_row(), ((int64_t[]){ONES, 0, 0, ONES, 7, 1}), 48);
        else
            assert_db_error(db, taurus_open(db), TAURUS_INVALID, "after any rename");
    }
}

static void a_freed_name_may_go_to_bytes_that_are_there(void **state)
{
    (void)state;
    define(40, PRICE, NUMBER("stock", 24), NUMBER("reserve", 32));
    assert_ok(taurus_add_column(db, 0, "stock", &(int64_t){7}));
    assert_ok(taurus_rename_column(db, 0, "stock", "reserve"));
    expect_row(ONES, 0, 0, ONES, 7);
}

static void part_of_a_column_can_be_named(void **state)
{
    (void)state;
    define(ROW_BYTES, PRICE, ((taurus_column){"cents", TAURUS_UINT, 0, .size = 1}));
    add_index("by_cents", "cents");
    expect_row(ONES, 0, 0, ONES);
}

static void names_do_not_change_places_without_calls(void **state)
{
    (void)state;
    for (int swapped = 0; swapped < 2; swapped++) {
        define(40, NUMBER(swapped ? "price" : "cost", 0), NUMBER(swapped ? "cost" : "price", 32));
        assert_ok(taurus_rename_column(db, 0, "price", "cost"));
        assert_ok(taurus_add_column(db, 0, "price", NULL));
        assert_ok(taurus_drop(db, "by_price", NULL));
        if (swapped)
            assert_db_error(db, taurus_open(db), TAURUS_INVALID, "has altered, column");
        else
            assert_ok(taurus_open(db));
    }
}

static void a_dropped_table_frees_the_name_of_its_index_alone(void **state)
{
    (void)state;
    taurus_column price = PRICE;
    taurus_table_def wares = {"wares", 1, 8, .columns = &price, 1};
    for (int opening = 0; opening < 2; opening++) {
        new_handle();
        assert_ok(taurus_define_table(db, &wares, NULL));
        add_index("by_price", "price");
        assert_ok(taurus_drop(db, "goods", NULL));
        assert_db_error(db, taurus_define_sequence(db, "goods", NULL), TAURUS_INVALID,
                        "another name");
        assert_ok(taurus_open(db));
    }
    new_handle();
    assert_ok(taurus_drop(db, "goods", NULL));
    add_index("wares", "price");
    assert_db_error(db, taurus_open(db), TAURUS_INVALID, "'wares' has changed");
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(naming_keeps_the_bytes_and_is_durable),
        TEST(naming_goes_with_an_index_and_an_added_column),
        TEST(only_the_explicit_call_overwrites),
        TEST(a_column_may_run_on_from_the_old_end),
        TEST(a_string_is_laid_only_over_zeros),
        TEST(a_row_that_varies_can_be_named),
        TEST(a_fill_is_copied_without_faulting),
        TEST(a_bad_add_is_refused),
        TEST(an_add_may_have_the_latest_name),
        TEST(an_add_may_come_before_the_rename_that_frees_its_name),
        TEST(an_early_add_counts_beside_others_but_not_for_another_type),
        TEST(a_freed_name_may_go_to_bytes_that_are_there),
        TEST(part_of_a_column_can_be_named),
        TEST(names_do_not_change_places_without_calls),
        TEST(a_dropped_table_frees_the_name_of_its_index_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
