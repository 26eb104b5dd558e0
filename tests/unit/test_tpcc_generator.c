/* TPC-C's settings, and its requests against the specification's input rules. */
#include "benchmarks/tpcc/internal.h"
#include "benchmarks/tpcc/rules.h"
#include "tests/support/testing.h"

#include <math.h>
#include <stdlib.h>

#define SAMPLE 400000

#define SET(option, text)                                                                          \
    {                                                                                              \
        .name = (option), .value = (text), .origin = "--" option                                   \
    }
#define SETTINGS(...)                                                                              \
    &(struct settings)                                                                             \
    {                                                                                              \
        .items = (struct setting[]){__VA_ARGS__},                                                  \
        .count = COUNT_OF(((struct setting[]){__VA_ARGS__}))                                       \
    }

struct tally {
    uint64_t types[TPCC_TYPES], homes[16], line_counts[MAX_LINES + 1];
    uint64_t rollbacks, lines, remote_lines, remote_payments, by_name[TPCC_TYPES];
    uint64_t names[LAST_NAMES];
    uint64_t new_order_bytes;
};

static struct workload *make(const struct settings *settings)
{
    struct workload *workload = NULL;
    struct failure failure;
    if (workload_new("tpcc", settings, &workload, &failure) != STATUS_OK)
        fail_msg("%s", failure.message);
    return workload;
}

static void tally_customer(struct tally *tally, enum tpcc_type type,
                           const struct customer_choice *choice)
{
    assert_in_range(choice->d_id, 1, DISTRICTS);
    if (choice->who & BY_NAME) {
        assert_in_range(choice->who - BY_NAME, 0, LAST_NAMES - 1);
        tally->by_name[type]++;
        tally->names[choice->who - BY_NAME]++;
    } else {
        assert_in_range(choice->who, 1, CUSTOMERS);
    }
}

static void tally_new_order(struct tally *tally, const uint8_t *bytes, size_t size)
{
    const struct new_order_args *args = (const void *)bytes;
    tally_customer(tally, TXN_NEW_ORDER, &args->customer);
    uint32_t count = 0;
    for (size_t at = sizeof *args; at < size; count++) {
        struct line_request line = {0};
        size_t used = get_line(bytes + at, size - at, args->customer.w_id, &line);
        assert_true(used > 0);
        at += used;
        assert_in_range(line.i_id, 1, at == size ? UNUSED_ITEM : ITEMS);
        assert_in_range(line.quantity, 1, MAX_QUANTITY);
        tally->rollbacks += line.i_id == UNUSED_ITEM;
        tally->remote_lines += line.supply_w_id != args->customer.w_id;
    }
    assert_in_range(count, MIN_LINES, MAX_LINES);
    tally->line_counts[count]++;
    tally->lines += count;
    tally->new_order_bytes += size;
}

static void tally_payment(struct tally *tally, const struct payment_args *args)
{
    tally_customer(tally, TXN_PAYMENT, &args->customer);
    assert_in_range(args->amount, 100, 500000);
    if (args->customer.w_id != args->w_id)
        tally->remote_payments++;
    else
        assert_int_equal(args->customer.d_id, args->d_id);
}

static struct tally sample(const struct settings *settings, uint32_t worker, uint32_t workers,
                           uint32_t count)
{
    struct workload *workload = make(settings);
    struct generator *generator = workload->new_generator(workload, worker, workers);
    struct tally tally = {0};
    for (uint32_t i = 0; i < count; i++) {
        taurus_request request;
        uint8_t args[MAX_TPCC_ARGS];
        workload->generate(generator, &request, 1, args);
        assert_true(request.tag == request.procedure && request.size <= workload->max_args);
        tally.types[request.tag]++;
        uint16_t home;
        memcpy(&home, args, sizeof home);
        assert_in_range(home, 1, tpcc_of(workload)->warehouses);
        tally.homes[home]++;
        if (request.tag == TXN_NEW_ORDER)
            tally_new_order(&tally, args, request.size);
        else if (request.tag == TXN_PAYMENT)
            tally_payment(&tally, request.args);
        else if (request.tag == TXN_ORDER_STATUS)
            tally_customer(&tally, TXN_ORDER_STATUS, request.args);
    }
    free(generator);
    workload->destroy(workload);
    return tally;
}

/* Within 4.5 standard deviations, and so exactly for a share of 0 or 1. */
static void assert_share(uint64_t count, uint64_t total, double share)
{
    double expected = (double)total * share;
    if (fabs((double)count - expected) > 4.5 * sqrt(expected * (1 - share)))
        fail_msg("%zu of %zu is not a share of %g", (size_t)count, (size_t)total, share);
}

