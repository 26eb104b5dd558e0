/* What a procedure's flag changes, and how its status and its reply reach the caller. */
#include "platform/clock.h"
#include "platform/wait.h"
#include "system/api/db.h"
#include "system/testing.h"
#include "tests/engine/bulk.h"
#include "tests/support/traits.h"

enum { TABLE, SEQUENCE };

/* The procedure's arguments. */
struct order {
    uint32_t first, rows; /* that it puts */
    int status;
    uint32_t reply_size;
    uint32_t sleep_ms;
    uint32_t reads_clock;
};

#define ORDER(...) (&(struct order){__VA_ARGS__}), sizeof(struct order)

struct stage {
    struct disk *disk;
    taurus_db *db;
    taurus_worker *worker;
    uint32_t runs;
};

static taurus_status obey(taurus_txn *txn, const void *args, size_t size, void *context)
{
    struct order order;
    memcpy(&order, args, size);
    ((struct stage *)context)->runs++;
    uint64_t row[32] = {order.reads_clock ? clock_now_ns() : 1};
    taurus_status status = taurus_reply(txn, "12345678", order.reply_size);
    for (uint32_t key = order.first; key < order.first + order.rows && !status; key++)
        status = taurus_put(txn, TABLE, &key, row);
    wait_for_ns(order.sleep_ms * NS_PER_MS);
    return status ? status : (taurus_status)order.status;
}

static int set_up(void **state)
{
    struct stage *stage = *state = test_calloc(1, sizeof *stage);
    stage->disk = disk_new(1);
    return 0;
}

static void crash(struct stage *stage)
{
    disk_cut(stage->disk);
    taurus_free(stage->db);
    disk_restart(stage->disk, CRASH_KILL);
    stage->runs = 0;
}

static int tear_down(void **state)
{
    struct stage *stage = *state;
    crash(stage);
    disk_free(stage->disk);
    test_free(stage);
    return 0;
}

static void open_with(struct stage *stage, uint64_t flags)
{
    taurus_db *db = stage->db = taurus_new();
    db_use_file_system(db, disk_fs(stage->disk));
    taurus_set(db, "dir", "/db");
    taurus_set(db, "log-buffer", "16K");
    taurus_table_def table = {.name = "table", .key_size = 4, .row_size = 256};
    taurus_procedure_def def = {.name = "obey", .run = obey, .context = stage, .flags = flags};
    assert_status(taurus_define_table(db, &table, NULL), TAURUS_OK);
    assert_status(taurus_define_sequence(db, "numbers", NULL), TAURUS_OK);
    assert_status(taurus_define_procedure(db, &def, NULL), TAURUS_OK);
    assert_status(taurus_open(db), TAURUS_OK);
    assert_status(taurus_worker_open(db, NULL, NULL, &stage->worker), TAURUS_OK);
}

static uint64_t digest_of(struct stage *stage)
{
    uint64_t digest;
    assert_status(taurus_worker_close(stage->worker), TAURUS_OK);
    assert_status(taurus_digest(stage->db, &digest), TAURUS_OK);
    assert_status(taurus_worker_open(stage->db, NULL, NULL, &stage->worker), TAURUS_OK);
    return digest;
}

static void expect_words(const struct stage *stage, const char *words)
{
    if (!strstr(taurus_worker_error(stage->worker), words))
        fail_msg("no '%s' in: %s", words, taurus_worker_error(stage->worker));
}

static void without_the_flag_it_may_read_the_clock(void **state)
{
    struct stage *stage = *state;
    if (!traits().logs)
        skip();
    open_with(stage, 0);
    for (uint32_t i = 0; i < 3; i++)
        assert_status(taurus_call(stage->worker, 0, ORDER(i, 2, .reads_clock = true), NULL, 0),
                      TAURUS_OK);
    uint64_t digest = digest_of(stage);
    crash(stage);
    open_with(stage, 0);
    assert_int_equal(digest_of(stage), digest);
    assert_int_equal(stage->runs, 0);
}

static void its_old_commands_replay_without_the_flag(void **state)
{
    struct stage *stage = *state;
    if (!traits().logs_commands)
        skip();
    open_with(stage, TAURUS_DETERMINISTIC);
    assert_status(taurus_call(stage->worker, 0, ORDER(.rows = 2), NULL, 0), TAURUS_OK);
    for (int life = 0; life < 2; life++) {
        uint64_t digest = digest_of(stage);
        crash(stage);
        open_with(stage, 0);
        assert_int_equal(stage->runs, 1);
        assert_int_equal(digest_of(stage), digest);
        assert_status(taurus_call(stage->worker, 0, ORDER(1, 2, .reads_clock = true), NULL, 0),
                      TAURUS_OK);
    }
}

