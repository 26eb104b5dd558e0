/* Each wrong call returns an error that names its cause, and leaves the database as it was. */
#include "tests/unit/api_fixture.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define assert_invalid(db, call, word) assert_db_error(db, call, TAURUS_INVALID, word)
#define assert_refused(f, call, word) assert_worker_error((f)->worker, call, TAURUS_INVALID, word)

static void bad_options_are_named(void **state)
{
    struct fixture *f = *state;
    taurus_db *db = f->db = bare_handle(f->dir.text);
    assert_db_error(db, taurus_set(db, "colour", "red"), TAURUS_NOT_FOUND, "colour");
    assert_invalid(db, taurus_set(db, "threads", "many"), "many");
    assert_invalid(db, taurus_set(db, "threads", "0"), "threads");
    assert_invalid(db, taurus_set(db, "mode", "sideways"), "sideways");
    assert_invalid(db, taurus_set(db, "log-buffer", "99999999999999999999"), "log-buffer");
    assert_invalid(db, taurus_set(db, "dir", ""), "dir");
    uint64_t value;
    assert_int_equal(taurus_stat(db, "colour", &value), TAURUS_NOT_FOUND);
    assert_null(taurus_get(db, "colour"));
}

static void bad_tables_are_named(void **state)
{
    struct fixture *f = *state;
    taurus_db *db = f->db = defined_handle(f->dir.text);
    char long_name[TAURUS_MAX_NAME + 2] = {0};
    memset(long_name, 'n', TAURUS_MAX_NAME + 1);
    taurus_column outside = {.name = "outside", .offset = 6, .size = 4};
    taurus_column wrapped = {.name = "wrapped", .offset = UINT32_MAX, .size = 4};
    taurus_column odd = {.name = "odd", .type = TAURUS_INT, .size = 3};
    const struct {
        taurus_table_def def;
        const char *word;
    } cases[] = {
        {{.name = "wide", .key_size = 8, .row_size = TAURUS_MAX_ROW + 1}, "row"},
        {{.name = "t", .key_size = TAURUS_MAX_KEY + 1, .row_size = 8}, "key"},
        {{.name = "t", .key_size = 0, .row_size = 8}, "key"},
        {{.name = "t", .key_size = 8, .row_size = 8, .partition_bytes = 9}, "partition"},
        {{.name = "t", .key_size = 8, .row_size = 8, .reserved = {0, 1}}, "reserved"},
        {{.name = "t", .key_size = 8, .row_size = 8, .columns = &outside, 1}, "outside"},
        {{.name = "t", .key_size = 8, .row_size = 8, .columns = &wrapped, 1}, "wrapped"},
        {{.name = "t", .key_size = 8, .row_size = 8, .columns = &odd, 1}, "odd"},
        {{.name = "people", .key_size = 8, .row_size = 8}, "people"},
        {{.name = long_name, .key_size = 8, .row_size = 8}, "name"},
        {{.name = NULL, .key_size = 8, .row_size = 8}, "name"},
    };
    taurus_table table;
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        assert_invalid(db, taurus_define_table(db, &cases[i].def, &table), cases[i].word);

    const char *height[] = {"height"};
    assert_invalid(db, add_ascending_index(db, "i", PEOPLE, height, 1, &table), "height");
    assert_invalid(db, add_ascending_index(db, "i", 77, height, 1, &table), "77");
    taurus_index_def wide = {"i", PEOPLE, (taurus_index_column[17]){{0}}, .column_count = 17};
    assert_invalid(db, taurus_add_index(db, &wide, &table), "16 columns");
    assert_int_equal(taurus_table_count(db), 3);
    assert_null(taurus_table_info(db, BY_CITY));
    assert_null(taurus_table_info(db, 3));
    fixture_open(f);
}

static taurus_status do_nothing(taurus_txn *txn, const void *args, size_t size, void *context)
{
    (void)txn, (void)args, (void)size, (void)context;
    return TAURUS_OK;
}

static void bad_procedures_are_named(void **state)
{
    struct fixture *f = *state;
    taurus_db *db = f->db = defined_handle(f->dir.text);
    taurus_procedure_def twice = {.name = "give", .version = 1, .run = do_nothing};
    taurus_procedure_def empty = {.name = "hollow"};
    taurus_procedure procedure;
    assert_invalid(db, taurus_define_procedure(db, &twice, &procedure), "give");
    assert_invalid(db, taurus_define_procedure(db, &empty, &procedure), "hollow");
    taurus_procedure_def dirty = {.name = "dirty", .run = do_nothing, .reserved = {0, 0, 1}};
    assert_invalid(db, taurus_define_procedure(db, &dirty, &procedure), "reserved");
    taurus_procedure_def flagged = {.name = "flagged", .run = do_nothing, .flags = 1};
    assert_invalid(db, taurus_define_procedure(db, &flagged, &procedure), "unknown flags");
}

