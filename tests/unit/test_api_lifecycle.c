/* Opening, loading, upgrading and closing, and being a good guest in the host's process. */
#include "tests/unit/api_fixture.h"

#include <dirent.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

enum { LOADED = 1000 };

static taurus_status load_notes(taurus_loading *loading, const void *params, size_t size,
                                uint32_t part, uint32_t parts, void *context)
{
    (void)context;
    uint64_t first;
    memcpy(&first, params, size);
    taurus_status status = TAURUS_OK;
    for (uint64_t key = first + part; key < first + LOADED && status == TAURUS_OK; key += parts)
        status = taurus_load_row(loading, NOTES, &key, &key);
    return status;
}

static taurus_db *open_with_loader(struct fixture *f)
{
    taurus_free(f->db);
    f->db = defined_handle(f->dir.text);
    assert_ok(taurus_set(f->db, "checkpoint-on-close", "off"));
    assert_ok(taurus_define_loader(f->db, &(taurus_loader_def){.name = "n", .run = load_notes}));
    assert_ok(taurus_open(f->db));
    return f->db;
}

static void a_load_is_durable_and_a_failed_one_leaves_nothing(void **state)
{
    struct fixture *f = *state;
    taurus_db *db = open_with_loader(f);
    assert_int_equal(stat_of(db, "created"), 1);
    assert_ok(taurus_load(db, "n", &(uint64_t){0}, 8));
    assert_ok(taurus_load(db, "n", &(uint64_t){LOADED}, 8));
    assert_db_error(db, taurus_load(db, "n", &(uint64_t){2 * LOADED - 1}, 8), TAURUS_DUPLICATE,
                    "notes");
    db = open_with_loader(f);
    assert_int_equal(stat_of(db, "created"), 0);
    assert_int_equal(rows_in(db, NOTES), 2 * LOADED);
}

/* Version 2 of "give" only takes note of the gift, in a table that version 1 did not have. */
static taurus_status give_v2(taurus_txn *txn, const void *args, size_t size, void *context)
{
    (void)size;
    return taurus_insert(txn, *(taurus_table *)context, args, (const char *)args + 8);
}

struct upgrade {
    taurus_table pledges;
    taurus_procedure give;
};

static void define_upgrade(struct fixture *f, struct upgrade *upgrade, bool keep_old_procedures)
{
    taurus_table_def table = {.name = "pledges", .key_size = 8, .row_size = 8};
    taurus_procedure_def v2 = {"give", 2, give_v2, .context = &upgrade->pledges,
                               .flags = TAURUS_DETERMINISTIC};
    taurus_free(f->db);
    f->db = bare_handle(f->dir.text);
    assert_ok(taurus_set(f->db, "checkpoint-on-close", "off"));
    define_tables(f->db);
    if (keep_old_procedures)
        define_procedures(f->db);
    assert_ok(taurus_define_table(f->db, &table, &upgrade->pledges));
    assert_ok(taurus_define_procedure(f->db, &v2, &upgrade->give));
}

/* Leaves two gifts in the logs alone, as a crash would. */
static void run_first_version(struct fixture *f)
{
    f->db = defined_handle(f->dir.text);
    assert_ok(taurus_set(f->db, "checkpoint-on-close", "off"));
    fixture_open(f);
    give(f->worker, 1, 5);
    give(f->worker, 1, 2);
    fixture_close(f);
}

static void an_upgrade_adds_a_table_and_changes_a_procedure(void **state)
{
    struct fixture *f = *state;
    struct upgrade upgrade;
    run_first_version(f);
    if (strcmp(taurus_build_info()->log_type, "command") == 0) {
        define_upgrade(f, &upgrade, false);
        assert_db_error(f->db, taurus_open(f->db), TAURUS_INVALID, "give");
    }

    define_upgrade(f, &upgrade, true);
    fixture_open(f);
    assert_int_equal(give(f->worker, 1, 1), 8);
    assert_ok(taurus_call(f->worker, upgrade.give, &(struct gift){1, 9}, 16, NULL, 0));
    fixture_close(f);

    define_upgrade(f, &upgrade, true);
    fixture_open(f);
    assert_int_equal(stat_of(f->db, "replayed"), 4);
    assert_int_equal(give(f->worker, 1, 0), 8);
    assert_ok(taurus_checkpoint(f->db));
    fixture_close(f);

    define_upgrade(f, &upgrade, false);
    assert_ok(taurus_open(f->db));
    assert_int_equal(rows_in(f->db, PEOPLE), 1);
    assert_int_equal(rows_in(f->db, upgrade.pledges), 1);
}

