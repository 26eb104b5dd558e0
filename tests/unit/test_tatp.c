/* What each TATP transaction does, how subscribers are drawn, and that each condition can fail. */
#include "benchmarks/tatp/tatp.h"
#include "tests/unit/frequencies.h"
#include "tests/unit/workload_rig.h"

#define SUBSCRIBERS 20
#define SAMPLE 100000

#define KEY(...) ((struct tatp_key[]){tatp_key_of(__VA_ARGS__)})

/* `reply` points to room for a struct subscriber, which is the largest, or is NULL. */
#define CALL(type, reply, tag, ...)                                                                \
    taurus_call(rig->worker, type, &(struct tag){__VA_ARGS__}, sizeof(struct tag), reply,          \
                sizeof(struct subscriber))

static const struct access_info ACCESS = {1, 2, "ABC", "DEFGH"};
static const struct special_facility ACTIVE = {1, 2, 3, "ABCDE"}, INACTIVE = {0, 2, 3, "ABCDE"};

/* Leaves the subscriber with ai_type 1, the active sf_type 1, the inactive 2, and no forwarding. */
static void simplify(struct workload_rig *rig, uint32_t s_id)
{
    const struct special_facility *facilities[KINDS] = {&ACTIVE, &INACTIVE};
    for (uint32_t kind = 1; kind <= KINDS; kind++) {
        workload_rig_poke(rig, ACCESS_INFO, KEY(s_id, kind, 0), kind == 1 ? &ACCESS : NULL);
        workload_rig_poke(rig, SPECIAL_FACILITY, KEY(s_id, kind, 0), facilities[kind - 1]);
        for (uint32_t hour = 0; hour < DAY_HOURS; hour += PERIOD_HOURS)
            workload_rig_poke(rig, CALL_FORWARDING, KEY(s_id, kind, hour), NULL);
    }
}

static int open_register(void **state)
{
    *state = workload_rig_open("tatp", OPTIONS("subscribers", "20"));
    for (uint32_t s_id = 1; s_id <= 7; s_id++)
        simplify(*state, s_id);
    return 0;
}

static struct subscriber subscriber_of(struct workload_rig *rig, uint32_t s_id)
{
    struct subscriber row;
    assert_true(workload_rig_peek(rig, SUBSCRIBER, KEY(s_id, 0, 0), &row));
    return row;
}

static void expect_subscriber(struct workload_rig *rig, uint32_t s_id, struct subscriber expected)
{
    struct subscriber row = subscriber_of(rig, s_id);
    assert_memory_equal(&row, &expected, sizeof row);
}

static void the_two_plain_reads_reply_with_their_row(void **state)
{
    struct workload_rig *rig = *state;
    struct subscriber reply;
    assert_int_equal(CALL(GET_SUBSCRIBER_DATA, &reply, get_subscriber_args, 12), TAURUS_OK);
    assert_memory_equal(reply.sub_nbr.digits, "000000000000012", NUMBER_DIGITS);
    expect_subscriber(rig, 12, reply);
    assert_int_equal(CALL(GET_SUBSCRIBER_DATA, NULL, get_subscriber_args, 0), TAURUS_NOT_FOUND);

    assert_int_equal(CALL(GET_ACCESS_DATA, &reply, get_access_args, 1, 1), TAURUS_OK);
    assert_memory_equal(&reply, &ACCESS, sizeof ACCESS);
    assert_int_equal(CALL(GET_ACCESS_DATA, NULL, get_access_args, 1, 2), TAURUS_NOT_FOUND);
}

/* The numbers that subscriber 2 is forwarded to, one after another. None is a miss. */
static void expect_destinations(struct workload_rig *rig, uint8_t sf_type, uint8_t start,
                                uint8_t end, const char *numbers)
{
    char reply[sizeof(struct subscriber)];
    assert_int_equal(CALL(GET_NEW_DESTINATION, reply, get_destination_args, 2, sf_type, start, end),
                     *numbers ? TAURUS_OK : TAURUS_NOT_FOUND);
    assert_string_equal(reply, numbers);
}

static void a_destination_is_an_active_forwarding_that_spans_the_times(void **state)
{
    struct workload_rig *rig = *state;
    struct call_forwarding early = {10, phone_number_of(111)}, late = {20, phone_number_of(222)};
    workload_rig_poke(rig, CALL_FORWARDING, KEY(2, 1, 0), &early);
    workload_rig_poke(rig, CALL_FORWARDING, KEY(2, 1, 16), &late);
    workload_rig_poke(rig, CALL_FORWARDING, KEY(2, 2, 0), &late);
    expect_destinations(rig, 1, 8, 9, "000000000000111");
    expect_destinations(rig, 1, 8, 10, "");
    expect_destinations(rig, 1, 16, 10, "000000000000222");
    expect_destinations(rig, 1, UINT8_MAX, 1, "000000000000111000000000000222");
    expect_destinations(rig, 2, 16, 1, "");
    expect_destinations(rig, 3, 16, 1, "");
}

