/* What a worker does about conflicts: its back-off, its hot rows and their claims, on a pretended clock. */
#include "system/worker/backoff.h"
#include "system/worker/hot_rows.h"
#include "tests/support/testing.h"

#define FIRST_NS 500
#define ROW UINT64_C(0x123456789abcdef1)
#define US NS_PER_US
#define START NS_PER_S

/* Returns the last bound, after many rounds of so many conflicts and so many requests that end. */
static uint64_t bound_after(struct backoff *backoff, uint32_t conflicts, uint32_t requests)
{
    uint64_t bound_ns = 0;
    for (uint32_t round = 0; round < 200; round++) {
        uint64_t ended = backoff->requests + requests;
        for (uint32_t i = 0; i < conflicts; i++)
            bound_ns = backoff_raise(backoff, FIRST_NS, ended);
    }
    return bound_ns;
}

static void the_back_off_follows_the_share_of_lost_runs(void **state)
{
    (void)state;
    struct backoff backoff = {0};
    assert_int_equal(bound_after(&backoff, 1, 2), FIRST_NS);
    assert_false(backoff_is_pressed(&backoff, backoff.requests));
    assert_in_range(bound_after(&backoff, 1, 1), LONG_BACKOFF_NS / 2, 2 * LONG_BACKOFF_NS);
    assert_in_range(bound_after(&backoff, 1, 0), LONG_BACKOFF_NS, 2 * LONG_BACKOFF_NS);
    assert_true(backoff_is_pressed(&backoff, backoff.requests + 1));
    assert_false(backoff_is_pressed(&backoff, backoff.requests + 40));
    assert_int_equal(bound_after(&backoff, 1, 2), FIRST_NS);
}

static void a_back_off_that_is_off_or_long_stays_so(void **state)
{
    (void)state;
    struct backoff off = {0}, slow = {0};
    for (uint32_t i = 0; i < 1000; i++) {
        assert_int_equal(backoff_raise(&off, 0, 0), 0);
        assert_int_equal(backoff_raise(&slow, NS_PER_S, 0), NS_PER_S);
    }
}

/* Returns how many conflicts that took. */
static uint32_t heat_up(struct hot_rows *rows, uint64_t name)
{
    uint32_t conflicts = 0;
    for (; !hot_rows_find(rows, name) && conflicts < 1000; conflicts++)
        hot_rows_note_conflict(rows, name);
    return conflicts;
}

static bool stays_hot(struct hot_rows *rows, struct pile_report report)
{
    for (uint32_t i = 0; i < 20; i++)
        hot_rows_note_pile(rows, ROW, report);
    assert_int_equal(rows->count, hot_rows_find(rows, ROW) != NULL);
    return rows->count;
}

static void a_row_stays_hot_only_while_its_piles_help(void **state)
{
    (void)state;
    struct hot_rows rows = {0};
    assert_int_equal(heat_up(&rows, ROW), 2);
    assert_true(stays_hot(&rows, (struct pile_report){10, 5, 5 * US, .is_shared = true}));
    assert_false(stays_hot(&rows, (struct pile_report){10, 5, 5 * US, .is_shared = false}));
    assert_int_equal(heat_up(&rows, ROW), 1);
    assert_false(stays_hot(&rows, (struct pile_report){1, 1, US, .is_shared = true}));
    assert_int_equal(heat_up(&rows, ROW), 1);

    /* Readers, and long requests, are better off side by side. */
    assert_false(stays_hot(&rows, (struct pile_report){10, 1, 5 * US, .is_shared = true}));
    assert_in_range(heat_up(&rows, ROW), 50, 100);
    assert_false(stays_hot(&rows, (struct pile_report){10, 10, 50 * US, .is_shared = true}));
    assert_in_range(heat_up(&rows, ROW), 50, 100);
}

static void a_row_with_more_conflicts_takes_a_place_over(void **state)
{
    (void)state;
    struct hot_rows rows = {0};
    assert_int_equal(hot_place_of(&rows, ROW), hot_place_of(&rows, ROW + 1));
    heat_up(&rows, ROW);
    assert_int_equal(heat_up(&rows, ROW + 1), 3);
    assert_null(hot_rows_find(&rows, ROW));
    assert_int_equal(rows.count, 1);
}

static bool take(struct row_claim *claim, uint64_t since_ns, uint64_t now_ns)
{
    bool is_shared;
    return claim_take(claim, 0, since_ns, now_ns, &is_shared);
}

static void a_claim_passes_to_the_longest_waiter(void **state)
{
    (void)state;
    struct row_claim claim = {0};
    uint64_t old = START + US, young = START + 2 * US, now = START + 100 * US;
    assert_true(take(&claim, START, START));
    assert_false(take(&claim, old, old));
    assert_int_equal(claim_ask(&claim, young, now), CLAIM_SOON);
    assert_int_equal(claim_ask(&claim, old, now), CLAIM_SOON);
    assert_int_equal(claim_ask(&claim, young, now), CLAIM_LATER);
    claim_release(&claim, START, now);
    assert_false(take(&claim, young, now));
    assert_true(take(&claim, old, now));
    assert_int_equal(claim_ask(&claim, young, now), CLAIM_SOON);
}

static void a_claim_waits_neither_for_a_stuck_holder_nor_for_a_stuck_heir(void **state)
{
    (void)state;
    struct row_claim claim = {0};
    uint64_t now = START + 2 * NS_PER_MS;
    assert_true(take(&claim, START, START));
    assert_int_equal(claim_ask(&claim, START, START + 500 * US), CLAIM_LATER);
    assert_true(take(&claim, now, now));
    claim_release(&claim, START, now); /* by the first, who has lost it */
    assert_int_equal(claim_ask(&claim, START, now), CLAIM_SOON);
    claim_release(&claim, now, now);
    assert_false(take(&claim, now, now + US));
    assert_true(take(&claim, now, now + 100 * US));

    /* However fresh the holder's claim is. */
    assert_true(take(&claim, START / 2, now + 101 * US));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_back_off_follows_the_share_of_lost_runs),
        cmocka_unit_test(a_back_off_that_is_off_or_long_stays_so),
        cmocka_unit_test(a_row_stays_hot_only_while_its_piles_help),
        cmocka_unit_test(a_row_with_more_conflicts_takes_a_place_over),
        cmocka_unit_test(a_claim_passes_to_the_longest_waiter),
        cmocka_unit_test(a_claim_waits_neither_for_a_stuck_holder_nor_for_a_stuck_heir),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
