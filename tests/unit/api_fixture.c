#include "tests/unit/api_fixture.h"

#include "tests/support/must.h"

int fixture_set_up(void **state)
{
    struct fixture *f = *state = must_allocate(sizeof *f);
    int result = scratch_set_up(&f->root);
    f->dir = scratch_path(&f->root, "db");
    return result;
}

int fixture_tear_down(void **state)
{
    struct fixture *f = *state;
    taurus_free(f->db);
    int result = scratch_tear_down(&f->root);
    free(f);
    return result;
}

taurus_db *bare_handle(const char *dir)
{
    taurus_db *db = taurus_new();
    assert_non_null(db);
    assert_ok(taurus_set(db, "dir", dir));
    assert_ok(taurus_set(db, "threads", "2"));
    assert_ok(taurus_set(db, "log-buffer", "4M"));
    taurus_status status = taurus_set(db, "logs", "2");
    assert_true(status == TAURUS_OK || status == TAURUS_NOT_FOUND);
    return db;
}

taurus_table_def people_table(void)
{
    static const taurus_column columns[] = {
        {.name = "id", .type = TAURUS_UINT, .size = 8, .in_key = true},
        {.name = "age", .type = TAURUS_INT, .offset = offsetof(struct person, age), .size = 4},
        {.name = "city", .type = TAURUS_TEXT, .offset = offsetof(struct person, city), .size = 12},
    };
    return (taurus_table_def){.name = "people",
                              .key_size = 8,
                              .row_size = sizeof(struct person),
                              .ordered = true,
                              .columns = columns,
                              .column_count = 3};
}

taurus_status add_ascending_index(taurus_db *db, const char *name, taurus_table table,
                                  const char *const *columns, uint32_t count, taurus_table *index)
{
    taurus_index_column named[TAURUS_MAX_INDEX_COLUMNS] = {0};
    assert_in_range(count, 1, TAURUS_MAX_INDEX_COLUMNS);
    for (uint32_t i = 0; i < count; i++)
        named[i].name = columns[i];
    taurus_index_def def = {name, table, named, .column_count = count};
    return taurus_add_index(db, &def, index);
}

void define_tables(taurus_db *db)
{
    taurus_table_def people = people_table();
    taurus_table_def notes = {.name = "notes", .key_size = 8, .row_size = 8};
    taurus_table table;
    assert_ok(taurus_define_table(db, &people, &table));
    assert_ok(
        add_ascending_index(db, "by_city", table, (const char *[]){"city", "age"}, 2, &table));
    assert_ok(taurus_define_table(db, &notes, &table));
    assert_int_equal(table, NOTES);
}

struct step {
    step_fn *run;
    void *data;
};

static taurus_status step_procedure(taurus_txn *txn, const void *args, size_t size, void *context)
{
    (void)size, (void)context;
    struct step step;
    memcpy(&step, args, sizeof step);
    return step.run(txn, step.data);
}

taurus_status insert_person(taurus_txn *txn, uint64_t id, const char *city, int32_t age)
{
    struct person person = {.age = age};
    snprintf(person.city, sizeof person.city, "%s", city);
    taurus_put_key(&id, sizeof id, id);
    return taurus_insert(txn, PEOPLE, &id, &person);
}

static taurus_status give_procedure(taurus_txn *txn, const void *args, size_t size, void *context)
{
    (void)size, (void)context;
    struct gift gift;
    memcpy(&gift, args, sizeof gift);
    taurus_status status = insert_person(txn, gift.id, "nowhere", 0);
    if (status != TAURUS_OK && status != TAURUS_DUPLICATE)
        return status;

    uint64_t key;
    void *bytes;
    taurus_put_key(&key, sizeof key, gift.id);
    status = taurus_update(txn, PEOPLE, &key, offsetof(struct person, coins), 8, &bytes, NULL);
    if (status != TAURUS_OK)
        return status;
    int64_t *coins = bytes;
    *coins += gift.coins;
    status = taurus_reply(txn, coins, sizeof *coins);
    return status == TAURUS_OK && *coins < 0 ? TAURUS_ROLLBACK : status;
}

void define_procedures(taurus_db *db)
{
    taurus_procedure_def step = {
        .name = "step", .run = step_procedure, .flags = TAURUS_DETERMINISTIC};
    taurus_procedure_def gift = {
        .name = "give", .version = 1, .run = give_procedure, .flags = TAURUS_DETERMINISTIC};
    taurus_procedure procedure;
    assert_ok(taurus_define_procedure(db, &step, &procedure));
    assert_ok(taurus_define_procedure(db, &gift, &procedure));
    assert_int_equal(procedure, GIVE);
}

taurus_db *defined_handle(const char *dir)
{
    taurus_db *db = bare_handle(dir);
    define_tables(db);
    define_procedures(db);
    return db;
}

void fixture_open(struct fixture *f)
{
    if (!f->db)
        f->db = defined_handle(f->dir.text);
    if (taurus_open(f->db) != TAURUS_OK)
        fail_msg("%s", taurus_error(f->db));
    assert_ok(taurus_worker_open(f->db, NULL, NULL, &f->worker));
}

void fixture_close(struct fixture *f)
{
    if (f->worker)
        assert_ok(taurus_worker_close(f->worker));
    f->worker = NULL;
    assert_ok(taurus_close(f->db));
    taurus_free(f->db);
    f->db = NULL;
}

taurus_status run_step(struct fixture *f, step_fn *step, void *data)
{
    return taurus_call(f->worker, STEP, &(struct step){step, data}, sizeof(struct step), NULL, 0);
}

int64_t give(taurus_worker *worker, uint64_t id, int64_t coins)
{
    struct gift gift = {id, coins};
    assert_ok(taurus_call(worker, GIVE, &gift, sizeof gift, &coins, sizeof coins));
    return coins;
}

uint64_t stat_of(taurus_db *db, const char *name)
{
    uint64_t value = 0;
    assert_ok(taurus_stat(db, name, &value));
    return value;
}

static bool count_row(void *context, const void *key, const void *row)
{
    (void)key, (void)row;
    ++*(uint64_t *)context;
    return true;
}

uint64_t rows_in(taurus_db *db, taurus_table table)
{
    uint64_t count = 0;
    assert_ok(taurus_each_row(db, table, count_row, &count));
    return count;
}

void expect_error(taurus_status status, taurus_status expected, const char *message,
                  const char *word, const char *file, int line)
{
    if (status == expected && strstr(message, word))
        return;
    print_error("expected %s naming '%s', got %s: %s\n", taurus_status_name(expected), word,
                taurus_status_name(status), message);
    _fail(file, line);
}
