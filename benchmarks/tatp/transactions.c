/*
 * TATP's seven transactions: for each, how its arguments are drawn, its procedure and its hint.
 *
 * Many are meant to miss. They then give TAURUS_NOT_FOUND or TAURUS_DUPLICATE, and write nothing.
 * Arguments that would store a value outside its column's range give TAURUS_INVALID.
 */
#include "benchmarks/tatp/tatp.h"

/* NURand(A, 1, subscribers): OR with random low bits favours numbers in which many are set. */
static uint32_t draw_subscriber(struct random *random, const struct simple_workload *workload)
{
    uint64_t low_bits = random_next(random) & ((const struct tatp *)workload)->skew_mask;
    uint64_t any = random_between(random, 1, workload->entities);
    return (uint32_t)(low_bits | any) % workload->entities + 1;
}

static uint8_t draw_kind(struct random *random)
{
    return (uint8_t)random_between(random, 1, KINDS);
}

static uint8_t draw_start_time(struct random *random)
{
    return (uint8_t)(random_below(random, PERIODS) * PERIOD_HOURS);
}

static uint8_t draw_end_time(struct random *random)
{
    return (uint8_t)random_between(random, 1, DAY_HOURS);
}

static taurus_status find_by_number(taurus_txn *txn, uint32_t sub_nbr, uint32_t *s_id)
{
    struct phone_number number = phone_number_of(sub_nbr);
    const void *owner;
    PASS(taurus_read(txn, SUBSCRIBER_BY_NUMBER, &number, &owner));
    *s_id = ((const struct number_owner *)owner)->s_id;
    return TAURUS_OK;
}

/* For a read that may miss: *row is then NULL. */
static taurus_status read_if_there(taurus_txn *txn, enum tatp_table table, struct tatp_key key,
                                   const void **row)
{
    taurus_status status = taurus_read(txn, table, &key, row);
    if (status != TAURUS_NOT_FOUND)
        return status;
    *row = NULL;
    return TAURUS_OK;
}

static taurus_status reply_with_row(taurus_txn *txn, enum tatp_table table, struct tatp_key key,
                                    size_t size)
{
    const void *row;
    PASS(taurus_read(txn, table, &key, &row));
    return taurus_reply(txn, row, size);
}

static taurus_status set_column(taurus_txn *txn, enum tatp_table table, struct tatp_key key,
                                uint32_t offset, const void *value, uint32_t size)
{
    void *bytes;
    PASS(taurus_update(txn, table, &key, offset, size, &bytes, NULL));
    memcpy(bytes, value, size);
    return TAURUS_OK;
}

static void hint_row(taurus_hints *hints, enum tatp_table table, struct tatp_key key, uint32_t size)
{
    taurus_hint(hints, table, &key, 0, size);
}

/* Gives the s_id that the look-up will find, which is the same number. */
static uint32_t hint_number(taurus_hints *hints, uint32_t sub_nbr)
{
    struct phone_number number = phone_number_of(sub_nbr);
    taurus_hint(hints, SUBSCRIBER_BY_NUMBER, &number, 0, sizeof(struct number_owner));
    return sub_nbr;
}

/* ---- GET_SUBSCRIBER_DATA ---- */

static void draw_get_subscriber(void *bytes, struct random *random,
                                const struct simple_workload *workload)
{
    struct get_subscriber_args *args = bytes;
    args->s_id = draw_subscriber(random, workload);
}

static taurus_status get_subscriber(taurus_txn *txn, const void *bytes)
{
    const struct get_subscriber_args *args = bytes;
    return reply_with_row(txn, SUBSCRIBER, tatp_key_of(args->s_id, 0, 0),
                          sizeof(struct subscriber));
}

static void hint_get_subscriber(taurus_hints *hints, const void *bytes)
{
    const struct get_subscriber_args *args = bytes;
    hint_row(hints, SUBSCRIBER, tatp_key_of(args->s_id, 0, 0), sizeof(struct subscriber));
}

/* ---- GET_NEW_DESTINATION ---- */

static void draw_get_destination(void *bytes, struct random *random,
                                 const struct simple_workload *workload)
{
    struct get_destination_args *args = bytes;
    args->s_id = draw_subscriber(random, workload);
    args->sf_type = draw_kind(random);
    args->start_time = draw_start_time(random);
    args->end_time = draw_end_time(random);
}