static void a_record_that_is_too_large_names_the_flag_where_that_helps(void **state)
{
    struct stage *stage = *state;
    if (!traits().logs)
        skip();
    open_with(stage, 0);
    assert_status(taurus_call(stage->worker, 0, ORDER(.rows = 20000), NULL, 0), TAURUS_INVALID);
    expect_words(stage, "too large");
    expect_words(stage, "log-buffer");
    assert_int_equal(strstr(taurus_worker_error(stage->worker), "TAURUS_DETERMINISTIC") != NULL,
                     traits().logs_commands);
}

static uint64_t replay_estimate_ns(struct stage *stage, uint64_t flags)
{
    open_with(stage, flags);
    for (int i = 0; i < 3; i++)
        assert_status(taurus_call(stage->worker, 0, ORDER(.rows = 2, .sleep_ms = 2), NULL, 0),
                      TAURUS_OK);
    return workers_work_ns(stage->db->workers);
}

static void its_time_counts_for_replay_only_if_it_will_run_again(void **state)
{
    if (!traits().logs_commands)
        skip();
    assert_in_range(replay_estimate_ns(*state, 0), 1, 10 * NS_PER_US);
    crash(*state);
    assert_true(replay_estimate_ns(*state, TAURUS_DETERMINISTIC) >= 5 * NS_PER_MS);
}

static void a_reply_that_does_not_fit_is_an_error_that_tells_the_outcome(void **state)
{
    struct stage *stage = *state;
    open_with(stage, 0);
    taurus_worker *worker = stage->worker;
    char buffer[10] = "_________";
    assert_status(taurus_call(worker, 0, ORDER(.reply_size = 8), buffer, 7), TAURUS_INVALID);
    expect_words(stage, "'obey' committed without writing, but its reply of 8 bytes");
    expect_words(stage, "buffer of 7");
    assert_memory_equal(buffer, "\0\0\0\0\0\0\0__", sizeof buffer);

    uint64_t empty = digest_of(stage);
    assert_status(taurus_call(worker, 0, ORDER(0, 1, TAURUS_ROLLBACK, .reply_size = 8), buffer, 4),
                  TAURUS_INVALID);
    expect_words(stage, "(rollback) and did not commit");
    assert_int_equal(digest_of(stage), empty);
    assert_status(taurus_call(worker, 0, ORDER(0, 1, .reply_size = 1), buffer, 0), TAURUS_INVALID);
    expect_words(stage, "committed its writes");
    assert_int_not_equal(digest_of(stage), empty);

    assert_status(taurus_call(worker, 0, ORDER(.reply_size = 8), NULL, 0), TAURUS_OK);
    assert_status(taurus_call(worker, 0, ORDER(.reply_size = 8), buffer, 8), TAURUS_OK);
    assert_string_equal(buffer, "12345678_");
}

static void a_status_comes_back_whole_or_is_an_error(void **state)
{
    struct stage *stage = *state;
    open_with(stage, 0);
    uint64_t empty = digest_of(stage);
    assert_int_equal(taurus_call(stage->worker, 0, ORDER(0, 1, .status = 255), NULL, 0), 255);
    expect_words(stage, "returned: 255");
    assert_status(taurus_call(stage->worker, 0, ORDER(0, 1, .status = 256), NULL, 0),
                  TAURUS_INVALID);
    expect_words(stage, "returned 256");
    assert_status(taurus_call(stage->worker, 0, ORDER(0, 1, .status = -1), NULL, 0),
                  TAURUS_INVALID);
    expect_words(stage, "returned -1");
    assert_status(taurus_call(stage->worker, 0, ORDER(.status = TAURUS_INVALID), NULL, 0),
                  TAURUS_INVALID);
    expect_words(stage, "returned: invalid");
    assert_int_equal(digest_of(stage), empty);
}

static void a_sequence_does_not_wrap(void **state)
{
    struct stage *stage = *state;
    open_with(stage, 0);
    taurus_txn *txn;
    uint64_t value;
    assert_status(taurus_begin(stage->worker, &txn), TAURUS_OK);
    assert_status(taurus_put(txn, SEQUENCE, "", &(uint64_t){UINT64_MAX - 1}), TAURUS_OK);
    assert_status(taurus_next_value(txn, SEQUENCE, &value), TAURUS_OK);
    assert_true(value == UINT64_MAX);
    assert_status(taurus_next_value(txn, SEQUENCE, &value), TAURUS_INVALID);
    expect_words(stage, "last value");
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(without_the_flag_it_may_read_the_clock),
        TEST(its_old_commands_replay_without_the_flag),
        TEST(a_record_that_is_too_large_names_the_flag_where_that_helps),
        TEST(its_time_counts_for_replay_only_if_it_will_run_again),
        TEST(a_reply_that_does_not_fit_is_an_error_that_tells_the_outcome),
        TEST(a_status_comes_back_whole_or_is_an_error),
        TEST(a_sequence_does_not_wrap),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