static void assert_mix(const struct settings *settings, const double shares[TPCC_TYPES])
{
    struct tally tally = sample(settings, 0, 1, SAMPLE / 10);
    for (uint32_t type = 0; type < TPCC_TYPES; type++)
        assert_share(tally.types[type], SAMPLE / 10, shares[type]);
}

static void shares_match_the_specification(void **state)
{
    (void)state;
    assert_mix(&(struct settings){0}, (double[]){0.45, 0.43, 0.04, 0.04, 0.04});
    struct tally tally = sample(SETTINGS(SET("warehouses", "4")), 0, 1, SAMPLE);
    uint64_t orders = tally.types[TXN_NEW_ORDER];
    assert_share(tally.rollbacks, orders, 0.01);
    assert_share(tally.remote_lines, tally.lines, 0.01);
    assert_share(tally.remote_payments, tally.types[TXN_PAYMENT], 0.15);
    assert_share(tally.by_name[TXN_PAYMENT], tally.types[TXN_PAYMENT], 0.6);
    assert_share(tally.by_name[TXN_ORDER_STATUS], tally.types[TXN_ORDER_STATUS], 0.6);
    assert_int_equal(tally.by_name[TXN_NEW_ORDER], 0);
    for (uint32_t count = MIN_LINES; count <= MAX_LINES; count++)
        assert_share(tally.line_counts[count], orders, 1.0 / 11);
    assert_true(tally.new_order_bytes < orders * 40);
}

static void the_remote_share_sets_both_payments_and_lines(void **state)
{
    (void)state;
    static const char *const shares[] = {"0", "0.005", "0.4", "1"};
    for (size_t i = 0; i < COUNT_OF(shares); i++) {
        struct tally tally = sample(SETTINGS(SET("remote-share", shares[i])), 0, 1, SAMPLE / 10);
        double share = strtod(shares[i], NULL);
        assert_share(tally.remote_lines, tally.lines, share);
        assert_share(tally.remote_payments, tally.types[TXN_PAYMENT], share);
    }
}

static void last_names_follow_nurand_with_the_run_constant(void **state)
{
    (void)state;
    int delta = abs(C_LAST_RUN - C_LAST_LOAD);
    assert_true(delta >= 65 && delta <= 119 && delta != 96 && delta != 112);

    double shares[LAST_NAMES] = {0};
    for (uint32_t a = 0; a <= 255; a++)
        for (uint32_t b = 0; b <= 999; b++)
            shares[((a | b) + C_LAST_RUN) % 1000] += 1.0 / 256000;
    struct tally tally = sample(SETTINGS(SET("mix", "payment=1")), 0, 1, SAMPLE);
    double total = (double)tally.by_name[TXN_PAYMENT];
    double chi_squared = 0;
    for (uint32_t name = 0; name < LAST_NAMES; name++)
        chi_squared +=
            pow((double)tally.names[name] - total * shares[name], 2) / (total * shares[name]);
    assert_in_range(chi_squared, 800, 1200);
}