static void tables_may_be_defined_in_another_order(void **state)
{
    struct fixture *f = *state;
    run_first_version(f);
    taurus_table_def first = {.name = "first", .key_size = 4, .row_size = 4};
    taurus_table table;
    f->db = defined_handle(f->dir.text);
    assert_ok(taurus_define_table(f->db, &first, &table));
    fixture_open(f);
    fixture_close(f);

    /* The log is empty now, so tables alone are needed. */
    f->db = bare_handle(f->dir.text);
    assert_ok(taurus_define_table(f->db, &first, &table));
    taurus_table_def notes = {.name = "notes", .key_size = 8, .row_size = 8};
    taurus_table_def people = people_table();
    taurus_table people_handle, index;
    const char *columns[] = {"city", "age"};
    assert_ok(taurus_define_table(f->db, &notes, &index));
    assert_ok(taurus_define_table(f->db, &people, &people_handle));
    assert_ok(add_ascending_index(f->db, "by_city", people_handle, columns, 2, &index));
    assert_ok(taurus_open(f->db));
    assert_int_equal(rows_in(f->db, people_handle), 1);
    assert_int_equal(rows_in(f->db, table), 0);
}

/* Leaves one database by a clean close, and the other by taurus_free with its worker open. */
static void use_two_databases(struct fixture *f, int64_t round)
{
    struct fixture other = {.dir = scratch_path(&f->root, "other")};
    fixture_open(f);
    fixture_open(&other);
    assert_int_equal(give(f->worker, 1, 1), round);
    assert_int_equal(give(other.worker, 1, 100), 100 * round);
    fixture_close(f);
    assert_int_equal(give(other.worker, 2, 1), round);
    taurus_free(other.db);
}

static int open_files(void)
{
    int count = 0;
    DIR *dir = opendir("/proc/self/fd");
    while (dir && readdir(dir))
        count++;
    assert_true(dir && closedir(dir) == 0);
    return count;
}

/* The engine's own mappings are the anonymous ones that LeakSanitizer does not watch. */
static long mapped_kib(void)
{
    long total = 0;
    char line[1024];
    FILE *maps = fopen("/proc/self/maps", "r");
    for (unsigned long from, to; maps && fgets(line, sizeof line, maps);)
        if (sscanf(line, "%lx-%lx rw", &from, &to) == 2 && strstr(line, " rw-p "))
            total += (long)((to - from) >> 10);
    assert_true(maps && fclose(maps) == 0);
    return total;
}

/* LeakSanitizer checks the heap when this program ends. */
static void two_databases_stay_apart_and_leak_nothing(void **state)
{
    enum { WARM_UP = 3, ROUNDS = 13 };
    struct fixture *f = *state;
    int files = open_files();
    long kib = 0;
    for (int round = 1; round <= ROUNDS; round++) {
        use_two_databases(f, round);
        if (round == WARM_UP)
            kib = mapped_kib();
    }
    assert_int_equal(open_files(), files);
#ifndef UNDER_SANITIZER
    assert_in_range(mapped_kib(), 0, kib + 16 * 1024);
#endif
    (void)kib;
}

static void signal_handlers_and_masks_are_left_alone(void **state)
{
    struct fixture *f = *state;
    struct sigaction before[32] = {0}, after;
    sigset_t mask_before, mask_after;
    for (int number = 1; number < 32; number++)
        assert_int_equal(sigaction(number, NULL, &before[number]), 0);
    pthread_sigmask(SIG_BLOCK, NULL, &mask_before);
    fixture_open(f);
    give(f->worker, 1, 1);
    assert_ok(taurus_checkpoint(f->db));
    pthread_sigmask(SIG_BLOCK, NULL, &mask_after);
    for (int number = 1; number < 32; number++) {
        assert_int_equal(sigaction(number, NULL, &after), 0);
        assert_true(after.sa_handler == before[number].sa_handler);
        assert_int_equal(sigismember(&mask_after, number), sigismember(&mask_before, number));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        API_TEST(a_load_is_durable_and_a_failed_one_leaves_nothing),
        API_TEST(an_upgrade_adds_a_table_and_changes_a_procedure),
        API_TEST(tables_may_be_defined_in_another_order),
        API_TEST(two_databases_stay_apart_and_leak_nothing),
        API_TEST(signal_handlers_and_masks_are_left_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
