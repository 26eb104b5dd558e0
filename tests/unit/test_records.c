/* The encodings of records, LVs and writes. Their bytes are the on-disk format. */
#include "logging/format/record.h"
#include "tests/support/rng.h"
#include "tests/support/testing.h"

#define SEED 20261225

static struct lv_shape shape_of(uint32_t lanes)
{
    return (struct lv_shape){lanes, lv_kernels_named("auto")};
}

/* Encodes a record without a body, and decodes its LV. Returns the LV's encoded size. */
static uint32_t round_trip(uint32_t lanes, const uint64_t *lv, const uint64_t *anchor,
                           uint8_t *lv_bytes, uint64_t *decoded)
{
    uint8_t bytes[MAX_LV_BYTES + 32];
    struct record_head head = {.flags = RECORD_COMMAND};
    record_set_lv(&head, lv_bytes, shape_of(lanes), lv, anchor);
    assert_int_equal(record_put_head(bytes, &head) - bytes, record_size(&head));

    struct decoder decoder = decoder_over(bytes, record_size(&head));
    struct record record;
    assert_true(record_take(&decoder, lanes, &record));
    assert_int_equal(record.size, record_size(&head));
    assert_int_equal(record.body_size, 0);
    record_lv(&record, shape_of(lanes), anchor, decoded, NULL);
    return head.lv_size;
}

static void the_papers_lv_keeps_one_lane(void **state)
{
    (void)state;
    const uint64_t lv[] = {4, 45, 1, 2}, anchor[] = {7, 16, 2, 4}, expected[] = {7, 45, 2, 4};
    uint64_t decoded[4];
    uint8_t bytes[MAX_LV_BYTES];
    assert_int_equal(round_trip(4, lv, anchor, bytes, decoded), 2);
    assert_memory_equal(bytes, "\x02\x1d", 2);
    assert_memory_equal(decoded, expected, sizeof expected);
}

static void lvs_decode_to_the_maximum_with_their_anchor(void **state)
{
    (void)state;
    struct rng rng = {SEED};
    print_message("seed %d\n", SEED);
    for (uint32_t round = 0; round < 4096; round++) {
        uint32_t lanes = 1 + round % MAX_LOGS;
        uint64_t lv[MAX_LOGS], anchor[MAX_LOGS], decoded[MAX_LOGS];
        uint8_t bytes[MAX_LV_BYTES];
        for (uint32_t i = 0; i < lanes; i++) {
            lv[i] = rng_next(&rng) >> (1 + rng_below(&rng, 63));
            anchor[i] = rng_next(&rng) >> (1 + rng_below(&rng, 63));
        }
        round_trip(lanes, lv, NULL, bytes, decoded);
        assert_memory_equal(decoded, lv, lanes * sizeof *lv);
        round_trip(lanes, lv, anchor, bytes, decoded);
        for (uint32_t i = 0; i < lanes; i++)
            assert_int_equal(decoded[i], max_u64(lv[i], anchor[i]));
        assert_int_equal(round_trip(lanes, anchor, anchor, bytes, decoded), 0);
    }
}

/* Of a record with nothing after its predecessors. */
static bool takes(struct record_head head, const uint64_t *codes, uint32_t lanes, uint8_t *bytes,
                  struct record *record)
{
    uint8_t *end = record_put_predecessors(record_put_head(bytes, &head), &head, codes);
    assert_int_equal(end - bytes, record_size(&head));
    struct decoder decoder = decoder_over(bytes, record_size(&head));
    return record_take(&decoder, lanes, record);
}

static void predecessors_have_these_bytes(void **state)
{
    (void)state;
    const uint64_t zeros[3] = {0}, anchor[] = {7, 16, 2};
    struct predecessors named = {2, {word_of_lsn(1, 19), word_of_lsn(0, 5)}};
    struct record_head head = {.flags = RECORD_COMMAND};
    uint8_t lv_bytes[MAX_LV_BYTES], bytes[2 * MAX_LV_BYTES];
    uint64_t codes[MAX_PREDECESSORS + 1] = {0};
    record_set_lv(&head, lv_bytes, shape_of(3), zeros, anchor);
    head.body_size = record_code_predecessors(&head, codes, shape_of(3), &named, anchor);
    struct record record;
    assert_true(takes(head, codes, 3, bytes, &record));
    assert_memory_equal(bytes, "\x03\x92\x33\x28", 4);

    codes[1] |= 3 << 1; /* a fourth log */
    assert_false(takes(head, codes, 3, bytes, &record));
    for (uint32_t i = 0; i < MAX_PREDECESSORS; i++)
        codes[i] = 1; /* so there is one too many */
    head.body_size = MAX_PREDECESSORS + 1;
    assert_false(takes(head, codes, 3, bytes, &record));
}