/* Finds an active facility's forwardings that start by start_time and end after end_time. */
static taurus_status get_destination(taurus_txn *txn, const void *bytes)
{
    const struct get_destination_args *args = bytes;
    struct tatp_key key = tatp_key_of(args->s_id, args->sf_type, 0);
    const void *row;
    PASS(taurus_read(txn, SPECIAL_FACILITY, &key, &row));
    if (!((const struct special_facility *)row)->is_active)
        return TAURUS_NOT_FOUND;

    struct phone_number found[PERIODS];
    size_t count = 0;
    for (; key.start_time <= args->start_time && key.start_time < DAY_HOURS;
         key.start_time += PERIOD_HOURS) {
        PASS(read_if_there(txn, CALL_FORWARDING, key, &row));
        const struct call_forwarding *forwarding = row;
        if (forwarding && args->end_time < forwarding->end_time)
            found[count++] = forwarding->numberx;
    }
    return count > 0 ? taurus_reply(txn, found, count * sizeof *found) : TAURUS_NOT_FOUND;
}

static void hint_get_destination(taurus_hints *hints, const void *bytes)
{
    const struct get_destination_args *args = bytes;
    struct tatp_key key = tatp_key_of(args->s_id, args->sf_type, 0);
    hint_row(hints, SPECIAL_FACILITY, key, sizeof(struct special_facility));
    for (; key.start_time <= args->start_time && key.start_time < DAY_HOURS;
         key.start_time += PERIOD_HOURS)
        hint_row(hints, CALL_FORWARDING, key, sizeof(struct call_forwarding));
}

/* ---- GET_ACCESS_DATA ---- */

static void draw_get_access(void *bytes, struct random *random,
                            const struct simple_workload *workload)
{
    struct get_access_args *args = bytes;
    args->s_id = draw_subscriber(random, workload);
    args->ai_type = draw_kind(random);
}

static taurus_status get_access(taurus_txn *txn, const void *bytes)
{
    const struct get_access_args *args = bytes;
    return reply_with_row(txn, ACCESS_INFO, tatp_key_of(args->s_id, args->ai_type, 0),
                          sizeof(struct access_info));
}

static void hint_get_access(taurus_hints *hints, const void *bytes)
{
    const struct get_access_args *args = bytes;
    hint_row(hints, ACCESS_INFO, tatp_key_of(args->s_id, args->ai_type, 0),
             sizeof(struct access_info));
}

/* ---- UPDATE_SUBSCRIBER_DATA ---- */

static void draw_update_subscriber(void *bytes, struct random *random,
                                   const struct simple_workload *workload)
{
    struct update_subscriber_args *args = bytes;
    args->s_id = draw_subscriber(random, workload);
    args->sf_type = draw_kind(random);
    args->bit_1 = (uint8_t)random_below(random, 2);
    args->data_a = (uint8_t)random_below(random, 256);
}

static taurus_status update_subscriber(taurus_txn *txn, const void *bytes)
{
    const struct update_subscriber_args *args = bytes;
    if (args->bit_1 > 1)
        return TAURUS_INVALID;
    struct tatp_key key = tatp_key_of(args->s_id, args->sf_type, 0);
    PASS(set_column(txn, SUBSCRIBER, key, offsetof(struct subscriber, bit), &args->bit_1,
                    sizeof args->bit_1));
    return set_column(txn, SPECIAL_FACILITY, key, offsetof(struct special_facility, data_a),
                      &args->data_a, sizeof args->data_a);
}

static void hint_update_subscriber(taurus_hints *hints, const void *bytes)
{
    const struct update_subscriber_args *args = bytes;
    struct tatp_key key = tatp_key_of(args->s_id, args->sf_type, 0);
    hint_row(hints, SUBSCRIBER, key, sizeof(struct subscriber));
    hint_row(hints, SPECIAL_FACILITY, key, sizeof(struct special_facility));
}

/* ---- UPDATE_LOCATION ---- */

static void draw_update_location(void *bytes, struct random *random,
                                 const struct simple_workload *workload)
{
    struct update_location_args *args = bytes;
    args->sub_nbr = draw_subscriber(random, workload);
    args->vlr_location = (uint32_t)random_between(random, 1, UINT32_MAX);
}

static taurus_status update_location(taurus_txn *txn, const void *bytes)
{
    const struct update_location_args *args = bytes;
    uint32_t s_id, location = args->vlr_location;
    if (location == 0)
        return TAURUS_INVALID;
    PASS(find_by_number(txn, args->sub_nbr, &s_id));
    return set_column(txn, SUBSCRIBER, tatp_key_of(s_id, 0, 0),
                      offsetof(struct subscriber, vlr_location), &location, sizeof location);
}

static void hint_update_location(taurus_hints *hints, const void *bytes)
{
    const struct update_location_args *args = bytes;
    uint32_t s_id = hint_number(hints, args->sub_nbr);
    hint_row(hints, SUBSCRIBER, tatp_key_of(s_id, 0, 0), sizeof(struct subscriber));
}

