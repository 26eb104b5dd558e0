/* Hashed tables under several threads, and the reuse of their memory. */
#include "platform/memory.h"
#include "platform/thread.h"
#include "storage/store.h"
#include "tests/support/must.h"
#include "tests/support/pause.h"
#include "tests/support/testing.h"

#include <stdlib.h>

#define THREADS 4
#define KEYS 40000

static int set_up(void **state)
{
    struct store *store = *state = memory_lines(sizeof *store);
    store_init(store, 8, 0, 64 * MIB);
    return !store_add_table(store, 0, &(struct table_shape){.key_size = 8, .row_size = 100});
}

static int tear_down(void **state)
{
    store_destroy(*state);
    free(*state);
    return 0;
}

static enum status insert(struct store_thread *thread, uint64_t key)
{
    struct index_insertion insertion;
    struct row *row;
    store_enter(thread);
    enum status status = table_insert(thread->store->tables[0], &key, thread, &row, &insertion);
    if (status == STATUS_OK)
        row_publish(row, ROW_PRESENT);
    store_leave(thread);
    return status;
}

/* Returns whether the key was there. */
static bool look_up(struct store_thread *thread, uint64_t key, bool remove)
{
    struct guard_note absent;
    store_enter(thread);
    struct row *row = table_find(thread->store->tables[0], &key, &absent);
    if (row && remove) {
        MUST(row_try_lock(row, ROW_PRESENT));
        table_remove(thread->store->tables[0], row, true, thread);
    }
    store_leave(thread);
    return row;
}

/* Every thread offers every key, and must find each one from then on. */
static enum status race_to_insert(void *context, uint32_t part, uint32_t parts,
                                  struct failure *failure)
{
    (void)part, (void)parts;
    struct store_thread *thread = store_attach(context);
    uint64_t key = 0;
    while (key < KEYS && insert(thread, key) != STATUS_NO_MEMORY && look_up(thread, key / 2, false))
        key++;
    store_detach(thread);
    return key == KEYS ? STATUS_OK : FAIL(failure, STATUS_NOT_FOUND, "a key was lost");
}

static void a_growing_index_loses_and_repeats_no_key(void **state)
{
    struct failure failure;
    assert_int_equal(run_in_parallel(THREADS, race_to_insert, *state, &failure), STATUS_OK);
    assert_int_equal(store_row_count(*state), KEYS);
}

/* The nth key of the first stripe. */
static uint64_t key_in_stripe(uint32_t n)
{
    uint64_t key = 0;
    while (hash_stripe_of(key_hash((const uint8_t *)&key, sizeof key)) || n--)
        key++;
    return key;
}

enum { DELETED = 0, INSERTED = 100, ENOUGH_TO_GROW = 8 };

static void insert_and_delete(void *other)
{
    assert_int_equal(insert(other, key_in_stripe(INSERTED)), STATUS_OK);
    assert_true(look_up(other, key_in_stripe(DELETED), true));
}

static void a_stripe_takes_changes_while_it_grows(void **state)
{
    struct store_thread *thread = store_attach(*state), *other = store_attach(*state);
    uint32_t trap =
        pause_trap((struct trap){"hash.copied", .action = insert_and_delete, .context = other});
    for (uint32_t n = 0; n < ENOUGH_TO_GROW; n++)
        assert_int_equal(insert(thread, key_in_stripe(n)), STATUS_OK);
    assert_non_null(pause_sprung(trap));
    pause_reset();
    for (uint32_t n = 0; n < ENOUGH_TO_GROW; n++)
        assert_int_equal(look_up(thread, key_in_stripe(n), false), n != DELETED);
    assert_true(look_up(thread, key_in_stripe(INSERTED), false));
}

static void rows_that_one_thread_deletes_serve_another(void **state)
{
    struct store *store = *state;
    struct store_thread *inserter = store_attach(store), *deleter = store_attach(store);
    uint64_t settled = 0;
    for (uint64_t key = 0; key < UINT64_C(10) * KEYS; key++) {
        assert_int_equal(insert(inserter, key), STATUS_OK);
        assert_true(key < 1000 || look_up(deleter, key - 1000, true));
        if (key == KEYS)
            settled = store_used_bytes(store);
    }
    assert_in_range(store_used_bytes(store), 1, settled + settled / 4);
}

static void a_row_is_not_reused_while_a_thread_may_see_it(void **state)
{
    struct store *store = *state;
    struct store_thread *writer = store_attach(store), *reader = store_attach(store);
    struct guard_note absent;
    const uint64_t held = UINT64_MAX;
    assert_int_equal(insert(writer, held), STATUS_OK);
    store_enter(reader);
    struct row *row = table_find(store->tables[0], &held, &absent);
    assert_true(look_up(writer, held, true));
    for (uint64_t key = 0; key < KEYS; key++)
        assert_true(insert(writer, key) == STATUS_OK && look_up(writer, key, true));
    assert_memory_equal(row->key, &held, sizeof held);
    store_leave(reader);
}

static void the_memory_limit_holds(void **state)
{
    struct store *store = *state;
    struct store_thread *thread = store_attach(store);
    store_set_limit(store, MIB);
    uint64_t key = 0;
    while (insert(thread, key) == STATUS_OK)
        key++;
    assert_in_range(store_used_bytes(store), MIB / 2, MIB);
    assert_true(look_up(thread, key - 1, false) && !look_up(thread, key, false));
}

#define STORE_TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORE_TEST(a_growing_index_loses_and_repeats_no_key),
        STORE_TEST(a_stripe_takes_changes_while_it_grows),
        STORE_TEST(rows_that_one_thread_deletes_serve_another),
        STORE_TEST(a_row_is_not_reused_while_a_thread_may_see_it),
        STORE_TEST(the_memory_limit_holds),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