static void updating_a_subscriber_changes_both_rows_or_neither(void **state)
{
    struct workload_rig *rig = *state;
    struct subscriber row = subscriber_of(rig, 3);
    uint8_t bit = !row.bit[0];
    assert_int_equal(CALL(UPDATE_SUBSCRIBER_DATA, NULL, update_subscriber_args, 3, 4, bit, 99),
                     TAURUS_NOT_FOUND);
    assert_int_equal(CALL(UPDATE_SUBSCRIBER_DATA, NULL, update_subscriber_args, 3, 2, 2, 99),
                     TAURUS_INVALID);
    expect_subscriber(rig, 3, row);

    assert_int_equal(CALL(UPDATE_SUBSCRIBER_DATA, NULL, update_subscriber_args, 3, 2, bit, 99),
                     TAURUS_OK);
    row.bit[0] = bit;
    expect_subscriber(rig, 3, row);
    struct special_facility facility, expected = INACTIVE;
    expected.data_a = 99;
    assert_true(workload_rig_peek(rig, SPECIAL_FACILITY, KEY(3, 2, 0), &facility));
    assert_memory_equal(&facility, &expected, sizeof facility);
}

static void a_location_is_updated_through_the_index(void **state)
{
    struct workload_rig *rig = *state;
    struct subscriber row = subscriber_of(rig, 4);
    struct phone_number alias = phone_number_of(777);
    assert_int_equal(CALL(UPDATE_LOCATION, NULL, update_location_args, 777, 5), TAURUS_NOT_FOUND);
    assert_int_equal(CALL(UPDATE_LOCATION, NULL, update_location_args, 4, 0), TAURUS_INVALID);
    workload_rig_poke(rig, SUBSCRIBER_BY_NUMBER, &alias, &(struct number_owner){4});
    assert_int_equal(CALL(UPDATE_LOCATION, NULL, update_location_args, 777, UINT32_MAX), TAURUS_OK);
    workload_rig_poke(rig, SUBSCRIBER_BY_NUMBER, &alias, NULL);
    row.vlr_location = UINT32_MAX;
    expect_subscriber(rig, 4, row);
}

static taurus_status insert(struct workload_rig *rig, uint8_t sf_type, uint8_t start, uint8_t end)
{
    return CALL(INSERT_CALL_FORWARDING, NULL, insert_forwarding_args, {5, sf_type, start}, end, 42);
}

static void a_forwarding_is_inserted_once_under_a_facility_and_deleted_once(void **state)
{
    struct workload_rig *rig = *state;
    assert_int_equal(insert(rig, 3, 8, 24), TAURUS_NOT_FOUND);
    assert_int_equal(insert(rig, 2, 7, 24), TAURUS_INVALID);
    assert_int_equal(insert(rig, 2, 8, 25), TAURUS_INVALID);
    assert_int_equal(insert(rig, 2, 8, 24), TAURUS_OK);
    assert_int_equal(insert(rig, 2, 8, 9), TAURUS_DUPLICATE);
    struct call_forwarding row;
    assert_true(workload_rig_peek(rig, CALL_FORWARDING, KEY(5, 2, 8), &row));
    assert_int_equal(row.end_time, 24);
    assert_memory_equal(row.numberx.digits, "000000000000042", NUMBER_DIGITS);

    assert_int_equal(CALL(DELETE_CALL_FORWARDING, NULL, forwarding_choice, 5, 2, 8), TAURUS_OK);
    assert_int_equal(CALL(DELETE_CALL_FORWARDING, NULL, forwarding_choice, 5, 2, 8),
                     TAURUS_NOT_FOUND);
    assert_false(workload_rig_peek(rig, CALL_FORWARDING, KEY(5, 2, 8), &row));
}

