/* What each SmallBank transaction does, how requests are drawn, and that each condition can fail. */
#include "benchmarks/smallbank/smallbank.h"
#include "tests/unit/frequencies.h"
#include "tests/unit/workload_rig.h"

#define CUSTOMERS 50
#define SAMPLE 100000

#define CALL(type, tag, ...)                                                                       \
    taurus_call(rig->worker, type, &(struct tag){__VA_ARGS__}, sizeof(struct tag), NULL, 0)

static int open_bank(void **state)
{
    *state = workload_rig_open("smallbank", OPTIONS("accounts", "50"));
    return 0;
}

static struct funds funds_of(struct workload_rig *rig, enum smallbank_table table, uint32_t custid)
{
    struct customer_key key = customer_key_of(custid);
    struct funds funds;
    assert_true(workload_rig_peek(rig, table, &key, &funds));
    return funds;
}

/* It pays in or takes out the difference, so the check still holds. */
static void set_balances(struct workload_rig *rig, uint32_t custid, int64_t savings,
                         int64_t checking)
{
    const int64_t wanted[] = {[SAVINGS] = savings, [CHECKING] = checking};
    struct customer_key key = customer_key_of(custid);
    for (enum smallbank_table table = SAVINGS; table <= CHECKING; table++) {
        struct funds old = funds_of(rig, table, custid);
        struct funds funds = {wanted[table], old.paid_in + wanted[table] - old.balance};
        workload_rig_poke(rig, table, &key, &funds);
    }
}

static void expect_balances(struct workload_rig *rig, uint32_t custid, int64_t savings,
                            int64_t checking)
{
    assert_int_equal(funds_of(rig, SAVINGS, custid).balance, savings);
    assert_int_equal(funds_of(rig, CHECKING, custid).balance, checking);
    assert_string_equal(workload_rig_check(rig).message, "");
}

static void amalgamate_moves_everything_to_anothers_checking(void **state)
{
    struct workload_rig *rig = *state;
    set_balances(rig, 1, 700, -30);
    set_balances(rig, 2, 5, 1000);
    assert_int_equal(CALL(AMALGAMATE, amalgamate_args, 1, 2), TAURUS_OK);
    expect_balances(rig, 1, 0, 0);
    expect_balances(rig, 2, 5, 1670);
}

static void balance_replies_with_the_sum(void **state)
{
    struct workload_rig *rig = *state;
    set_balances(rig, 3, 700, -30);
    struct balance_args args = {3};
    int64_t total;
    assert_int_equal(taurus_call(rig->worker, BALANCE, &args, sizeof args, &total, sizeof total),
                     TAURUS_OK);
    assert_int_equal(total, 670);
}

static void a_deposit_goes_to_checking(void **state)
{
    struct workload_rig *rig = *state;
    set_balances(rig, 4, 10, 20);
    assert_int_equal(CALL(DEPOSIT_CHECKING, amount_args, 4, 130), TAURUS_OK);
    expect_balances(rig, 4, 10, 150);
}

static void a_payment_needs_the_money_in_checking(void **state)
{
    struct workload_rig *rig = *state;
    set_balances(rig, 5, 9000, 500);
    set_balances(rig, 6, 0, 7);
    assert_int_equal(CALL(SEND_PAYMENT, payment_args, 5, 6, 501), TAURUS_ROLLBACK);
    assert_int_equal(CALL(SEND_PAYMENT, payment_args, 5, 6, 500), TAURUS_OK);
    expect_balances(rig, 5, 9000, 0);
    expect_balances(rig, 6, 0, 507);
}

static void savings_go_up_and_down_but_not_below_zero(void **state)
{
    struct workload_rig *rig = *state;
    set_balances(rig, 7, 100, 9000);
    assert_int_equal(CALL(TRANSACT_SAVINGS, amount_args, 7, 50), TAURUS_OK);
    assert_int_equal(CALL(TRANSACT_SAVINGS, amount_args, 7, -151), TAURUS_ROLLBACK);
    expect_balances(rig, 7, 150, 9000);
    assert_int_equal(CALL(TRANSACT_SAVINGS, amount_args, 7, -150), TAURUS_OK);
    expect_balances(rig, 7, 0, 9000);
}

static void a_check_that_both_accounts_do_not_cover_costs_a_dollar(void **state)
{
    struct workload_rig *rig = *state;
    set_balances(rig, 8, 400, 100);
    assert_int_equal(CALL(WRITE_CHECK, amount_args, 8, 500), TAURUS_OK);
    expect_balances(rig, 8, 400, -400);
    assert_int_equal(CALL(WRITE_CHECK, amount_args, 8, 1), TAURUS_OK);
    expect_balances(rig, 8, 400, -501);
}

static void bad_arguments_change_nothing(void **state)
{
    struct workload_rig *rig = *state;
    set_balances(rig, 9, 1000, 2000);
    assert_int_equal(CALL(AMALGAMATE, amalgamate_args, 9, 9), TAURUS_INVALID);
    assert_int_equal(CALL(AMALGAMATE, amalgamate_args, 9, CUSTOMERS), TAURUS_NOT_FOUND);
    assert_int_equal(CALL(AMALGAMATE, balance_args, 9), TAURUS_INVALID);
    assert_int_equal(CALL(BALANCE, balance_args, UINT32_MAX), TAURUS_NOT_FOUND);
    assert_int_equal(CALL(DEPOSIT_CHECKING, amount_args, 9, -1), TAURUS_INVALID);
    assert_int_equal(CALL(SEND_PAYMENT, payment_args, 9, 9, 1), TAURUS_INVALID);
    assert_int_equal(CALL(SEND_PAYMENT, payment_args, 9, 10, -1), TAURUS_INVALID);
    assert_int_equal(CALL(WRITE_CHECK, amount_args, 9, -1), TAURUS_INVALID);
    expect_balances(rig, 9, 1000, 2000);
}

