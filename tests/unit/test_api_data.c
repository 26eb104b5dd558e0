/* What procedures see and give back: rows, scans, indexes, results and acknowledgements. */
#include "tests/unit/api_fixture.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static taurus_status populate(taurus_txn *txn, void *data)
{
    static const struct person people[] = {{40, "Oslo", 0}, {25, "Lima", 0},  {7, "Oslo", 0},
                                           {25, "Lima", 0}, {300, "Oslo", 0}, {9, "Pune", 0}};
    (void)data;
    taurus_status status = TAURUS_OK;
    for (uint64_t i = 0; i < sizeof people / sizeof *people && status == TAURUS_OK; i++)
        status = insert_person(txn, i + 1, people[i].city, people[i].age);
    return status;
}

struct scan {
    taurus_table table;
    const void *low, *high;
    uint32_t size;
    unsigned flags, limit;
    step_fn *first; /* optional; runs before the scan, in the same transaction */
    char seen[128]; /* "id:age" for each row, or "id" without the row */
};

static bool note_person(void *context, const void *key, const void *row)
{
    struct scan *scan = context;
    char *end = strchr(scan->seen, '\0');
    end += sprintf(end, "%s%d", end == scan->seen ? "" : " ", (int)taurus_get_key(key, 8));
    if (row)
        sprintf(end, ":%d", ((const struct person *)row)->age);
    return --scan->limit != 0;
}

static taurus_status scan_step(taurus_txn *txn, void *data)
{
    struct scan *s = data;
    taurus_status status = s->first ? s->first(txn, NULL) : TAURUS_OK;
    if (status != TAURUS_OK)
        return status;
    return taurus_scan(txn, s->table, s->low, s->high, s->size, s->flags, note_person, s);
}

#define assert_scan(f, expected, ...)                                                              \
    do {                                                                                           \
        struct scan scan_ = {__VA_ARGS__};                                                         \
        assert_ok(run_step(f, scan_step, &scan_));                                                 \
        assert_string_equal(scan_.seen, expected);                                                 \
    } while (0)

static void scans_keep_to_their_bounds_and_order(void **state)
{
    struct fixture *f = *state;
    fixture_open(f);
    assert_scan(f, "", .table = PEOPLE);
    assert_ok(run_step(f, populate, NULL));
    uint64_t two, four;
    taurus_put_key(&two, 8, 2);
    taurus_put_key(&four, 8, 4);
    assert_scan(f, "1:40 2:25 3:7 4:25 5:300 6:9", .table = PEOPLE);
    assert_scan(f, "2:25 3:7 4:25", .table = PEOPLE, &two, &four, 8);
    assert_scan(f, "4:25 3:7 2:25", .table = PEOPLE, &two, &four, 8, TAURUS_REVERSE);
    assert_scan(f, "4 5 6", .table = PEOPLE, &four, NULL, 8, TAURUS_KEYS_ONLY);
    assert_scan(f, "1:40 2:25", .table = PEOPLE, NULL, &two, 8);
    assert_scan(f, "6:9", .table = PEOPLE, .flags = TAURUS_REVERSE, .limit = 1);
    assert_scan(f, "", .table = PEOPLE, &four, &two, 8);
}

static taurus_status move_first_to_lima(taurus_txn *txn, void *data)
{
    (void)data;
    uint64_t key;
    taurus_put_key(&key, 8, 1);
    taurus_status status = taurus_delete(txn, PEOPLE, &key);
    return status == TAURUS_OK ? insert_person(txn, 1, "Lima", 41) : status;
}

static void an_index_follows_its_table(void **state)
{
    static const char lima[12] = "Lima", oslo[12] = "Oslo";
    struct fixture *f = *state;
    fixture_open(f);
    assert_ok(run_step(f, populate, NULL));
    assert_scan(f, "2:25 4:25 3:7 1:40 5:300 6:9", .table = BY_CITY);
    assert_scan(f, "3:7 1:40 5:300", .table = BY_CITY, oslo, oslo, 12);
    assert_scan(f, "5 1 3", .table = BY_CITY, "O", "O", 1, TAURUS_REVERSE | TAURUS_KEYS_ONLY);
    assert_scan(f, "2:25 4:25 1:41", .table = BY_CITY, lima, lima, 12, .first = move_first_to_lima);
    assert_scan(f, "3:7 5:300", .table = BY_CITY, oslo, oslo, 12);

    fixture_close(f);
    fixture_open(f);
    assert_scan(f, "2:25 4:25 1:41 3:7 5:300 6:9", .table = BY_CITY);
}