/* ---- DELETE_CALL_FORWARDING ---- */

static void draw_forwarding(void *bytes, struct random *random,
                            const struct simple_workload *workload)
{
    struct forwarding_choice *choice = bytes;
    choice->sub_nbr = draw_subscriber(random, workload);
    choice->sf_type = draw_kind(random);
    choice->start_time = draw_start_time(random);
}

static taurus_status delete_forwarding(taurus_txn *txn, const void *bytes)
{
    const struct forwarding_choice *choice = bytes;
    uint32_t s_id;
    PASS(find_by_number(txn, choice->sub_nbr, &s_id));
    struct tatp_key key = tatp_key_of(s_id, choice->sf_type, choice->start_time);
    return taurus_delete(txn, CALL_FORWARDING, &key);
}

static void hint_forwarding(taurus_hints *hints, const void *bytes)
{
    const struct forwarding_choice *choice = bytes;
    uint32_t s_id = hint_number(hints, choice->sub_nbr);
    hint_row(hints, CALL_FORWARDING, tatp_key_of(s_id, choice->sf_type, choice->start_time),
             sizeof(struct call_forwarding));
}

/* ---- INSERT_CALL_FORWARDING ---- */

static void draw_insert_forwarding(void *bytes, struct random *random,
                                   const struct simple_workload *workload)
{
    struct insert_forwarding_args *args = bytes;
    draw_forwarding(&args->choice, random, workload);
    args->end_time = draw_end_time(random);
    args->numberx = (uint32_t)random_between(random, 1, workload->entities);
}

/* The definition reads all the subscriber's facilities, though only one of them matters. */
static taurus_status find_facility(taurus_txn *txn, uint32_t s_id, uint32_t sf_type)
{
    bool found = false;
    for (uint32_t kind = 1; kind <= KINDS; kind++) {
        const void *row;
        PASS(read_if_there(txn, SPECIAL_FACILITY, tatp_key_of(s_id, kind, 0), &row));
        found |= row && kind == sf_type;
    }
    return found ? TAURUS_OK : TAURUS_NOT_FOUND;
}

static taurus_status insert_forwarding(taurus_txn *txn, const void *bytes)
{
    const struct insert_forwarding_args *args = bytes;
    if (!is_start_time(args->choice.start_time) || !within(args->end_time, 1, DAY_HOURS))
        return TAURUS_INVALID;
    uint32_t s_id;
    PASS(find_by_number(txn, args->choice.sub_nbr, &s_id));
    PASS(find_facility(txn, s_id, args->choice.sf_type));
    struct tatp_key key = tatp_key_of(s_id, args->choice.sf_type, args->choice.start_time);
    struct call_forwarding row = {args->end_time, phone_number_of(args->numberx)};
    return taurus_insert(txn, CALL_FORWARDING, &key, &row);
}

static void hint_insert_forwarding(taurus_hints *hints, const void *bytes)
{
    const struct insert_forwarding_args *args = bytes;
    hint_forwarding(hints, &args->choice);
    for (uint32_t kind = 1; kind <= KINDS; kind++)
        hint_row(hints, SPECIAL_FACILITY, tatp_key_of(args->choice.sub_nbr, kind, 0),
                 sizeof(struct special_facility));
}

const struct simple_transaction tatp_transactions[TATP_TYPES] = {
    [GET_SUBSCRIBER_DATA] = {"get_subscriber_data", sizeof(struct get_subscriber_args),
                             draw_get_subscriber, get_subscriber, hint_get_subscriber},
    [GET_NEW_DESTINATION] = {"get_new_destination", sizeof(struct get_destination_args),
                             draw_get_destination, get_destination, hint_get_destination},
    [GET_ACCESS_DATA] = {"get_access_data", sizeof(struct get_access_args), draw_get_access,
                         get_access, hint_get_access},
    [UPDATE_SUBSCRIBER_DATA] = {"update_subscriber_data", sizeof(struct update_subscriber_args),
                                draw_update_subscriber, update_subscriber, hint_update_subscriber},
    [UPDATE_LOCATION] = {"update_location", sizeof(struct update_location_args),
                         draw_update_location, update_location, hint_update_location},
    [INSERT_CALL_FORWARDING] = {"insert_call_forwarding", sizeof(struct insert_forwarding_args),
                                draw_insert_forwarding, insert_forwarding, hint_insert_forwarding},
    [DELETE_CALL_FORWARDING] = {"delete_call_forwarding", sizeof(struct forwarding_choice),
                                draw_forwarding, delete_forwarding, hint_forwarding},
};