static void last_names_are_spelled_from_syllables(void **state)
{
    (void)state;
    static const struct {
        uint32_t number;
        char name[NAME_BYTES];
    } cases[] = {{0, "BARBARBAR"},     {40, "BARPRESBAR"},       {371, "PRICALLYOUGHT"},
                 {256, "ABLEESEANTI"}, {888, "ATIONATIONATION"}, {999, "EINGEINGEING"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char name[NAME_BYTES];
        spell_last_name(name, cases[i].number);
        assert_memory_equal(name, cases[i].name, NAME_BYTES);
    }
}

static void a_single_warehouse_has_nothing_remote(void **state)
{
    (void)state;
    struct tally tally = sample(SETTINGS(SET("warehouses", "1")), 5, 8, SAMPLE / 10);
    assert_int_equal(tally.homes[1], SAMPLE / 10);
    assert_int_equal(tally.remote_lines + tally.remote_payments, 0);
}

static void homes_are_dealt_out_and_shared_if_too_few(void **state)
{
    (void)state;
    const struct settings *seven = SETTINGS(SET("warehouses", "7"));
    for (uint32_t worker = 0; worker < 3; worker++) {
        struct tally tally = sample(seven, worker, 3, 3000);
        for (uint32_t w_id = 1; w_id <= 7; w_id++)
            assert_share(tally.homes[w_id], 3000,
                         (w_id - 1) % 3 != worker ? 0 : 1.0 / (worker == 0 ? 3 : 2));
    }
    for (uint32_t worker = 0; worker < 16; worker++)
        assert_int_equal(sample(seven, worker, 16, 100).homes[worker % 7 + 1], 100);
}

/* A hash of a worker's first 3,000 requests, which span some ticks of the clock. */
static uint64_t stream_hash(const struct settings *settings, uint32_t worker, size_t batch)
{
    struct workload *workload = make(settings);
    struct generator *generator = workload->new_generator(workload, worker, 8);
    taurus_request *requests = malloc(batch * sizeof *requests);
    uint8_t *args = malloc(batch * workload->max_args);
    uint64_t hash = 0;
    for (size_t made = 0; made < 3000; made += batch) {
        workload->generate(generator, requests, batch, args);
        for (size_t i = 0; i < batch; i++)
            for (size_t at = 0; at < requests[i].size; at++)
                hash = random_mix(hash + ((const uint8_t *)requests[i].args)[at]);
    }
    free(args);
    free(requests);
    free(generator);
    workload->destroy(workload);
    return hash;
}

static void a_stream_depends_on_seed_and_worker_but_not_on_batches(void **state)
{
    (void)state;
    const struct settings *seven = SETTINGS(SET("seed", "7"));
    uint64_t hash = stream_hash(seven, 0, 1);
    assert_int_equal(stream_hash(seven, 0, 3), hash);
    assert_int_equal(stream_hash(seven, 0, 3000), hash);
    assert_int_not_equal(stream_hash(seven, 4, 1), hash);
    assert_int_not_equal(stream_hash(SETTINGS(SET("seed", "8")), 0, 1), hash);
}

static void the_mix_is_a_list_of_weights(void **state)
{
    (void)state;
    assert_mix(SETTINGS(SET("mix", "stock_level=0.1")), (double[]){0, 0, 0, 0, 1});
    assert_mix(SETTINGS(SET("mix", " delivery = 3, new_order=1,payment=0")),
               (double[]){0.25, 0, 0, 0.75, 0});
    assert_mix(SETTINGS(SET("mix", "delivery=1"), SET("mix", "new_order=0.8,payment=0.2")),
               (double[]){0.8, 0.2, 0, 0, 0});
}

static void bad_settings_are_refused_with_their_cause(void **state)
{
    (void)state;
    static const struct {
        struct setting setting;
        const char *cause;
    } cases[] = {
        {SET("warehouses", "0"), "1 to 65535"},
        {SET("warehouses", "65536"), "1 to 65535"},
        {SET("warehouses", "2"), "made with 3"},
        {SET("mix", ""), "TYPE=WEIGHT"},
        {SET("mix", "payment"), "TYPE=WEIGHT"},
        {SET("mix", "payment=1,"), "TYPE=WEIGHT"},
        {SET("mix", "payment=1 delivery=1"), "TYPE=WEIGHT"},
        {SET("mix", "neworder=1"), "new_order"},
        {SET("mix", "payment=1,payment=2"), "once"},
        {SET("mix", "payment=-1"), "a weight is"},
        {SET("mix", "payment=nan"), "a weight is"},
        {SET("mix", "payment=1e300"), "a weight is"},
        {SET("mix", "payment=0,delivery=0"), "above 0"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct settings settings = {
            .items = &cases[i].setting, .count = 1, .stored = "workload=tpcc\nwarehouses=3\n"};
        struct workload *workload;
        struct failure failure;
        assert_int_equal(workload_new("tpcc", &settings, &workload, &failure), STATUS_INVALID);
        if (!strstr(failure.message, cases[i].cause) ||
            !strstr(failure.message, cases[i].setting.origin))
            fail_msg("for '%s': %s", cases[i].setting.value, failure.message);
    }
}

static void count_warning(void *context, const char *message)
{
    assert_true(strstr(message, "--rows") || strstr(message, "--theta"));
    ++*(int *)context;
}

static void settings_of_other_workloads_get_a_warning(void **state)
{
    (void)state;
    int warnings = 0;
    struct settings *settings = SETTINGS(SET("rows", "9"), SET("seed", "2"), SET("theta", "1"));
    settings->warn = count_warning;
    settings->warn_context = &warnings;
    struct workload *workload = make(settings);
    assert_int_equal(warnings, 2);
    workload->destroy(workload);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(shares_match_the_specification),
        cmocka_unit_test(the_remote_share_sets_both_payments_and_lines),
        cmocka_unit_test(last_names_follow_nurand_with_the_run_constant),
        cmocka_unit_test(last_names_are_spelled_from_syllables),
        cmocka_unit_test(a_single_warehouse_has_nothing_remote),
        cmocka_unit_test(homes_are_dealt_out_and_shared_if_too_few),
        cmocka_unit_test(a_stream_depends_on_seed_and_worker_but_not_on_batches),
        cmocka_unit_test(the_mix_is_a_list_of_weights),
        cmocka_unit_test(bad_settings_are_refused_with_their_cause),
        cmocka_unit_test(settings_of_other_workloads_get_a_warning),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