/* Leaves in *data the first line whose expectation failed. */
static taurus_status use_own_writes(taurus_txn *txn, void *data)
{
#define EXPECT(condition)                                                                          \
    if (!(condition))                                                                              \
    return *(int *)data = __LINE__, TAURUS_ROLLBACK
    uint64_t key = 1, value = 10;
    const void *row;
    void *bytes;
    EXPECT(taurus_read(txn, NOTES, &key, &row) == TAURUS_NOT_FOUND);
    EXPECT(taurus_update(txn, NOTES, &key, 0, 8, &bytes, NULL) == TAURUS_NOT_FOUND);
    EXPECT(taurus_delete(txn, NOTES, &key) == TAURUS_NOT_FOUND);
    EXPECT(taurus_insert(txn, NOTES, &key, &value) == TAURUS_OK);
    EXPECT(taurus_insert(txn, NOTES, &key, &value) == TAURUS_DUPLICATE);
    /* Prefetching changes nothing, whatever it names. */
    for (taurus_table table = PEOPLE; table <= NOTES + 1; table++)
        taurus_prefetch(txn, table, (uint64_t[]){1, 2}, 2, table ? UINT32_MAX : 0, UINT32_MAX);
    EXPECT(taurus_update(txn, NOTES, &key, 0, 8, &bytes, NULL) == TAURUS_OK);
    *(uint64_t *)bytes += 5;
    EXPECT(taurus_read(txn, NOTES, &key, &row) == TAURUS_OK && *(const uint64_t *)row == 15);
    EXPECT(taurus_delete(txn, NOTES, &key) == TAURUS_OK);
    EXPECT(taurus_read(txn, NOTES, &key, &row) == TAURUS_NOT_FOUND);
    EXPECT(taurus_insert(txn, NOTES, &key, &value) == TAURUS_OK);
    EXPECT(taurus_read(txn, NOTES, &key, &row) == TAURUS_OK && *(const uint64_t *)row == 10);
    return TAURUS_OK;
}

static taurus_status touch_nothing(taurus_txn *txn, void *data)
{
    (void)txn, (void)data;
    return TAURUS_ROLLBACK;
}

/* clang's UBSan sees a walk over an access set that was never allocated. */
static void a_workers_first_transaction_may_touch_nothing(void **state)
{
    struct fixture *f = *state;
    fixture_open(f);
    assert_int_equal(run_step(f, touch_nothing, NULL), TAURUS_ROLLBACK);
}

static void a_transaction_sees_its_own_writes(void **state)
{
    struct fixture *f = *state;
    fixture_open(f);
    int failed_line = 0;
    taurus_status status = run_step(f, use_own_writes, &failed_line);
    assert_int_equal(failed_line, 0);
    assert_ok(status);
    assert_ok(taurus_worker_close(f->worker));
    assert_int_equal(rows_in(f->db, NOTES), 1);
}

static void a_reply_is_refused_or_padded_and_survives_a_rollback(void **state)
{
    struct fixture *f = *state;
    fixture_open(f);
    struct gift gift = {1, 0x0201};
    uint8_t narrow[2] = {9, 9};
    assert_int_equal(taurus_call(f->worker, GIVE, &gift, sizeof gift, narrow, 1), TAURUS_INVALID);
    assert_memory_equal(narrow, ((uint8_t[]){0, 9}), 2);

    gift.coins = -0x0202;
    int64_t wide[2] = {9, 9};
    assert_int_equal(taurus_call(f->worker, GIVE, &gift, sizeof gift, wide, sizeof wide),
                     TAURUS_ROLLBACK);
    assert_memory_equal(wide, ((int64_t[]){-1, 0}), sizeof wide);
    assert_int_equal(give(f->worker, 1, 0), 0x0201);
}

enum { REQUESTS = 3000, IN_FLIGHT = 100 };

