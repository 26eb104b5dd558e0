/*
 * SmallBank's six transactions: their procedures, their hints, and how their arguments are drawn.
 *
 * An unknown name gives TAURUS_NOT_FOUND, too little money gives TAURUS_ROLLBACK, and arguments
 * that make no sense give TAURUS_INVALID.
 */
#include "benchmarks/smallbank/smallbank.h"

/* ---- Procedures ---- */

/* Every transaction starts by looking its customers up by name. */
static taurus_status find_customer(taurus_txn *txn, uint32_t customer, struct customer_key *key)
{
    struct name_key name = name_key_of(customer);
    const struct account *account;
    PASS(taurus_read(txn, ACCOUNTS, &name, (const void **)&account));
    *key = customer_key_of(account->custid);
    return TAURUS_OK;
}

static taurus_status read_funds(taurus_txn *txn, enum smallbank_table table,
                                struct customer_key key, const struct funds **funds)
{
    return taurus_read(txn, table, &key, (const void **)funds);
}

static taurus_status update_funds(taurus_txn *txn, enum smallbank_table table,
                                  struct customer_key key, struct funds **funds)
{
    return taurus_update(txn, table, &key, 0, sizeof **funds, (void **)funds, NULL);
}

/* Money that comes into the bank or, if it is negative, leaves it. */
static void pay_in(struct funds *funds, int64_t cents)
{
    funds->balance += cents;
    funds->paid_in += cents;
}

/* Moves all of one customer's money to another's checking account. */
static taurus_status amalgamate(taurus_txn *txn, const void *bytes)
{
    const struct amalgamate_args *args = bytes;
    if (args->from == args->to)
        return TAURUS_INVALID;
    struct customer_key from, to;
    PASS(find_customer(txn, args->from, &from));
    PASS(find_customer(txn, args->to, &to));

    struct funds *savings, *checking, *receiver;
    PASS(update_funds(txn, SAVINGS, from, &savings));
    PASS(update_funds(txn, CHECKING, from, &checking));
    PASS(update_funds(txn, CHECKING, to, &receiver));
    receiver->balance += savings->balance + checking->balance;
    savings->balance = checking->balance = 0;
    return TAURUS_OK;
}

static taurus_status balance(taurus_txn *txn, const void *bytes)
{
    const struct balance_args *args = bytes;
    struct customer_key key;
    const struct funds *savings, *checking;
    PASS(find_customer(txn, args->customer, &key));
    PASS(read_funds(txn, SAVINGS, key, &savings));
    PASS(read_funds(txn, CHECKING, key, &checking));
    int64_t total = savings->balance + checking->balance;
    return taurus_reply(txn, &total, sizeof total);
}

static taurus_status deposit_checking(taurus_txn *txn, const void *bytes)
{
    const struct amount_args *args = bytes;
    if (args->cents < 0)
        return TAURUS_INVALID;
    struct customer_key key;
    struct funds *checking;
    PASS(find_customer(txn, args->customer, &key));
    PASS(update_funds(txn, CHECKING, key, &checking));
    pay_in(checking, args->cents);
    return TAURUS_OK;
}

/* Moves money between two customers' checking accounts. */
static taurus_status send_payment(taurus_txn *txn, const void *bytes)
{
    const struct payment_args *args = bytes;
    if (args->from == args->to || args->cents < 0)
        return TAURUS_INVALID;
    struct customer_key from, to;
    PASS(find_customer(txn, args->from, &from));
    PASS(find_customer(txn, args->to, &to));

    struct funds *sender, *receiver;
    PASS(update_funds(txn, CHECKING, from, &sender));
    if (sender->balance < args->cents)
        return TAURUS_ROLLBACK;
    PASS(update_funds(txn, CHECKING, to, &receiver));
    sender->balance -= args->cents;
    receiver->balance += args->cents;
    return TAURUS_OK;
}

/* A deposit or, with a negative amount, a withdrawal. */
static taurus_status transact_savings(taurus_txn *txn, const void *bytes)
{
    const struct amount_args *args = bytes;
    struct customer_key key;
    struct funds *savings;
    PASS(find_customer(txn, args->customer, &key));
    PASS(update_funds(txn, SAVINGS, key, &savings));
    pay_in(savings, args->cents);
    return savings->balance < 0 ? TAURUS_ROLLBACK : TAURUS_OK;
}

/* A check is always paid. If both accounts together do not cover it, it also costs a penalty. */
static taurus_status write_check(taurus_txn *txn, const void *bytes)
{
    const struct amount_args *args = bytes;
    if (args->cents < 0)
        return TAURUS_INVALID;
    struct customer_key key;
    const struct funds *savings;
    struct funds *checking;
    PASS(find_customer(txn, args->customer, &key));
    PASS(read_funds(txn, SAVINGS, key, &savings));
    PASS(update_funds(txn, CHECKING, key, &checking));
    bool covered = savings->balance + checking->balance >= args->cents;
    pay_in(checking, -(int64_t)args->cents - (covered ? 0 : OVERDRAFT_PENALTY));
    return TAURUS_OK;
}

