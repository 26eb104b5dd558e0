/* Coarse LVs: their arithmetic on eight lanes at once, and what a lane stands for. */
#include "logging/schemes/batches.h"
#include "tests/support/pause.h"
#include "tests/support/rng.h"
#include "tests/support/testing.h"

#define SEED 20270102
#define UNSET BATCH_NUMBERS /* as an age */

static uint64_t lane_of_age(uint64_t open, uint32_t lane, uint64_t age)
{
    uint64_t number = ((open >> 8 * lane) - age) % BATCH_NUMBERS;
    return age == UNSET ? 0 : (BATCH_NUMBERS | number) << 8 * lane;
}

static uint64_t draw_age(struct rng *rng)
{
    return rng_one_in(rng, 4) ? UNSET : rng_below(rng, rng_one_in(rng, 2) ? 4 : BATCH_NUMBERS);
}

static void each_lane_is_judged_by_its_own_age(void **state)
{
    (void)state;
    struct rng rng = {SEED};
    print_message("seed %d\n", SEED);
    for (int round = 0; round < 100000; round++) {
        uint64_t open = rng_next(&rng) | LANES_SET, a = 0, b = 0, later = 0, pending = 0;
        for (uint32_t lane = 0; lane < LANES_PER_WORD; lane++) {
            uint64_t age_a = draw_age(&rng), age_b = draw_age(&rng);
            a |= lane_of_age(open, lane, age_a);
            b |= lane_of_age(open, lane, age_b);
            later |= lane_of_age(open, lane, min_u64(age_a, age_b));
            pending |= lane_of_age(open, lane, age_a < 2 ? age_a : UNSET);
        }
        assert_int_equal(coarse_max(a, b, open), later);
        assert_int_equal(coarse_pending(a, open), pending);
    }
}

/* Each batch has 10 bytes, and the numbers go round three times. */
static void a_lane_never_stands_for_less_than_it_covered(void **state)
{
    (void)state;
    enum { LOG = 9, BATCHES = 3 * BATCH_NUMBERS };
    static struct log logs[LOG + 1];
    static struct log_set set = {.count = LOG + 1, .logs = logs};
    static struct batches batches;
    uint64_t coarse[BATCHES][2] = {0};
    batches_init(&batches, &set);
    for (uint64_t now = 0; now < BATCHES; now++) {
        logs[LOG].next_lsn = 10 * now + 10;
        coarse[now][1] = batches_covering(&batches, LOG, 10 * now + 5);
        for (uint64_t then = 0; then <= now; then++) {
            uint64_t lv[LOG + 1] = {0};
            assert_int_equal(batches_fold(&batches, coarse[then], lv), 1 << LOG);
            assert_int_equal(lv[LOG], 10 * (now - (now - then) % BATCH_NUMBERS) + 10);
        }
        batches_close(&batches, LOG);
        uint64_t open = batches_open(&batches, 1);
        batches_close(&batches, LOG);
        assert_int_equal(batches_open(&batches, 1), open); /* the last one is not durable yet */
        set.plv[LOG] = logs[LOG].next_lsn;
    }
}

struct latecomer {
    struct log log;
    struct batches batches;
    uint64_t coarse;
};

static void reserve_late(void *context)
{
    struct latecomer *late = context;
    late->log.next_lsn = 10;
    late->coarse = batches_open(&late->batches, 0) & coarse_lane_mask(0);
}

static void a_batch_has_what_came_while_it_was_being_closed(void **state)
{
    (void)state;
    for (uint32_t skip = 0; skip < 2; skip++) {
        static struct latecomer late;
        memset(&late, 0, sizeof late);
        struct log_set set = {.count = 1, .logs = &late.log};
        batches_init(&late.batches, &set);
        pause_reset();
        pause_trap((struct trap){"batches.*", 0, skip, reserve_late, &late});
        batches_close(&late.batches, 0);
        uint64_t lsn = 0;
        batches_fold(&late.batches, &late.coarse, &lsn);
        assert_int_equal(lsn, 10);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_lane_is_judged_by_its_own_age),
        cmocka_unit_test(a_lane_never_stands_for_less_than_it_covered),
        cmocka_unit_test(a_batch_has_what_came_while_it_was_being_closed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