static void the_counts_of_tables_and_procedures_are_limited(void **state)
{
    struct fixture *f = *state;
    taurus_db *db = f->db = bare_handle(f->dir.text);
    char name[16];
    uint32_t handle;
    taurus_table_def table = {.name = name, .key_size = 8, .row_size = 8};
    for (int i = 0; snprintf(name, sizeof name, "t%d", i), i < TAURUS_MAX_TABLES; i++)
        assert_ok(taurus_define_table(db, &table, &handle));
    assert_invalid(db, taurus_define_table(db, &table, &handle), "256");

    taurus_procedure_def procedure = {.name = "p", .run = do_nothing};
    for (; procedure.version < TAURUS_MAX_PROCEDURES; procedure.version++)
        assert_ok(taurus_define_procedure(db, &procedure, &handle));
    assert_invalid(db, taurus_define_procedure(db, &procedure, &handle), "1024");
    fixture_open(f);
    assert_ok(taurus_call(f->worker, TAURUS_MAX_PROCEDURES - 1, NULL, 0, NULL, 0));
}

static void calls_out_of_order_are_refused(void **state)
{
    struct fixture *f = *state;
    taurus_db *db = f->db = defined_handle(f->dir.text);
    taurus_worker *worker;
    assert_invalid(db, taurus_worker_open(db, NULL, NULL, &worker), "open");
    assert_invalid(db, taurus_checkpoint(db), "open");

    fixture_open(f);
    taurus_table_def late = {.name = "late", .key_size = 8, .row_size = 8};
    taurus_table table;
    uint64_t digest;
    assert_invalid(db, taurus_define_table(db, &late, &table), "open");
    assert_invalid(db, taurus_set(db, "threads", "1"), "open");
    assert_invalid(db, taurus_open(db), "open");
    assert_invalid(db, taurus_digest(db, &digest), "worker");
    assert_invalid(db, taurus_close(db), "worker");
    assert_int_equal(give(f->worker, 1, 5), 5);

    assert_ok(taurus_worker_close(f->worker));
    assert_invalid(db, taurus_load(db, "absent", NULL, 0), "absent");
    assert_ok(taurus_close(db));
    assert_invalid(db, taurus_worker_open(db, NULL, NULL, &worker), "open");
}

static void a_bad_request_stops_its_whole_batch(void **state)
{
    struct fixture *f = *state;
    fixture_open(f);
    struct gift gift = {1, 5};
    taurus_request batch[] = {{GIVE, sizeof gift, &gift, 0}, {77, 0, NULL, 0}};
    assert_refused(f, taurus_submit(f->worker, batch, 2), "77");
    assert_refused(f, taurus_call(f->worker, NO_PROCEDURE, NULL, 0, NULL, 0), "procedure");

    static char huge[TAURUS_MAX_ARGS + 1];
    batch[1] = (taurus_request){GIVE, sizeof huge, huge, 0};
    assert_refused(f, taurus_submit(f->worker, batch, 2), "argument");
    assert_refused(f, taurus_call(f->worker, GIVE, &gift, (1ULL << 32) + 16, NULL, 0), "argument");
    assert_int_equal(taurus_submitted(f->worker), 0);

    memcpy(huge, &gift, sizeof gift);
    assert_ok(taurus_call(f->worker, GIVE, huge, TAURUS_MAX_ARGS, NULL, 0));
    assert_int_equal(give(f->worker, 1, 0), 5);
}

enum mistake {
    UNKNOWN_TABLE,
    PAST_THE_ROW,
    WRAPPED_RANGE,
    WRITE_TO_INDEX,
    SCAN_OF_HASHED,
    LONG_BOUND,
    LONG_REPLY,
};

static bool visit_nothing(void *context, const void *key, const void *row)
{
    (void)context, (void)key, (void)row;
    return true;
}

/* Writes a row, makes a mistake, and then claims that all is well. */
static taurus_status make_mistake(taurus_txn *txn, void *data)
{
    static const char zeros[TAURUS_MAX_RESULT + 1];
    const void *row;
    void *bytes;
    taurus_status status = insert_person(txn, 0, "Oslo", 30);
    if (status != TAURUS_OK)
        return status;
    switch (*(enum mistake *)data) {
    case UNKNOWN_TABLE:
        taurus_read(txn, 77, zeros, &row);
        break;
    case PAST_THE_ROW:
        taurus_update(txn, PEOPLE, zeros, sizeof(struct person) - 4, 8, &bytes, NULL);
        break;
    case WRAPPED_RANGE:
        taurus_update(txn, PEOPLE, zeros, UINT32_MAX, 8, &bytes, NULL);
        break;
    case WRITE_TO_INDEX:
        taurus_insert(txn, BY_CITY, zeros, zeros);
        break;
    case SCAN_OF_HASHED:
        taurus_scan(txn, NOTES, NULL, NULL, 0, 0, visit_nothing, NULL);
        break;
    case LONG_BOUND:
        taurus_scan(txn, PEOPLE, zeros, zeros, 9, 0, visit_nothing, NULL);
        break;
    case LONG_REPLY:
        taurus_reply(txn, zeros, sizeof zeros);
        break;
    }
    return TAURUS_OK;
}

