/*
 * Random histories of a program that keeps all its calls, against a model. A row is a series of slots,
 * each of which has a number, a string or no name. A database goes through some of the releases.
 */
#include "system/testing.h"
#include "tests/support/disk.h"
#include "tests/support/rng.h"
#include "tests/unit/api_fixture.h"

#include <stdlib.h>
#include <time.h>

enum { HISTORIES = 150 / SWEEP_STRIDE, TABLES = 2, RELEASES = 7, SLOTS = 48, CALLS = 80, ROWS = 4 };

union slot {
    int64_t number;
    taurus_value string;
};

/* So few that they are used again and again. The last is only for swaps. */
static const char *const NAMES[] = {"a", "b", "c", "d", "e", "f", "g", "spare"};
static const char *const WORDS[] = {"", "one", "three", "seventeen"};
static const char *const TABLE_NAMES[] = {"t", "u"}, *const INDEX_NAMES[] = {"by_t", "by_u"};

struct call {
    const char *old_name, *name; /* an add has no old one */
    uint32_t slot;
};

/* A table in one release. */
struct form {
    uint32_t slot_count, call_count;
    taurus_column slots[SLOTS]; /* with a NULL name if it has none */
    int64_t fills[SLOTS];       /* a string's is its place in WORDS */
    struct call calls[CALLS];
    bool is_dropped, index_is_dropped;
};

struct trial {
    struct rng rng;
    struct form forms[RELEASES][TABLES];
    struct disk *disk;
    taurus_db *db;
    taurus_table handles[TABLES], indexes[TABLES];
    int64_t rows[TABLES][ROWS][SLOTS];
    uint32_t slot_counts[TABLES]; /* of the model's rows; 0 while there are none */
};

static uint64_t seed;

/* ---- Making a history ---- */

static const char *free_name(struct rng *rng, const struct form *form)
{
    const char *name = NAMES[rng_below(rng, COUNT_OF(NAMES) - 1)];
    for (uint32_t i = 0; i < form->slot_count; i++)
        if (form->slots[i].name == name)
            return NULL;
    return name;
}

static void name_slot(struct form *form, uint32_t slot, const char *name, taurus_type type,
                      uint32_t size)
{
    form->slots[slot] = (taurus_column){name, type, slot * sizeof(union slot), .size = size};
}

static void rename_slot(struct form *form, uint32_t slot, const char *name)
{
    form->calls[form->call_count++] = (struct call){form->slots[slot].name, name, slot};
    form->slots[slot].name = name;
}

/* It may leave a slot without a name after it. */
static void add_slot(struct rng *rng, struct form *form, const char *name)
{
    uint32_t slot = form->slot_count;
    bool is_string = rng_one_in(rng, 3);
    name_slot(form, slot, name, is_string ? TAURUS_STRING : TAURUS_INT,
              is_string ? sizeof(taurus_value) : RNG_PICK(rng, uint32_t, 1, 4, 8));
    form->fills[slot] = rng_below(rng, is_string ? COUNT_OF(WORDS) : 100);
    form->calls[form->call_count++] = (struct call){NULL, name, slot};
    form->slot_count += 1 + rng_one_in(rng, 3);
}

static bool was_ever_added(const struct form *form, const char *name)
{
    for (uint32_t i = 0; i < form->call_count; i++)
        if (!form->calls[i].old_name && form->calls[i].name == name)
            return true;
    return false;
}

static void change_at_random(struct rng *rng, struct form *form)
{
    uint32_t slot = rng_below(rng, form->slot_count), other = rng_below(rng, form->slot_count);
    const char *name = free_name(rng, form), *first = form->slots[slot].name,
               *second = form->slots[other].name;
    uint32_t choice = rng_below(rng, 40);
    if (choice < 2) {
        *(choice ? &form->index_is_dropped : &form->is_dropped) = true;
    } else if (choice < 8 && first && second && first != second) {
        rename_slot(form, slot, NAMES[COUNT_OF(NAMES) - 1]);
        rename_slot(form, other, first);
        rename_slot(form, slot, second);
    } else if (name && choice < 20) {
        add_slot(rng, form, name);
    } else if (name && first) {
        rename_slot(form, slot, name);
    } else if (name && !was_ever_added(form, name)) { /* or that add could be meant for this slot */
        name_slot(form, slot, name, TAURUS_INT, 8);
    }
}