/* ---- Hints. They know what the look-up will find: a custid is the number in the name. ---- */

static void hint_funds(taurus_hints *hints, enum smallbank_table table, uint32_t customer)
{
    struct customer_key key = customer_key_of(customer);
    taurus_hint(hints, table, &key, 0, sizeof(struct funds));
}

static void hint_name_and_funds(taurus_hints *hints, enum smallbank_table table, uint32_t customer)
{
    struct name_key name = name_key_of(customer);
    taurus_hint(hints, ACCOUNTS, &name, 0, sizeof(struct account));
    hint_funds(hints, table, customer);
}

/* The arguments of every type start with a customer, so these three serve several. */

static void hint_savings(taurus_hints *hints, const void *args)
{
    hint_name_and_funds(hints, SAVINGS, ((const struct balance_args *)args)->customer);
}

static void hint_checking(taurus_hints *hints, const void *args)
{
    hint_name_and_funds(hints, CHECKING, ((const struct balance_args *)args)->customer);
}

static void hint_both(taurus_hints *hints, const void *args)
{
    hint_savings(hints, args);
    hint_funds(hints, CHECKING, ((const struct balance_args *)args)->customer);
}

static void hint_amalgamate(taurus_hints *hints, const void *args)
{
    hint_both(hints, args);
    hint_name_and_funds(hints, CHECKING, ((const struct amalgamate_args *)args)->to);
}

static void hint_payment(taurus_hints *hints, const void *args)
{
    hint_checking(hints, args);
    hint_name_and_funds(hints, CHECKING, ((const struct payment_args *)args)->to);
}

/* ---- Requests ---- */

/* The customers in the hotspot, or all the others. */
struct customers {
    uint32_t first, count;
};

static struct customers draw_customers(struct random *random,
                                       const struct simple_workload *workload)
{
    const struct smallbank *bank = (const struct smallbank *)workload;
    if (random_unit(random) < bank->hot_share)
        return (struct customers){0, bank->hot_accounts};
    return (struct customers){bank->hot_accounts, workload->entities - bank->hot_accounts};
}

static uint32_t draw_customer(struct random *random, const struct simple_workload *workload)
{
    struct customers among = draw_customers(random, workload);
    return among.first + (uint32_t)random_below(random, among.count);
}

/* Two different customers, both in the hotspot or both outside it. */
static struct amalgamate_args draw_pair(struct random *random,
                                        const struct simple_workload *workload)
{
    struct customers among = draw_customers(random, workload);
    uint32_t from = (uint32_t)random_below(random, among.count);
    uint32_t to = (uint32_t)random_below(random, among.count - 1);
    return (struct amalgamate_args){among.first + from, among.first + to + (to >= from)};
}

static void draw_amalgamate(void *args, struct random *random,
                            const struct simple_workload *workload)
{
    *(struct amalgamate_args *)args = draw_pair(random, workload);
}

static void draw_balance(void *args, struct random *random, const struct simple_workload *workload)
{
    *(struct balance_args *)args = (struct balance_args){draw_customer(random, workload)};
}

static void draw_deposit(void *args, struct random *random, const struct simple_workload *workload)
{
    *(struct amount_args *)args =
        (struct amount_args){draw_customer(random, workload), DEPOSIT_AMOUNT};
}

static void draw_payment(void *args, struct random *random, const struct simple_workload *workload)
{
    struct amalgamate_args pair = draw_pair(random, workload);
    *(struct payment_args *)args = (struct payment_args){pair.from, pair.to, PAYMENT_AMOUNT};
}

static void draw_savings(void *args, struct random *random, const struct simple_workload *workload)
{
    int32_t cents = random_chance(random, 50) ? SAVINGS_AMOUNT : -SAVINGS_AMOUNT;
    *(struct amount_args *)args = (struct amount_args){draw_customer(random, workload), cents};
}

static void draw_check(void *args, struct random *random, const struct simple_workload *workload)
{
    *(struct amount_args *)args =
        (struct amount_args){draw_customer(random, workload), CHECK_AMOUNT};
}

const struct simple_transaction smallbank_transactions[SMALLBANK_TYPES] = {
    [AMALGAMATE] = {"amalgamate", sizeof(struct amalgamate_args), draw_amalgamate, amalgamate,
                    hint_amalgamate},
    [BALANCE] = {"balance", sizeof(struct balance_args), draw_balance, balance, hint_both},
    [DEPOSIT_CHECKING] = {"deposit_checking", sizeof(struct amount_args), draw_deposit,
                          deposit_checking, hint_checking},
    [SEND_PAYMENT] = {"send_payment", sizeof(struct payment_args), draw_payment, send_payment,
                      hint_payment},
    [TRANSACT_SAVINGS] = {"transact_savings", sizeof(struct amount_args), draw_savings,
                          transact_savings, hint_savings},
    [WRITE_CHECK] = {"write_check", sizeof(struct amount_args), draw_check, write_check, hint_both},
};