static void the_check_finds_a_spoiled_subscriber(void **state)
{
    struct workload_rig *rig = *state;
    const struct subscriber good = subscriber_of(rig, 6);
    struct subscriber bad[] = {good, good, good, good};
    bad[0].sub_nbr = phone_number_of(7);
    bad[1].bit[9] = 2;
    bad[2].hex[0] = 16;
    bad[3].vlr_location = 0;
    const char *faults[] = {"another's sub_nbr", "out of range", "out of range", "no location"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        workload_rig_spoil(rig, SUBSCRIBER, KEY(6, 0, 0), &bad[i], faults[i]);
    workload_rig_spoil(rig, SUBSCRIBER, KEY(6, 0, 0), NULL, "subscriber, s_id 6 has no row");
    workload_rig_spoil(rig, SUBSCRIBER, KEY(SUBSCRIBERS + 1, 0, 0), &good, "21 is not one");
    workload_rig_spoil(rig, SUBSCRIBER_BY_NUMBER, &good.sub_nbr, NULL, "number, s_id 6 has no row");
    workload_rig_spoil(rig, SUBSCRIBER_BY_NUMBER, &good.sub_nbr, &(struct number_owner){7},
                       "7 is under another's number");
}

static void the_check_finds_a_spoiled_row_under_a_subscriber(void **state)
{
    struct workload_rig *rig = *state;
    const struct call_forwarding good = {8, phone_number_of(1)};
    workload_rig_poke(rig, SPECIAL_FACILITY, KEY(7, 2, 0), NULL);
    const struct {
        enum tatp_table table;
        uint8_t s_id, kind, start_time;
        const void *row;
        const char *fault;
    } cases[] = {
        {ACCESS_INFO, 7, 1, 0, NULL, "access_info, s_id 7 has no row"},
        {ACCESS_INFO, 0, 1, 0, &ACCESS, "0 is not one"},
        {ACCESS_INFO, 7, 5, 0, &ACCESS, "ai_type out of range"},
        {ACCESS_INFO, 7, 1, 0, &(struct access_info){1, 2, "ABc", "DEFGH"}, "capital"},
        {ACCESS_INFO, 7, 1, 0, &(struct access_info){1, 2, "ABC", "DEFG"}, "capital"},
        {SPECIAL_FACILITY, 7, 1, 0, NULL, "special_facility, s_id 7 has no row"},
        {SPECIAL_FACILITY, 7, 0, 0, &ACTIVE, "sf_type out of range"},
        {SPECIAL_FACILITY, 7, 1, 0, &(struct special_facility){2, 0, 0, "ABCDE"}, "is_active"},
        {SPECIAL_FACILITY, 7, 1, 0, &(struct special_facility){1, 0, 0, "1BCDE"}, "capital"},
        {CALL_FORWARDING, 7, 2, 0, &good, "without its facility"},
        {CALL_FORWARDING, 7, 1, 24, &good, "time out of range"},
        {CALL_FORWARDING, 7, 1, 0, &(struct call_forwarding){0, good.numberx}, "time out of range"},
        {CALL_FORWARDING, 7, 1, 0, &(struct call_forwarding){8, {"12"}}, "not digits"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        workload_rig_spoil(rig, cases[i].table,
                           KEY(cases[i].s_id, cases[i].kind, cases[i].start_time), cases[i].row,
                           cases[i].fault);
}

/* The arguments of every type start with the subscriber. */
static void count_subscriber(void *counts, const taurus_request *request)
{
    uint32_t s_id = ((const struct get_subscriber_args *)request->args)->s_id;
    assert_in_range(s_id, 1, SUBSCRIBERS);
    ((uint64_t *)counts)[s_id - 1]++;
}

static double misfit_of(const char *distribution, const double *weights)
{
    struct workload *workload =
        workload_made("tatp", OPTIONS("subscribers", "20", "distribution", distribution));
    uint64_t counts[SUBSCRIBERS] = {0};
    workload_each_request(workload, SAMPLE, count_subscriber, counts);
    workload->destroy(workload);
    return misfit(counts, weights, SUBSCRIBERS);
}

static void subscribers_follow_nurand_or_are_uniform(void **state)
{
    (void)state;
    double nurand[SUBSCRIBERS] = {0}, uniform[SUBSCRIBERS];
    for (uint32_t any = 1; any <= SUBSCRIBERS; any++) {
        uniform[any - 1] = 1;
        for (uint32_t low = 0; low <= 65535; low++)
            nurand[(low | any) % SUBSCRIBERS]++;
    }
    assert_true(misfit_of("non-uniform", nurand) < MAX_MISFIT);
    assert_true(misfit_of("uniform", uniform) < MAX_MISFIT);
    assert_true(misfit_of("uniform", nurand) > MAX_MISFIT);
}

static void nurands_constant_grows_with_the_subscribers(void **state)
{
    (void)state;
    static const struct {
        const char *subscribers;
        uint32_t a;
    } cases[] = {{"1M", 65535}, {"1000001", 1048575}, {"10M", 1048575}, {"10000001", 2097151}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct workload *workload =
            workload_made("tatp", OPTIONS("subscribers", cases[i].subscribers));
        assert_int_equal(((struct tatp *)workload)->skew_mask, cases[i].a);
        workload->destroy(workload);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_two_plain_reads_reply_with_their_row),
        cmocka_unit_test(a_destination_is_an_active_forwarding_that_spans_the_times),
        cmocka_unit_test(updating_a_subscriber_changes_both_rows_or_neither),
        cmocka_unit_test(a_location_is_updated_through_the_index),
        cmocka_unit_test(a_forwarding_is_inserted_once_under_a_facility_and_deleted_once),
        cmocka_unit_test(the_check_finds_a_spoiled_subscriber),
        cmocka_unit_test(the_check_finds_a_spoiled_row_under_a_subscriber),
        cmocka_unit_test(subscribers_follow_nurand_or_are_uniform),
        cmocka_unit_test(nurands_constant_grows_with_the_subscribers),
    };
    return cmocka_run_group_tests(tests, open_register, workload_rig_close);
}