static void make_history(struct trial *trial)
{
    for (uint32_t table = 0; table < TABLES; table++) {
        struct form form = {.slot_count = 3};
        name_slot(&form, 0, NAMES[0], TAURUS_INT, 8);
        for (uint32_t release = 0; release < RELEASES; release++) {
            trial->forms[release][table] = form;
            for (uint32_t n = rng_below(&trial->rng, 4); n > 0 && !form.is_dropped; n--)
                change_at_random(&trial->rng, &form);
        }
    }
}

/* ---- The program ---- */

static union slot slot_of(const taurus_column *column, int64_t value)
{
    union slot slot;
    memset(&slot, 0, sizeof slot);
    if (column->type == TAURUS_STRING)
        slot.string = taurus_text(WORDS[value]);
    else
        slot.number = value;
    return slot;
}

static void define(struct trial *trial, uint32_t table, const struct form *form)
{
    taurus_db *db = trial->db;
    taurus_table *handle = &trial->handles[table];
    taurus_column columns[SLOTS];
    taurus_table_def def = {TABLE_NAMES[table], 1, form->slot_count * sizeof(union slot),
                            .columns = columns};
    bool backwards = rng_one_in(&trial->rng, 2);
    for (uint32_t i = 0; i < form->slot_count; i++) {
        const taurus_column *column = &form->slots[backwards ? form->slot_count - 1 - i : i];
        if (column->name)
            columns[def.column_count++] = *column;
    }
    assert_ok(form->is_dropped ? taurus_drop(db, def.name, handle)
                               : taurus_define_table(db, &def, handle));
    for (const struct call *call = form->calls; call < form->calls + form->call_count; call++) {
        union slot fill = slot_of(&form->slots[call->slot], form->fills[call->slot]);
        assert_ok(call->old_name ? taurus_rename_column(db, *handle, call->old_name, call->name)
                                 : taurus_add_column(db, *handle, call->name, &fill));
    }
    taurus_index_column first = {form->slots[0].name, false};
    taurus_index_def index = {INDEX_NAMES[table], *handle, &first, .column_count = 1};
    assert_ok(form->index_is_dropped ? taurus_drop(db, index.name, &trial->indexes[table])
                                     : taurus_add_index(db, &index, &trial->indexes[table]));
}

struct bump {
    taurus_table table;
    uint32_t row;
};

static taurus_status bump(taurus_txn *txn, const void *args, size_t size, void *context)
{
    (void)context;
    struct bump at;
    void *number;
    memcpy(&at, args, size);
    taurus_status status =
        taurus_update(txn, at.table, &(uint8_t){(uint8_t)at.row}, 0, 8, &number, NULL);
    if (status == TAURUS_OK)
        ++*(int64_t *)number;
    return status;
}

/* ---- The model ---- */

static void expect_rows(struct trial *trial, taurus_txn *txn, uint32_t table,
                        const struct form *form)
{
    taurus_cursor cursor;
    if (!form->index_is_dropped)
        assert_ok(taurus_cursor_open(txn, trial->indexes[table], NULL, &cursor));
    for (uint32_t n = 0; n < ROWS; n++) {
        const void *key = &(uint8_t){(uint8_t)n}, *row;
        assert_ok(form->index_is_dropped ? taurus_read(txn, trial->handles[table], key, &row)
                                         : taurus_cursor_next(txn, cursor, &key, &row));
        int64_t *model = trial->rows[table][*(const uint8_t *)key];
        for (uint32_t i = 0; i < form->slot_count; i++) {
            if (i >= trial->slot_counts[table])
                model[i] = form->fills[i];
            union slot found = ((const union slot *)row)[i];
            if (form->slots[i].type != TAURUS_STRING) {
                assert_int_equal(found.number, model[i]);
                continue;
            }
            assert_int_equal(found.string.size, strlen(WORDS[model[i]]));
            assert_true(!model[i] ||
                        !memcmp(found.string.data, WORDS[model[i]], found.string.size));
        }
    }
}