static void each_condition_fails_on_a_spoiled_row(void **state)
{
    struct workload_rig *rig = *state;
    struct name_key name = name_key_of(20), new_name = name_key_of(CUSTOMERS);
    workload_rig_spoil(rig, ACCOUNTS, &name, NULL, "accounts has rows for 49 of the 50");
    workload_rig_spoil(rig, ACCOUNTS, &name, &(struct account){21}, "21 is under another's name");
    workload_rig_spoil(rig, ACCOUNTS, &new_name, &(struct account){CUSTOMERS}, "50 is not one of");

    struct customer_key key = customer_key_of(20), stranger = customer_key_of(CUSTOMERS);
    workload_rig_spoil(rig, SAVINGS, &key, NULL, "savings has rows for 49");
    workload_rig_spoil(rig, CHECKING, &key, NULL, "checking has rows for 49");
    workload_rig_spoil(rig, CHECKING, &stranger, &(struct funds){0}, "50 is not one of");
    workload_rig_spoil(rig, SAVINGS, &key, &(struct funds){-1, -1}, "20 is overdrawn");
    workload_rig_spoil(rig, SAVINGS, &key, &(struct funds){2, 1}, "more than was paid in");
    workload_rig_spoil(rig, SAVINGS, &key, &(struct funds){1, 2}, "differ by -1 cents");
    workload_rig_spoil(rig, CHECKING, &key, &(struct funds){500, 0}, "differ by +500 cents");
}

struct tally {
    uint32_t hot;
    uint64_t types[SMALLBANK_TYPES], first[CUSTOMERS], second[CUSTOMERS], withdrawals;
};

static void tally_request(void *context, const taurus_request *request)
{
    static const int32_t amounts[SMALLBANK_TYPES] = {
        [DEPOSIT_CHECKING] = 130, [TRANSACT_SAVINGS] = 2020, [WRITE_CHECK] = 500};
    struct tally *tally = context;
    uint32_t customer = ((const struct balance_args *)request->args)->customer;
    assert_in_range(customer, 0, CUSTOMERS - 1);
    tally->types[request->tag]++;
    tally->first[customer]++;
    if (request->tag == AMALGAMATE || request->tag == SEND_PAYMENT) {
        uint32_t to = ((const struct amalgamate_args *)request->args)->to;
        assert_true(to < CUSTOMERS && to != customer &&
                    (to < tally->hot) == (customer < tally->hot));
        tally->second[to]++;
    } else if (request->tag != BALANCE) {
        int32_t cents = ((const struct amount_args *)request->args)->cents;
        assert_int_equal(cents < 0 ? -cents : cents, amounts[request->tag]);
        tally->withdrawals += cents < 0;
    }
}

static void expect_requests(const char *const *options, uint32_t hot, double hot_share)
{
    struct workload *workload = workload_made("smallbank", options);
    struct tally tally = {.hot = hot};
    workload_each_request(workload, SAMPLE, tally_request, &tally);
    workload->destroy(workload);

    double weights[CUSTOMERS];
    for (uint32_t i = 0; i < CUSTOMERS; i++)
        weights[i] = i < hot ? hot_share / hot : (1 - hot_share) / (CUSTOMERS - hot);
    assert_true(misfit(tally.first, weights, CUSTOMERS) < MAX_MISFIT);
    assert_true(misfit(tally.second, weights, CUSTOMERS) < MAX_MISFIT);
    assert_true(misfit(tally.types, (double[]){15, 15, 15, 25, 15, 15}, SMALLBANK_TYPES) <
                MAX_MISFIT);
    assert_true(fabs((double)tally.withdrawals / (double)tally.types[TRANSACT_SAVINGS] - 0.5) <
                0.02);
}

static void requests_follow_the_mix_and_the_hotspot(void **state)
{
    (void)state;
    expect_requests(OPTIONS("accounts", "50", "hot-accounts", "10"), 10, 0.9);
    expect_requests(OPTIONS("accounts", "50", "hot-accounts", "48", "hot-share", "0"), 48, 0);
    expect_requests(OPTIONS("accounts", "50", "hot-accounts", "49", "hot-share", "0"), CUSTOMERS,
                    1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(amalgamate_moves_everything_to_anothers_checking),
        cmocka_unit_test(balance_replies_with_the_sum),
        cmocka_unit_test(a_deposit_goes_to_checking),
        cmocka_unit_test(a_payment_needs_the_money_in_checking),
        cmocka_unit_test(savings_go_up_and_down_but_not_below_zero),
        cmocka_unit_test(a_check_that_both_accounts_do_not_cover_costs_a_dollar),
        cmocka_unit_test(bad_arguments_change_nothing),
        cmocka_unit_test(each_condition_fails_on_a_spoiled_row),
        cmocka_unit_test(requests_follow_the_mix_and_the_hotspot),
    };
    return cmocka_run_group_tests(tests, open_bank, workload_rig_close);
}
