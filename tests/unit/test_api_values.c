/* Keys and values at their limits, and the calls that came with them. */
#include "tests/support/must.h"
#include "tests/unit/api_fixture.h"

struct letter {
    uint64_t sent;
    taurus_value subject, body;
};

enum { MAP, LETTERS, BY_SUBJECT, SERIALS };
enum { RUN_STEP, UNREPEATABLE };

static step_fn *next_step;

static taurus_status run_next_step(taurus_txn *txn, const void *args, size_t size, void *context)
{
    (void)args, (void)size;
    return next_step(txn, context);
}

static void open_with(struct fixture *f, const char *checkpoint_on_close)
{
    static const taurus_column COLUMNS[] = {TAURUS_COLUMN(struct letter, sent, TAURUS_UINT),
                                            TAURUS_COLUMN(struct letter, subject, TAURUS_STRING),
                                            TAURUS_COLUMN(struct letter, body, TAURUS_BLOB)};
    taurus_db *db = f->db = bare_handle(f->dir.text);
    taurus_table_def map = {"map", TAURUS_VARYING, TAURUS_VARYING, .ordered = true};
    taurus_table_def letters = {"letters", 1, sizeof(struct letter), .columns = COLUMNS, 3};
    taurus_index_def by_subject = {"by_subject", LETTERS,
                                   (taurus_index_column[]){{"subject", false}, {"sent", false}}, 2,
                                   .unique = true};
    assert_ok(taurus_set(db, "log-buffer", "16M"));
    assert_ok(taurus_set(db, "checkpoint-on-close", checkpoint_on_close));
    assert_ok(taurus_define_table(db, &map, NULL));
    assert_ok(taurus_define_table(db, &letters, NULL));
    assert_ok(taurus_add_index(db, &by_subject, NULL));
    assert_ok(taurus_define_sequence(db, "serials", NULL));
    taurus_procedure_def step = {"step", .run = run_next_step, .context = f,
                                 .flags = TAURUS_DETERMINISTIC};
    assert_ok(taurus_define_procedure(db, &step, NULL));
    step.name = "unrepeatable";
    step.flags = 0;
    assert_ok(taurus_define_procedure(db, &step, NULL));
    fixture_open(f);
}

static taurus_txn *begin(struct fixture *f)
{
    taurus_txn *txn;
    assert_ok(taurus_begin(f->worker, &txn));
    return txn;
}

static void expect_stored(struct fixture *f, taurus_value key, taurus_value expected)
{
    taurus_txn *txn = begin(f);
    const void *row;
    assert_ok(taurus_read(txn, MAP, &key, &row));
    assert_int_equal(((const taurus_value *)row)->size, expected.size);
    assert_true(!memcmp(((const taurus_value *)row)->data, expected.data, expected.size));
    assert_ok(taurus_commit(txn));
}

static void a_value_grows_and_shrinks(void **state)
{
    struct fixture *f = *state;
    static const size_t SIZES[] = {0, 1, 129, 200000, 16 << 20, 5, 0};
    uint8_t *bytes = must_allocate(16 << 20);
    for (size_t at = 0; at < 16 << 20; at += 997)
        bytes[at] = (uint8_t)(at + 1);
    taurus_value key = {bytes, TAURUS_MAX_VARYING_KEY};
    open_with(f, "off");
    for (size_t i = 0; i < COUNT_OF(SIZES); i++) {
        taurus_value value = {bytes, SIZES[i]};
        taurus_txn *txn = begin(f);
        assert_ok(taurus_put(txn, MAP, &key, &value));
        assert_ok(taurus_commit(txn));
        for (int from_checkpoint = 0; SIZES[i] == 16 << 20 && from_checkpoint < 2;
             from_checkpoint++) {
            fixture_close(f);
            open_with(f, "on");
            assert_int_equal(stat_of(f->db, "replayed") == 0, from_checkpoint);
        }
        expect_stored(f, key, value);
    }
    assert_ok(taurus_worker_close(f->worker));
    assert_in_range(stat_of(f->db, "memory_bytes"), 0, MIB);
    free(bytes);
}