static void predecessors_decode_exactly_and_leave_the_lv(void **state)
{
    (void)state;
    struct rng rng = {SEED};
    print_message("seed %d\n", SEED);
    for (uint32_t round = 0; round < 4096; round++) {
        struct lv_shape shape = shape_of(1 + round % MAX_LOGS);
        uint64_t zeros[MAX_LOGS] = {0}, anchor[MAX_LOGS] = {0}, lv[MAX_LOGS];
        const uint64_t *base = rng_one_in(&rng, 2) ? anchor : NULL;
        for (uint32_t i = 0; base && i < shape.lanes; i++)
            anchor[i] = rng_next(&rng) >> (8 + rng_below(&rng, 56));
        struct predecessors named = {.count = rng_below(&rng, MAX_PREDECESSORS + 1)}, decoded;
        for (uint32_t i = 0; i < named.count; i++)
            named.words[i] = word_of_lsn(rng_below(&rng, shape.lanes),
                                         rng_next(&rng) >> (8 + rng_below(&rng, 56)));
        struct record_head head = {.flags = RECORD_DATA};
        uint8_t lv_bytes[MAX_LV_BYTES], bytes[2 * MAX_LV_BYTES];
        uint64_t codes[MAX_PREDECESSORS];
        record_set_lv(&head, lv_bytes, shape, zeros, base);
        head.body_size = record_code_predecessors(&head, codes, shape, &named, base);
        struct record record;
        assert_true(takes(head, codes, shape.lanes, bytes, &record));
        record_lv(&record, shape, anchor, lv, &decoded);
        assert_int_equal(decoded.count, named.count);
        for (uint32_t i = 0; i < named.count; i++)
            assert_int_equal(decoded.words[i], named.words[i]);
        assert_memory_equal(lv, anchor, shape.lanes * sizeof *lv);
    }
}

static void varints_have_the_size_that_was_reserved(void **state)
{
    (void)state;
    for (unsigned bit = 0; bit < 64; bit++) {
        for (uint64_t below = 0; below < 2; below++) {
            uint64_t value = (UINT64_C(1) << bit) - below;
            uint8_t bytes[MAX_VARINT];
            assert_int_equal(varint_put(bytes, value) - bytes, varint_size(value));
            struct decoder whole = decoder_over(bytes, varint_size(value));
            struct decoder cut = decoder_over(bytes, varint_size(value) - 1);
            assert_int_equal(decoder_varint(&whole), value);
            decoder_varint(&cut);
            assert_true(cut.bad && !whole.bad);
        }
    }
}

static void a_noop_fills_its_space_exactly(void **state)
{
    (void)state;
    uint8_t bytes[512];
    for (uint64_t body = 0; body < 300; body++) {
        struct record_head head = {.flags = RECORD_DATA, .sequence = 9, .body_size = body};
        memset(bytes, 0xff, sizeof bytes);
        record_put_noop(bytes, &head);
        struct decoder decoder = decoder_over(bytes, sizeof bytes);
        struct record record;
        assert_true(record_take(&decoder, 2, &record));
        assert_int_equal(record_type(&record), RECORD_NOOP);
        assert_int_equal(record.size, record_size(&head));
        assert_int_equal(bytes[record.size], 0xff);
    }
}

static void writes_have_these_bytes(void **state)
{
    (void)state;
    struct log_write write = {.table = 1, .key_size = 2, .row_size = 5, .offset = 1, .size = 2};
    write.key = (const uint8_t *)"ky";
    write.bytes = (const uint8_t *)"XY";
    write.before = (const uint8_t *)"abcde";
    const char *expected[] = {
        [WRITE_ROW] = "\4kyaXYde", [WRITE_BYTES] = "\5ky\1\2XY", [WRITE_DELETE] = "\6ky"};
    for (write.kind = WRITE_ROW; write.kind <= WRITE_DELETE; write.kind++) {
        uint8_t bytes[16];
        assert_int_equal(write_put(bytes, &write) - bytes, strlen(expected[write.kind]));
        assert_int_equal(write_size(&write), strlen(expected[write.kind]));
        assert_memory_equal(bytes, expected[write.kind], write_size(&write));
    }
}

static void a_write_outside_its_row_is_refused(void **state)
{
    (void)state;
    for (uint32_t row_size = 2; row_size <= 3; row_size++) {
        struct decoder body = decoder_over("\5ky\1\2XY", 7);
        struct log_write write = {.key_size = 2, .row_size = row_size};
        assert_true(write_take_table(&body, &write));
        assert_int_equal(write_take_rest(&body, &write), row_size == 3);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_papers_lv_keeps_one_lane),
        cmocka_unit_test(lvs_decode_to_the_maximum_with_their_anchor),
        cmocka_unit_test(predecessors_have_these_bytes),
        cmocka_unit_test(predecessors_decode_exactly_and_leave_the_lv),
        cmocka_unit_test(varints_have_the_size_that_was_reserved),
        cmocka_unit_test(a_noop_fills_its_space_exactly),
        cmocka_unit_test(writes_have_these_bytes),
        cmocka_unit_test(a_write_outside_its_row_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