static void write_row(struct trial *trial, taurus_txn *txn, uint32_t table, const struct form *form,
                      uint8_t key)
{
    union slot row[SLOTS];
    for (uint32_t i = 0; i < form->slot_count; i++) {
        bool is_string = form->slots[i].type == TAURUS_STRING;
        trial->rows[table][key][i] = rng_below(&trial->rng, is_string ? COUNT_OF(WORDS) : 100);
        row[i] = slot_of(&form->slots[i], trial->rows[table][key][i]);
    }
    assert_ok(taurus_put(txn, trial->handles[table], &key, row));
}

static void use_table(struct trial *trial, taurus_worker *worker, uint32_t table,
                      const struct form *form)
{
    taurus_txn *txn;
    bool has_rows = trial->slot_counts[table];
    assert_ok(taurus_begin(worker, &txn));
    if (has_rows)
        expect_rows(trial, txn, table, form);
    for (uint32_t key = 0; key < (has_rows ? 1 : ROWS); key++)
        write_row(trial, txn, table, form, (uint8_t)key);
    trial->slot_counts[table] = form->slot_count;
    assert_ok(taurus_commit(txn));
    struct bump at = {trial->handles[table], rng_below(&trial->rng, ROWS)};
    assert_ok(taurus_call(worker, 0, &at, sizeof at, NULL, 0));
    trial->rows[table][at.row][0]++;
}

/* One start of a release, which ends with a close or a kill. */
static void start(struct trial *trial, uint32_t release)
{
    const struct form *forms = trial->forms[release];
    taurus_db *db = trial->db = taurus_new();
    db_use_file_system(db, disk_fs(trial->disk));
    const char *options[][2] = {
        {"dir", "/db"}, {"logs", "1"}, {"log-buffer", "64K"}, {"threads", "1"}, {"epoch-ms", "1"}};
    for (size_t i = 0; i < COUNT_OF(options); i++)
        (void)taurus_set(db, options[i][0], options[i][1]);
    for (uint32_t table = 0; table < TABLES; table++)
        define(trial, table, &forms[table]);
    taurus_procedure_def procedure = {"bump", 1, bump, .flags = TAURUS_DETERMINISTIC};
    assert_ok(taurus_define_procedure(db, &procedure, NULL));
    if (taurus_open(db) != TAURUS_OK)
        fail_msg("release %u: %s", release, taurus_error(db));
    taurus_worker *worker;
    assert_ok(taurus_worker_open(db, NULL, NULL, &worker));
    for (uint32_t table = 0; table < TABLES; table++)
        if (!forms[table].is_dropped)
            use_table(trial, worker, table, &forms[table]);
    if (rng_one_in(&trial->rng, 2))
        disk_cut(trial->disk);
    taurus_free(db);
    disk_restart(trial->disk, CRASH_KILL);
}

static void any_release_opens_any_earlier_database(void **state)
{
    (void)state;
    static struct trial trial;
    for (uint32_t history = 0; history < HISTORIES; history++) {
        trial = (struct trial){.rng = {mix(seed, history)}, .disk = disk_new(seed)};
        make_history(&trial);
        for (uint32_t release = rng_below(&trial.rng, 3); release < RELEASES - 1;
             release += RNG_PICK(&trial.rng, uint32_t, 0, 1, 2, 3, RELEASES))
            start(&trial, release);
        for (int again = 0; again < 2; again++)
            start(&trial, RELEASES - 1);
        disk_free(trial.disk);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(any_release_opens_any_earlier_database)};
    const char *given = getenv("SEED");
    seed = given ? strtoull(given, NULL, 10) : (uint64_t)time(NULL);
    print_message("seed %llu\n", (unsigned long long)seed);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
