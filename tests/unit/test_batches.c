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

enum { LOG = 9, MATE = LOG + COARSE_LANES, LOGS = MATE + 1 };

struct stage {
    struct log logs[LOGS];
    struct log_set set;
    struct batches batches;
    uint64_t late[COARSE_WORDS];
};

static struct stage *stage_new(void)
{
    static struct stage stage;
    memset(&stage, 0, sizeof stage);
    stage.set.count = stage.set.shape.lanes = LOGS;
    stage.set.logs = stage.logs;
    batches_init(&stage.batches, &stage.set);
    assert_non_null(stage.batches.ends);
    return &stage;
}

/* Each batch has 10 bytes, and the numbers go round three times. */
static void a_lane_never_stands_for_less_than_it_covered(void **state)
{
    (void)state;
    enum { BATCHES = 3 * BATCH_NUMBERS };
    struct stage *stage = stage_new();
    uint64_t coarse[BATCHES][COARSE_WORDS] = {0};
    for (uint64_t now = 0; now < BATCHES; now++) {
        stage->logs[LOG].next_lsn = 10 * now + 10;
        batches_cover(&stage->batches, coarse[now], LOG, 10 * now + 5);
        for (uint64_t then = 0; then <= now; then++) {
            uint64_t lv[LOGS] = {0};
            assert_int_equal(batches_fold(&stage->batches, coarse[then], lv), 1 << LOG | 1 << MATE);
            assert_int_equal(lv[LOG], 10 * (now - (now - then) % BATCH_NUMBERS) + 10);
        }
        batches_close(&stage->batches, LOG);
        stage->set.plv[LOG] = stage->logs[LOG].next_lsn;
    }
    batches_destroy(&stage->batches);
}

static void a_batch_is_pending_until_all_its_logs_are_durable(void **state)
{
    (void)state;
    struct stage *stage = stage_new();
    uint64_t coarse[COARSE_WORDS] = {0};
    stage->logs[LOG].next_lsn = stage->logs[MATE].next_lsn = stage->logs[0].next_lsn = 10;
    batches_cover(&stage->batches, coarse, MATE, 10);
    assert_int_equal(batches_pending(&stage->batches, coarse), 1 << LOG | 1 << MATE);
    stage->set.plv[LOG] = 10;
    for (int i = 0; i < 3; i++) {
        assert_int_equal(batches_pending(&stage->batches, coarse), 1 << MATE);
        batches_close(&stage->batches, LOG);
    }
    stage->logs[MATE].next_lsn = 20; /* in the next batch */
    stage->set.plv[MATE] = 10;
    assert_int_equal(batches_pending(&stage->batches, coarse), 0);
    batches_destroy(&stage->batches);
}

static void reserve_late(void *context)
{
    struct stage *stage = context;
    stage->logs[LOG].next_lsn = 10;
    batches_cover(&stage->batches, stage->late, LOG, 10);
}

static void a_batch_has_what_came_while_it_was_being_closed(void **state)
{
    (void)state;
    for (uint32_t skip = 0; skip < 2; skip++) {
        struct stage *stage = stage_new();
        pause_reset();
        pause_trap((struct trap){"batches.*", 0, skip, reserve_late, stage});
        batches_close(&stage->batches, LOG);
        uint64_t lv[LOGS] = {0};
        batches_fold(&stage->batches, stage->late, lv);
        assert_int_equal(lv[LOG], 10);
        batches_destroy(&stage->batches);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_lane_is_judged_by_its_own_age),
        cmocka_unit_test(a_lane_never_stands_for_less_than_it_covered),
        cmocka_unit_test(a_batch_is_pending_until_all_its_logs_are_durable),
        cmocka_unit_test(a_batch_has_what_came_while_it_was_being_closed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
