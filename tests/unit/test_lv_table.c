/* The size of the LV table, which must follow the rows in recent use and not the length of a run. */
#include "logging/schemes/lv_table.h"
#include "tests/support/rng.h"
#include "tests/support/testing.h"

#define SEED 20261225
#define ROWS 200000
#define HOT_ROWS 1000
#define WINDOW 2000 /* writes between the floor and the newest */

static uint64_t slots[ROWS];

static void write_rows(struct lv_pool *pool, struct rng *rng, uint64_t from, uint64_t to)
{
    for (uint64_t lsn = from; lsn < to; lsn++) {
        uint64_t row = rng_below(rng, rng_one_in(rng, 2) ? HOT_ROWS : ROWS);
        struct lv_entry *entry = lv_table_latch(pool, &slots[row]);
        lv_raise(entry->lvs, 0, lsn);
        latch_release(&entry->latch);
        lv_raise(pool->table->floor, 0, lsn - min_u64(lsn, WINDOW));
    }
}

static void hot_rows_do_not_make_it_grow_for_ever(void **state)
{
    (void)state;
    struct rng rng = {SEED};
    struct budget budget = {.limit = 1024 * MIB};
    struct lv_table table = {.shape = {1, lv_kernels_named("off")},
                             .vectors = 1,
                             .plv = &(uint64_t){0},
                             .budget = &budget};
    struct lv_pool pool;
    assert_true(lv_pool_init(&pool, &table));
    write_rows(&pool, &rng, 1, 50000);
    uint64_t early = counter_get(&table.entries);
    write_rows(&pool, &rng, 50000, 500000);
    assert_in_range(early, WINDOW / 2, 2 * WINDOW);
    assert_in_range(counter_get(&table.entries), early, early + early / 4);
    lv_table_destroy(&table);
}

int main(void)
{
    print_message("seed %d\n", SEED);
    const struct CMUnitTest tests[] = {cmocka_unit_test(hot_rows_do_not_make_it_grow_for_ever)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