/* Every third request is an overdraft of 10^6, and the others each give one coin. */
static void check_outcomes(void *context, const taurus_outcome *outcomes, size_t count)
{
    uint64_t *next = context;
    for (size_t i = 0; i < count; i++, ++*next) {
        bool overdraft = *next % 3 == 2;
        int64_t coins, before = (int64_t)(*next - *next / 3);
        assert_int_equal(outcomes[i].tag, ~*next);
        assert_int_equal(outcomes[i].status, overdraft ? TAURUS_ROLLBACK : TAURUS_OK);
        assert_int_equal(outcomes[i].wrote, !overdraft);
        assert_int_equal(outcomes[i].result_size, sizeof coins);
        memcpy(&coins, outcomes[i].result, sizeof coins);
        assert_int_equal(coins, before + (overdraft ? -1000000 : 1));
    }
}

static void outcomes_reach_the_callback_in_order(void **state)
{
    struct fixture *f = *state;
    f->db = defined_handle(f->dir.text);
    assert_ok(taurus_set(f->db, "in-flight", "100"));
    fixture_open(f);
    uint64_t seen = 0;
    taurus_worker *worker;
    assert_ok(taurus_worker_open(f->db, check_outcomes, &seen, &worker));

    static const struct gift coin = {1, 1}, overdraft = {1, -1000000};
    static taurus_request requests[REQUESTS];
    for (uint64_t i = 0; i < REQUESTS; i++)
        requests[i] = (taurus_request){GIVE, sizeof coin, i % 3 == 2 ? &overdraft : &coin, ~i};
    assert_ok(taurus_submit(worker, requests, 0));
    assert_ok(taurus_submit(worker, requests, 1000));
    assert_int_equal(taurus_submitted(worker), 1000);
    assert_in_range(seen, 1000 - IN_FLIGHT, 1000);
    assert_ok(taurus_wait(worker, TAURUS_FOREVER));
    assert_int_equal(taurus_acknowledged(worker), 1000);
    assert_int_equal(seen, 1000);

    assert_ok(taurus_submit(worker, requests + 1000, 500));
    give(worker, 2, 1);
    assert_int_equal(seen, 1500);
    assert_ok(taurus_submit(worker, requests + 1500, 500));
    while (seen < 2000)
        assert_ok(taurus_poll(worker));
    assert_ok(taurus_submit(worker, requests + 2000, 1000));
    assert_ok(taurus_worker_close(worker));
    assert_int_equal(seen, REQUESTS);
}

struct largest {
    taurus_table table;
    uint8_t key[TAURUS_MAX_KEY], row[TAURUS_MAX_ROW];
};

static taurus_status insert_largest(taurus_txn *txn, void *data)
{
    struct largest *largest = data;
    return taurus_insert(txn, largest->table, largest->key, largest->row);
}

static taurus_status compare_largest(taurus_txn *txn, void *data)
{
    struct largest *largest = data;
    const void *row;
    taurus_status status = taurus_read(txn, largest->table, largest->key, &row);
    if (status != TAURUS_OK)
        return status;
    if (memcmp(row, largest->row, sizeof largest->row) != 0)
        return TAURUS_ROLLBACK;
    return taurus_reply(txn, row, TAURUS_MAX_RESULT);
}

static void the_largest_key_row_and_reply_work(void **state)
{
    struct fixture *f = *state;
    static struct largest largest;
    memset(largest.key, 0xff, sizeof largest.key);
    for (size_t i = 0; i < sizeof largest.row; i++)
        largest.row[i] = (uint8_t)(i % 251);
    taurus_table_def def = {.name = "big", .key_size = TAURUS_MAX_KEY, .row_size = TAURUS_MAX_ROW};
    for (int life = 0; life < 2; life++) {
        f->db = defined_handle(f->dir.text);
        assert_ok(taurus_define_table(f->db, &def, &largest.table));
        fixture_open(f);
        assert_int_equal(run_step(f, insert_largest, &largest),
                         life ? TAURUS_DUPLICATE : TAURUS_OK);
        assert_ok(run_step(f, compare_largest, &largest));
        fixture_close(f);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        API_TEST(scans_keep_to_their_bounds_and_order),
        API_TEST(an_index_follows_its_table),
        API_TEST(a_workers_first_transaction_may_touch_nothing),
        API_TEST(a_transaction_sees_its_own_writes),
        API_TEST(a_reply_is_refused_or_padded_and_survives_a_rollback),
        API_TEST(outcomes_reach_the_callback_in_order),
        API_TEST(the_largest_key_row_and_reply_work),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
