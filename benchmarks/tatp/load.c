/*
 * TATP's population rules.
 *
 * C leaves open the order in which an initializer's parts are evaluated, so each random value is
 * drawn in a statement of its own. Otherwise the rows could depend on the compiler.
 */
#include "benchmarks/tatp/tatp.h"

#define ACTIVE_PERCENT 85

static uint8_t draw_byte(struct random *random)
{
    return (uint8_t)random_below(random, 256);
}

static void draw_text(char *text, size_t size, char low, char high, struct random *random)
{
    for (size_t i = 0; i < size; i++)
        text[i] = (char)random_between(random, (uint64_t)low, (uint64_t)high);
}

/* Draws a count from `least` to `choices`, and then that many of the choices. Each is a bit. */
static uint32_t draw_subset(uint32_t least, uint32_t choices, struct random *random)
{
    uint64_t wanted = random_between(random, least, choices);
    uint32_t subset = 0;
    for (uint32_t i = 0; i < choices; i++) {
        if (random_below(random, choices - i) < wanted) {
            subset |= 1U << i;
            wanted--;
        }
    }
    assert(wanted == 0);
    return subset;
}

static taurus_status load_subscriber_row(taurus_loading *loading, uint32_t s_id,
                                         struct random *random)
{
    struct subscriber row = {.sub_nbr = phone_number_of(s_id)};
    for (uint32_t i = 0; i < FLAGS; i++) {
        row.bit[i] = (uint8_t)random_below(random, 2);
        row.hex[i] = (uint8_t)random_below(random, 16);
        row.byte2[i] = draw_byte(random);
    }
    row.msc_location = (uint32_t)random_between(random, 1, UINT32_MAX);
    row.vlr_location = (uint32_t)random_between(random, 1, UINT32_MAX);
    struct tatp_key key = tatp_key_of(s_id, 0, 0);
    PASS(taurus_load_row(loading, SUBSCRIBER, &key, &row));
    return taurus_load_row(loading, SUBSCRIBER_BY_NUMBER, &row.sub_nbr,
                           &(struct number_owner){s_id});
}

static taurus_status load_access_info(taurus_loading *loading, struct tatp_key key,
                                      struct random *random)
{
    struct access_info row;
    row.data1 = draw_byte(random);
    row.data2 = draw_byte(random);
    draw_text(row.data3, sizeof row.data3, 'A', 'Z', random);
    draw_text(row.data4, sizeof row.data4, 'A', 'Z', random);
    return taurus_load_row(loading, ACCESS_INFO, &key, &row);
}

static taurus_status load_forwarding(taurus_loading *loading, struct tatp_key key,
                                     struct random *random)
{
    struct call_forwarding row;
    row.end_time = (uint8_t)(key.start_time + random_between(random, 1, PERIOD_HOURS));
    draw_text(row.numberx.digits, NUMBER_DIGITS, '0', '9', random);
    return taurus_load_row(loading, CALL_FORWARDING, &key, &row);
}

/* With its forwardings. */
static taurus_status load_facility(taurus_loading *loading, struct tatp_key key,
                                   struct random *random)
{
    struct special_facility row;
    row.is_active = random_chance(random, ACTIVE_PERCENT);
    row.error_cntrl = draw_byte(random);
    row.data_a = draw_byte(random);
    draw_text(row.data_b, sizeof row.data_b, 'A', 'Z', random);
    PASS(taurus_load_row(loading, SPECIAL_FACILITY, &key, &row));

    uint32_t periods = draw_subset(0, PERIODS, random);
    for (uint32_t period = 0; period < PERIODS; period++) {
        key.start_time = (uint8_t)(period * PERIOD_HOURS);
        if (periods & 1U << period)
            PASS(load_forwarding(loading, key, random));
    }
    return TAURUS_OK;
}

taurus_status tatp_load_subscriber(taurus_loading *loading, uint32_t entity, struct random *random)
{
    uint32_t s_id = entity + 1;
    PASS(load_subscriber_row(loading, s_id, random));
    uint32_t ai_types = draw_subset(1, KINDS, random);
    uint32_t sf_types = draw_subset(1, KINDS, random);
    for (uint32_t i = 0; i < KINDS; i++) {
        struct tatp_key key = tatp_key_of(s_id, i + 1, 0);
        if (ai_types & 1U << i)
            PASS(load_access_info(loading, key, random));
        if (sf_types & 1U << i)
            PASS(load_facility(loading, key, random));
    }
    return TAURUS_OK;
}