static void expect_refusal(struct fixture *f, taurus_txn *txn, taurus_status status,
                           const char *words)
{
    assert_worker_error(f->worker, status, TAURUS_INVALID, words);
    assert_worker_error(f->worker, taurus_commit(txn), TAURUS_INVALID, words);
}

/* Each comes after a sound write, which must go with it. */
#define assert_refused(f, call, words)                                                             \
    do {                                                                                           \
        taurus_txn *txn = begin(f);                                                                \
        assert_ok(taurus_put(txn, LETTERS, "a", &(struct letter){.subject = taurus_text("a")}));   \
        expect_refusal(f, txn, call, words);                                                       \
    } while (0)

static void what_is_too_long_is_named_and_changes_nothing(void **state)
{
    struct fixture *f = *state;
    open_with(f, "on");
    char *bytes = must_allocate(TAURUS_MAX_VALUES + 1);
    taurus_value key = {bytes, 1}, long_key = {bytes, TAURUS_MAX_VARYING_KEY + 1};
    taurus_value whole = {bytes, TAURUS_MAX_VALUES}, too_much = {bytes, TAURUS_MAX_VALUES + 1};
    const uint32_t body = offsetof(struct letter, body);
    void *lent;
    taurus_cursor cursor;
    assert_refused(f, taurus_put(txn, MAP, &long_key, &key), "key of 1025 bytes");
    assert_refused(f, taurus_read(txn, MAP, &long_key, NULL), "key of 1025 bytes");
    assert_refused(f, taurus_put(txn, MAP, &key, &too_much), "value of 33554433 bytes");
    assert_refused(f, taurus_put(txn, MAP, &key, &(taurus_value){NULL, 1}), "no data");
    assert_refused(f, taurus_change(txn, LETTERS, "a", body, sizeof whole, &whole), "together");
    assert_refused(f, taurus_put(txn, LETTERS, "b", &(struct letter){.subject = long_key}),
                   "by_subject");
    assert_refused(f, taurus_update(txn, LETTERS, "a", body, sizeof whole, &lent, NULL),
                   "taurus_change");
    assert_refused(f, taurus_change(txn, LETTERS, "a", body, 8, bytes), "whole");
    assert_refused(f, taurus_cursor_open(txn, MAP, &(taurus_range){.after = long_key}, &cursor),
                   "mark");
    assert_refused(f,
                   taurus_cursor_open(txn, BY_SUBJECT,
                                      &(taurus_range){(taurus_value[]){key, key}, .low_count = 2},
                                      &cursor),
                   "value 2");
    assert_refused(f, taurus_next_value(txn, LETTERS, &(uint64_t){0}), "not a sequence");
    assert_ok(taurus_worker_close(f->worker));
    assert_int_equal(rows_in(f->db, MAP) + rows_in(f->db, LETTERS), 0);
    assert_int_equal(stat_of(f->db, "log_bytes"), 0);
    free(bytes);
}

static taurus_status set_sent(taurus_txn *txn, const char *key, uint64_t sent)
{
    void *bytes;
    taurus_status status = taurus_update(txn, LETTERS, key, 0, sizeof sent, &bytes, NULL);
    if (status == TAURUS_OK)
        memcpy(bytes, &sent, sizeof sent);
    return status;
}

static void lent_columns_are_judged_at_the_commit(void **state)
{
    struct fixture *f = *state;
    open_with(f, "on");
    taurus_txn *txn = begin(f);
    assert_ok(taurus_insert(txn, LETTERS, "a", &(struct letter){.sent = 1}));
    assert_ok(taurus_insert(txn, LETTERS, "b", &(struct letter){.sent = 2}));
    assert_ok(taurus_commit(txn));
    txn = begin(f);
    assert_ok(set_sent(txn, "a", 2));
    assert_worker_error(f->worker, taurus_commit(txn), TAURUS_DUPLICATE, "by_subject");
    txn = begin(f);
    assert_ok(set_sent(txn, "a", 2));
    assert_ok(set_sent(txn, "b", 1));
    assert_ok(taurus_commit(txn));
    assert_int_equal(stat_of(f->db, "total_writes"), 2);
}

static uint64_t drawn;