static void a_mistake_in_a_procedure_leaves_no_trace(void **state)
{
    static const char *const words[] = {
        [UNKNOWN_TABLE] = "77",       [PAST_THE_ROW] = "people",  [WRAPPED_RANGE] = "people",
        [WRITE_TO_INDEX] = "by_city", [SCAN_OF_HASHED] = "notes", [LONG_BOUND] = "people",
        [LONG_REPLY] = "65536",
    };
    struct fixture *f = *state;
    fixture_open(f);
    for (enum mistake mistake = UNKNOWN_TABLE; mistake <= LONG_REPLY; mistake++)
        assert_refused(f, run_step(f, make_mistake, &mistake), words[mistake]);
    assert_ok(taurus_worker_close(f->worker));
    assert_int_equal(rows_in(f->db, PEOPLE), 0);
    assert_int_equal(stat_of(f->db, "total_writes"), 0);
}

static taurus_status insert_first_person(taurus_txn *txn, void *data)
{
    (void)data;
    return insert_person(txn, 1, "Oslo", 30);
}

static void a_duplicate_key_is_named(void **state)
{
    struct fixture *f = *state;
    fixture_open(f);
    give(f->worker, 1, 5);
    assert_worker_error(f->worker, run_step(f, insert_first_person, NULL), TAURUS_DUPLICATE,
                        "'step' returned: duplicate");
    assert_int_equal(give(f->worker, 1, 0), 5);
}

static void assert_reopening_fails(struct fixture *f, const char *word)
{
    define_procedures(f->db);
    assert_invalid(f->db, taurus_open(f->db), word);
    taurus_free(f->db);
    f->db = NULL;
}

static void a_changed_table_is_named_on_reopening(void **state)
{
    struct fixture *f = *state;
    fixture_open(f);
    give(f->worker, 1, 5);
    fixture_close(f);

    enum { ROW_SIZE, KEY_SIZE, HASHED, PARTITION, INDEX_COLUMNS, NO_INDEX, NO_NOTES };
    for (int change = ROW_SIZE; change <= NO_NOTES; change++) {
        taurus_table_def people = people_table();
        taurus_table_def notes = {.name = "notes", .key_size = 8, .row_size = 8};
        people.row_size += change == ROW_SIZE;
        people.key_size += change == KEY_SIZE;
        people.ordered = change != HASHED;
        people.partition_bytes = change == PARTITION;
        const char *columns[] = {"city", "age"};
        taurus_table table;
        f->db = bare_handle(f->dir.text);
        assert_ok(taurus_define_table(f->db, &people, &table));
        if (change != NO_INDEX)
            assert_ok(add_ascending_index(f->db, "by_city", table, columns,
                                          change == INDEX_COLUMNS ? 1 : 2, &table));
        if (change != NO_NOTES)
            assert_ok(taurus_define_table(f->db, &notes, &table));
        assert_reopening_fails(f, change < INDEX_COLUMNS ? "people"
                                  : change < NO_NOTES    ? "by_city"
                                                         : "notes");
    }
    fixture_open(f);
    assert_int_equal(give(f->worker, 1, 0), 5);
}

static void assert_open_fails(const char *dir, const char *mode, taurus_status expected)
{
    taurus_db *db = defined_handle(dir);
    assert_ok(taurus_set(db, "mode", mode));
    assert_db_error(db, taurus_open(db), expected, dir);
    taurus_free(db);
}

static void the_directory_is_named_when_it_cannot_be_opened(void **state)
{
    struct fixture *f = *state;
    assert_open_fails(f->dir.text, "existing", TAURUS_NO_DATABASE);
    assert_open_fails(f->dir.text, "read-only", TAURUS_NO_DATABASE);
    fixture_open(f);
    assert_open_fails(f->dir.text, "open", TAURUS_BUSY);
    assert_open_fails(f->dir.text, "replace", TAURUS_BUSY);
    give(f->worker, 1, 5);
    fixture_close(f);
    assert_open_fails(f->dir.text, "create", TAURUS_EXISTS);

    f->db = defined_handle(f->dir.text);
    assert_ok(taurus_set(f->db, "mode", "read-only"));
    fixture_open(f);
    struct gift gift = {1, 1};
    assert_refused(f, taurus_call(f->worker, GIVE, &gift, sizeof gift, NULL, 0), "read-only");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        API_TEST(bad_options_are_named),
        API_TEST(bad_tables_are_named),
        API_TEST(bad_procedures_are_named),
        API_TEST(the_counts_of_tables_and_procedures_are_limited),
        API_TEST(calls_out_of_order_are_refused),
        API_TEST(a_bad_request_stops_its_whole_batch),
        API_TEST(a_mistake_in_a_procedure_leaves_no_trace),
        API_TEST(a_duplicate_key_is_named),
        API_TEST(a_changed_table_is_named_on_reopening),
        API_TEST(the_directory_is_named_when_it_cannot_be_opened),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
