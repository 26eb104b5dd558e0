/* What a data record that is replayed among commands leaves for them: versions, blobs and entries. */
#include "logging/format/packed_row.h"
#include "platform/memory.h"
#include "system/replay/redo.h"
#include "tests/support/must.h"
#include "tests/support/testing.h"

#include <stdlib.h>

struct pet {
    struct slice name;
    char kind[8];
};

enum { BY_NAME, BY_KIND, INDEXES };

static const uint8_t KEY = 7;

struct stage {
    struct store store;
    struct store_thread *thread;
    struct stranded_versions stranded;
    struct version_log versions;
    struct stored_write room;
    struct table *pets;
    struct secondary_index *indexes[INDEXES];
};

static struct secondary_index *add_index(struct stage *stage, struct index_part part)
{
    struct index_shape shape = {.entry_size = sizeof(struct slice),
                                .varying_entries = true,
                                .part_count = 1,
                                .parts = {part}};
    struct secondary_index *index =
        store_add_index(&stage->store, 1 + stage->pets->index_count, stage->pets, &shape);
    MUST(index);
    secondary_attach(index);
    return index;
}

static int set_up(void **state)
{
    static const uint32_t BLOBS[] = {offsetof(struct pet, name), NO_MORE_SLICES};
    struct stage *stage = *state = memory_lines(sizeof *stage);
    store_init(&stage->store, 0, sizeof(struct version *), 64 * MIB);
    struct table_shape shape = {.key_size = sizeof KEY,
                                .row_size = sizeof(struct pet),
                                .blobs = memcpy(must_allocate(sizeof BLOBS), BLOBS, sizeof BLOBS)};
    stage->pets = store_add_table(&stage->store, 0, &shape);
    MUST(stage->pets);
    stage->indexes[BY_NAME] =
        add_index(stage, (struct index_part){.size = sizeof(struct slice), .is_blob = true});
    stage->indexes[BY_KIND] =
        add_index(stage, (struct index_part){offsetof(struct pet, kind), 8, .is_text = true});
    stage->thread = store_attach(&stage->store);
    version_log_init(&stage->versions, &stage->stranded, stage->thread);
    store_enter(stage->thread);
    return 0;
}

static int tear_down(void **state)
{
    struct stage *stage = *state;
    version_log_collect(&stage->versions, UINT64_MAX);
    version_log_drop_spare(&stage->versions);
    store_leave(stage->thread);
    store_detach(stage->thread);
    store_destroy(&stage->store);
    free(stage->room.unpacked);
    free(stage);
    return 0;
}

#define PET(name, kind) (&(struct pet){{(const uint8_t *)(name), sizeof(name) - 1}, kind})

/* Replays a record that puts the pet, or deletes it if it is NULL. With time 0, there is no history. */
static enum status redo(struct stage *stage, uint64_t time, const struct pet *pet)
{
    uint8_t packed[64], body[80];
    struct log_write write = {
        .kind = WRITE_DELETE, .packed = true, .key_size = sizeof KEY, .key = &KEY, .bytes = packed};
    if (pet) {
        uint8_t *end =
            packed_put(packed, stage->pets->shape.blobs, (const uint8_t *)pet, 0, sizeof *pet);
        write.kind = WRITE_ROW;
        write.size = write.row_size = (uint32_t)(end - packed);
    }
    struct record record = {.body = body, .body_size = (uint32_t)(write_put(body, &write) - body)};
    struct history history = {time ? &stage->versions : NULL, time};
    return redo_in_order(stage->thread, history, &record, &stage->room);
}

static struct row *the_row(struct stage *stage)
{
    struct guard_note absent;
    return table_find(stage->pets, &KEY, &absent);
}

struct leaf {
    uint32_t entries, settled;
    uint64_t changes; /* its guard's count */
};

static struct leaf only_leaf(struct stage *stage, uint32_t index)
{
    struct ordered_scan scan;
    ordered_scan_all(&stage->indexes[index]->tree, &scan);
    assert_true(ordered_index_next(&stage->indexes[index]->tree, &scan));
    struct leaf leaf = {.entries = scan.count, .changes = scan.note.count};
    for (uint32_t i = 0; i < scan.count; i++)
        leaf.settled += scan.settled[i];
    return leaf;
}