/* What it writes depends on more than its arguments. */
static taurus_status draw_and_stamp(taurus_txn *txn, void *data)
{
    static uint64_t runs;
    static const char LONG_REPLY[50000] = "reply";
    taurus_value key = taurus_text("runs");
    (void)data;
    runs++;
    assert_ok(taurus_next_value(txn, SERIALS, &drawn));
    assert_ok(taurus_put(txn, MAP, &key, &(taurus_value){&runs, sizeof runs}));
    return taurus_reply(txn, LONG_REPLY, sizeof LONG_REPLY);
}

static void a_procedure_that_is_not_deterministic_is_not_run_again(void **state)
{
    struct fixture *f = *state;
    next_step = draw_and_stamp;
    for (uint64_t opening = 1; opening <= 3; opening++) {
        taurus_value reply;
        open_with(f, "off");
        assert_int_equal(stat_of(f->db, "replayed"), opening - 1);
        assert_ok(taurus_ask(f->worker, UNREPEATABLE, NULL, 0, &reply));
        assert_int_equal(reply.size, 50000);
        assert_string_equal(reply.data, "reply");
        assert_int_equal(drawn, opening);
        expect_stored(f, taurus_text("runs"), (taurus_value){&opening, sizeof opening});
        fixture_close(f);
    }
}

static taurus_txn *kept;

static taurus_status keep_and_try_to_commit(taurus_txn *txn, void *data)
{
    struct fixture *f = data;
    kept = txn;
    assert_worker_error(f->worker, taurus_commit(txn), TAURUS_INVALID, "by what it returns");
    return TAURUS_OK;
}

static bool delete_through_kept(void *status, const void *key, const void *row)
{
    (void)row;
    *(taurus_status *)status = taurus_delete(kept, MAP, key);
    return false;
}

static void a_procedures_handle_is_refused_after_its_run(void **state)
{
    struct fixture *f = *state;
    open_with(f, "on");
    next_step = keep_and_try_to_commit;
    assert_ok(taurus_call(f->worker, RUN_STEP, NULL, 0, NULL, 0));
    assert_worker_error(f->worker, taurus_delete(kept, LETTERS, "a"), TAURUS_INVALID, "finished");

    /* It does not reach a later open transaction, even from inside one of that one's calls. */
    taurus_value word = taurus_text("word");
    taurus_status status = TAURUS_OK;
    taurus_txn *txn = begin(f);
    assert_ok(taurus_put(txn, MAP, &word, &word));
    assert_ok(taurus_scan(txn, MAP, NULL, NULL, 0, 0, delete_through_kept, &status));
    assert_worker_error(f->worker, status, TAURUS_INVALID, "finished");
    assert_ok(taurus_commit(txn));
    expect_stored(f, word, word);
}

static void bad_value_columns_are_named(void **state)
{
    struct fixture *f = *state;
    taurus_db *db = f->db = bare_handle(f->dir.text);
    const struct {
        uint32_t key_size, row_size;
        taurus_column columns[2];
        const char *words;
    } cases[] = {
        {8, 32, {{"a", TAURUS_BLOB, .size = 8}}, "taurus_value"},
        {8, 32, {{"a", TAURUS_BLOB, 4, .size = 16}}, "multiple of 8"},
        {16, 32, {{"a", TAURUS_STRING, .size = 16, .in_key = true}}, "TAURUS_VARYING"},
        {TAURUS_VARYING, 32, {{"a", TAURUS_UINT, .size = 8, .in_key = true}}, "varies"},
        {8, 32, {{"a", TAURUS_BLOB, .size = 16}, {"b", TAURUS_UINT, 8, .size = 8}}, "overlap"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        taurus_table_def def = {"t", cases[i].key_size, cases[i].row_size,
                                .columns = cases[i].columns,
                                .column_count = cases[i].columns[1].name ? 2 : 1};
        assert_db_error(db, taurus_define_table(db, &def, NULL), TAURUS_INVALID, cases[i].words);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        API_TEST(a_value_grows_and_shrinks),
        API_TEST(what_is_too_long_is_named_and_changes_nothing),
        API_TEST(lent_columns_are_judged_at_the_commit),
        API_TEST(a_procedure_that_is_not_deterministic_is_not_run_again),
        API_TEST(a_procedures_handle_is_refused_after_its_run),
        API_TEST(bad_value_columns_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
