/* The ordered index's guards: no change goes uncounted, and no mark is lost. */
#include "tests/support/must.h"
#include "tests/support/pause.h"
#include "tests/support/testing.h"
#include "tests/unit/ordered_fixture.h"

/* The leaves hold even numbers, so odd ones are absent. */
#define LEAF_SPAN (2 * LEAF_ROWS)
#define IN_FIRST 1
#define IN_SECOND (LEAF_SPAN + 1)

static int two_full_leaves(void **state)
{
    *state = tree_new(8);
    for (uint32_t number = 0; number < 2 * LEAF_SPAN; number += 2)
        tree_insert(*state, number, NULL);
    return 0;
}

static int tear_down(void **state)
{
    pause_reset();
    tree_free(*state);
    return 0;
}

static struct guard_note note_at(struct tree *tree, uint32_t number)
{
    struct guard_note note;
    assert_null(tree_find(tree, number, &note));
    return note;
}

static uint64_t bumps_since(struct guard_note note)
{
    return atomic_load_explicit(&note.guard->count, memory_order_relaxed) - note.count;
}

static void an_insert_adds_one_to_its_own_guard(void **state)
{
    tree_remove(*state, 0, NULL);
    struct guard_note first = note_at(*state, IN_FIRST), second = note_at(*state, IN_SECOND);
    struct index_insertion insertion;
    assert_int_equal(tree_insert(*state, IN_FIRST, &insertion), STATUS_OK);
    assert_memory_equal(&insertion.bumped, &first, sizeof first);
    assert_null(insertion.split_off);
    assert_int_equal(tree_insert(*state, IN_FIRST, &insertion), STATUS_DUPLICATE);
    assert_int_equal(bumps_since(first), 1);
    assert_int_equal(bumps_since(second), 0);
}

static void a_delete_merges_its_slot_and_an_abort_does_not(void **state)
{
    struct guard_note note = note_at(*state, IN_FIRST);
    tree_remove(*state, 2, NULL);
    assert_int_equal(bumps_since(note), 0);
    tree_remove(*state, 4, &(uint64_t){42});
    assert_int_equal(bumps_since(note), 1);
    assert_int_equal(note_at(*state, 4).guard->slot[0], 42);
}

/* A scanner that commits at the last moment: if its count still stands, its mark must survive. */
struct late_scanner {
    struct guard_note note;
    uint64_t bumps_seen;
};

static void mark_and_validate(void *context)
{
    struct late_scanner *scanner = context;
    scanner->note.guard->slot[0] = 42;
    scanner->bumps_seen = bumps_since(scanner->note);
}

static void commit_before_the_hand_over(struct late_scanner *scanner)
{
    pause_trap((struct trap){"ordered.merge", .action = mark_and_validate, .context = scanner});
}

static void a_split_bumps_and_then_hands_over(void **state)
{
    struct late_scanner scanner = {note_at(*state, IN_FIRST), 0};
    commit_before_the_hand_over(&scanner);
    struct index_insertion insertion;
    assert_int_equal(tree_insert(*state, IN_FIRST, &insertion), STATUS_OK);

    struct guard_note moved = note_at(*state, LEAF_SPAN - 1);
    assert_int_equal(scanner.bumps_seen, 1);
    assert_int_equal(bumps_since(scanner.note), 1);
    assert_memory_equal(&insertion.bumped, &scanner.note, sizeof scanner.note);
    assert_ptr_equal(insertion.split_off, moved.guard);
    assert_ptr_not_equal(moved.guard, scanner.note.guard);
    assert_int_equal(moved.count, 0);
    assert_int_equal(moved.guard->slot[0], 42);
}

static void a_merge_bumps_both_and_then_hands_over(void **state)
{
    struct guard_note first = note_at(*state, IN_FIRST);
    struct late_scanner scanner = {note_at(*state, IN_SECOND), 0};
    assert_ptr_not_equal(first.guard, scanner.note.guard);
    commit_before_the_hand_over(&scanner);
    for (uint32_t number = LEAF_SPAN; number < 2 * LEAF_SPAN; number += 2)
        tree_remove(*state, number, NULL);

    assert_int_equal(scanner.bumps_seen, 1);
    assert_int_equal(bumps_since(first), 1);
    assert_ptr_equal(note_at(*state, IN_SECOND).guard, first.guard);
    assert_int_equal(first.guard->slot[0], 42);
}

static void a_scan_gives_the_guard_of_every_key_in_its_range(void **state)
{
    struct tree *tree = *state;
    for (uint32_t number = 2 * LEAF_SPAN; number < 200 * LEAF_SPAN; number += 2)
        tree_insert(tree, number, NULL);
    /* Both ends are in leaves that have no row in the range. */
    const uint32_t low = LEAF_SPAN - 1, leaves = 150, high = low + (leaves - 1) * LEAF_SPAN;
    for (uint32_t number = high - LEAF_SPAN + 1; number < high - LEAF_SPAN / 2; number += 2)
        tree_remove(tree, number, NULL);
    for (int reverse = 0; reverse < 2; reverse++) {
        struct ordered_scan scan = tree_scan(tree, low, high - LEAF_SPAN / 2 - 2, reverse);
        uint32_t seen = 0;
        for (; ordered_index_next(&tree->index, &scan); seen++) {
            struct guard_note note =
                note_at(tree, low + (reverse ? leaves - 1 - seen : seen) * LEAF_SPAN);
            assert_memory_equal(&scan.note, &note, sizeof note);
            assert_int_equal(scan.count, seen == 0 || seen == leaves - 1 ? 0 : LEAF_ROWS);
        }
        assert_int_equal(seen, leaves);
    }
}

static void insert_in_first(void *tree)
{
    MUST(tree_insert(tree, IN_FIRST, NULL) == STATUS_OK);
}

/* Otherwise the reader would hold a count that includes an insert which it did not see. */
static void a_look_up_and_its_count_are_of_one_moment(void **state)
{
    pause_trap((struct trap){"ordered.find", .action = insert_in_first, .context = *state});
    struct guard_note note;
    assert_ptr_equal(tree_find(*state, IN_FIRST, &note), row_of(IN_FIRST));
}

static void a_scan_and_its_count_are_of_one_moment(void **state)
{
    struct tree *tree = *state;
    pause_trap((struct trap){"ordered.scan", .action = insert_in_first, .context = tree});
    struct ordered_scan scan = tree_scan(tree, IN_FIRST, IN_FIRST, false);
    assert_true(ordered_index_next(&tree->index, &scan));
    assert_int_equal(scan.count, 1);
}

static void a_split_during_the_descent_hides_no_key(void **state)
{
    pause_trap((struct trap){"ordered.descend", .action = insert_in_first, .context = *state});
    assert_ptr_equal(tree_find(*state, LEAF_SPAN - 2, NULL), row_of(LEAF_SPAN - 2));
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, two_full_leaves, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(an_insert_adds_one_to_its_own_guard),
        TEST(a_delete_merges_its_slot_and_an_abort_does_not),
        TEST(a_split_bumps_and_then_hands_over),
        TEST(a_merge_bumps_both_and_then_hands_over),
        TEST(a_scan_gives_the_guard_of_every_key_in_its_range),
        TEST(a_look_up_and_its_count_are_of_one_moment),
        TEST(a_scan_and_its_count_are_of_one_moment),
        TEST(a_split_during_the_descent_hides_no_key),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