static void an_entry_that_stays_the_same_is_not_touched(void **state)
{
    struct stage *stage = *state;
    assert_int_equal(redo(stage, 0, PET("Rex", "dog\0a")), STATUS_OK);
    struct leaf names = only_leaf(stage, BY_NAME), kinds = only_leaf(stage, BY_KIND);

    assert_int_equal(redo(stage, 0, PET("Rex", "dog\0b")), STATUS_OK);
    assert_int_equal(only_leaf(stage, BY_NAME).changes, names.changes);
    assert_int_equal(only_leaf(stage, BY_KIND).changes, kinds.changes);

    assert_int_equal(redo(stage, 0, PET("Rez", "dogs")), STATUS_OK);
    assert_int_not_equal(only_leaf(stage, BY_NAME).changes, names.changes);
    assert_int_not_equal(only_leaf(stage, BY_KIND).changes, kinds.changes);
    assert_int_equal(only_leaf(stage, BY_NAME).entries, 1);
    assert_int_equal(only_leaf(stage, BY_KIND).entries, 1);
}

static void a_history_keeps_both_entries_and_settles_neither(void **state)
{
    struct stage *stage = *state;
    assert_int_equal(redo(stage, 0, PET("Rex", "dog")), STATUS_OK);
    assert_int_equal(only_leaf(stage, BY_NAME).settled, 1);

    assert_int_equal(redo(stage, 5, PET("Tom", "dog")), STATUS_OK);
    assert_int_equal(only_leaf(stage, BY_NAME).entries, 2);
    assert_int_equal(only_leaf(stage, BY_NAME).settled, 0);

    version_log_collect(&stage->versions, 5);
    assert_int_equal(only_leaf(stage, BY_NAME).entries, 1);
}

static void a_history_keeps_the_old_row_with_its_blob(void **state)
{
    struct stage *stage = *state;
    assert_int_equal(redo(stage, 3, PET("Rex", "dog")), STATUS_OK);
    assert_int_equal(redo(stage, 5, PET("Tom", "cat")), STATUS_OK);
    assert_null(stage->thread->undated.parcels.first); /* nothing has been retired */

    assert_int_equal(row_word(the_row(stage)), 5 * ROW_COUNT_ONE | ROW_PRESENT);
    const struct version *version = atomic_load(version_link(stage->pets, the_row(stage)));
    assert_int_equal(version->word, 3 * ROW_COUNT_ONE | ROW_PRESENT);
    assert_null(version->older);
    assert_string_equal(version->bytes + offsetof(struct pet, kind), "dog");
    assert_memory_equal(slice_at(version->bytes).data, "Rex", 3);
}

static void a_delete_leaves_a_tombstone_until_the_history_is_collected(void **state)
{
    struct stage *stage = *state;
    assert_int_equal(redo(stage, 2, NULL), STATUS_OK);
    assert_null(the_row(stage));
    assert_int_equal(redo(stage, 3, PET("Rex", "dog")), STATUS_OK);
    assert_int_equal(redo(stage, 5, NULL), STATUS_OK);
    assert_int_equal(row_word(the_row(stage)), 5 * ROW_COUNT_ONE);
    assert_int_equal(only_leaf(stage, BY_KIND).entries, 1);

    version_log_collect(&stage->versions, 5);
    assert_null(the_row(stage));
    assert_int_equal(only_leaf(stage, BY_KIND).entries, 0);
}

static void a_write_that_is_not_later_than_its_row_is_damage(void **state)
{
    struct stage *stage = *state;
    assert_int_equal(redo(stage, 5, PET("Rex", "dog")), STATUS_OK);
    assert_int_equal(redo(stage, 5, PET("Tom", "cat")), STATUS_DAMAGED);
    assert_int_equal(redo(stage, 4, NULL), STATUS_DAMAGED);
    assert_int_equal(row_word(the_row(stage)), 5 * ROW_COUNT_ONE | ROW_PRESENT);
}

#define STAGED(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        STAGED(an_entry_that_stays_the_same_is_not_touched),
        STAGED(a_history_keeps_both_entries_and_settles_neither),
        STAGED(a_history_keeps_the_old_row_with_its_blob),
        STAGED(a_delete_leaves_a_tombstone_until_the_history_is_collected),
        STAGED(a_write_that_is_not_later_than_its_row_is_damage),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
