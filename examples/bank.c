/*
 * A bank on Taurus. Kill it at any moment: it starts again with the books balanced, and with
 * every transfer that it had reported.
 *
 *     cc bank.c $(pkg-config --cflags --libs taurus) -o bank && ./bank books [ROUNDS]
 */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <taurus.h>

enum { ACCOUNTS = 1000, OPENING_BALANCE = 100, TELLERS = 2, BATCH = 500 };

struct account {
    long balance, payments;
};

struct order {
    int from, to;
    long amount;
};

struct teller {
    pthread_t thread;
    unsigned number, seed;
    long rounds, paid, refused;
};

static taurus_db *db;
static taurus_table accounts;
static taurus_procedure transfer_id, audit_id;

static void check(bool ok, taurus_worker *worker)
{
    if (!ok) {
        fprintf(stderr, "bank: %s\n", worker ? taurus_worker_error(worker) : taurus_error(db));
        exit(1);
    }
}

/* Recovery may run a procedure again, so it uses only its arguments and the rows that it reads. */
static taurus_status transfer(taurus_txn *txn, const void *args, size_t size, void *context)
{
    (void)size, (void)context;
    struct order order;
    memcpy(&order, args, sizeof order);

    void *bytes;
    taurus_status status =
        taurus_update(txn, accounts, &order.from, 0, sizeof(struct account), &bytes, NULL);
    if (status != TAURUS_OK)
        return status;
    struct account *payer = bytes;
    if (payer->balance < order.amount)
        return TAURUS_ROLLBACK;
    payer->balance -= order.amount;
    payer->payments++;

    status = taurus_update(txn, accounts, &order.to, 0, sizeof payer->balance, &bytes, NULL);
    if (status == TAURUS_OK)
        *(long *)bytes += order.amount;
    return status;
}

/* Opens the accounts that do not exist yet, and replies with the sums over all of them. */
static taurus_status audit(taurus_txn *txn, const void *args, size_t size, void *context)
{
    (void)args, (void)size, (void)context;
    struct account sum = {0, 0}, fresh = {OPENING_BALANCE, 0};
    for (int id = 0; id < ACCOUNTS; id++) {
        const void *row;
        taurus_status status = taurus_read(txn, accounts, &id, &row);
        if (status == TAURUS_NOT_FOUND)
            status = taurus_insert(txn, accounts, &id, row = &fresh);
        if (status != TAURUS_OK)
            return status;
        sum.balance += ((const struct account *)row)->balance;
        sum.payments += ((const struct account *)row)->payments;
    }
    return taurus_reply(txn, &sum, sizeof sum);
}

/* Runs on the teller's own thread, once these transfers are durable. */
static void acknowledged(void *context, const taurus_outcome *outcomes, size_t count)
{
    struct teller *teller = context;
    for (size_t i = 0; i < count; i++)
        ++*(outcomes[i].status == TAURUS_OK ? &teller->paid : &teller->refused);
}

/* Submits batches without waiting for the disk. Their outcomes come back by the callback. */
static void *serve(void *context)
{
    struct teller *teller = context;
    unsigned *seed = &teller->seed;
    taurus_worker *worker;
    check(!taurus_worker_open(db, acknowledged, teller, &worker), NULL);
    for (long round = 0; round < teller->rounds; round++) {
        struct order orders[BATCH];
        taurus_request requests[BATCH];
        for (int i = 0; i < BATCH; i++) {
            orders[i] = (struct order){rand_r(seed) % ACCOUNTS, rand_r(seed) % ACCOUNTS, i % 50};
            requests[i] = (taurus_request){transfer_id, sizeof orders[i], &orders[i], 0};
        }
        check(!taurus_submit(worker, requests, BATCH), worker);
        if (round == teller->rounds - 1)
            check(!taurus_wait(worker, TAURUS_FOREVER), worker);
        printf("teller %u: %ld paid, %ld refused\n", teller->number, teller->paid, teller->refused);
    }
    check(!taurus_worker_close(worker), NULL);
    return NULL;
}

/* taurus_call waits until its request is durable, and hands back the reply. */
static bool books_balance(taurus_worker *worker)
{
    struct account sum;
    check(!taurus_call(worker, audit_id, NULL, 0, &sum, sizeof sum), worker);
    printf("books: %ld in all after %ld transfers\n", sum.balance, sum.payments);
    return sum.balance == ACCOUNTS * OPENING_BALANCE;
}

int main(int argc, char **argv)
{
    if (argc < 2 || argc > 3 || !(db = taurus_new())) {
        fprintf(stderr, "usage: bank DIR [ROUNDS]\n");
        return 2;
    }
    setvbuf(stdout, NULL, _IOLBF, 0);
    long rounds = argc == 3 ? strtol(argv[2], NULL, 10) : 5;
    taurus_table_def def = {.name = "accounts", .key_size = 4, .row_size = sizeof(struct account)};
    taurus_procedure_def transfer_def = {
        .name = "transfer", .run = transfer, .flags = TAURUS_DETERMINISTIC};
    taurus_procedure_def audit_def = {.name = "audit", .run = audit, .flags = TAURUS_DETERMINISTIC};
    taurus_worker *manager;
    check(!taurus_set(db, "dir", argv[1]), NULL);
    check(!taurus_define_table(db, &def, &accounts), NULL);
    check(!taurus_define_procedure(db, &transfer_def, &transfer_id), NULL);
    check(!taurus_define_procedure(db, &audit_def, &audit_id), NULL);
    check(!taurus_open(db), NULL);
    check(!taurus_worker_open(db, NULL, NULL, &manager), NULL);
    bool balanced = books_balance(manager);

    struct teller tellers[TELLERS];
    unsigned hired = 0;
    for (; hired < TELLERS; hired++) {
        tellers[hired] = (struct teller){.number = hired, .seed = hired + 1, .rounds = rounds};
        if (pthread_create(&tellers[hired].thread, NULL, serve, &tellers[hired]) != 0)
            break;
    }
    for (unsigned i = 0; i < hired; i++)
        pthread_join(tellers[i].thread, NULL);

    struct order gift = {.from = 1, .to = 2, .amount = 10};
    taurus_status status = taurus_call(manager, transfer_id, &gift, sizeof gift, NULL, 0);
    check(status == TAURUS_OK || status == TAURUS_ROLLBACK, manager);
    printf("manager: a gift was %s\n", status == TAURUS_OK ? "paid" : "refused");

    balanced &= books_balance(manager);
    check(!taurus_worker_close(manager) && !taurus_close(db), NULL);
    taurus_free(db);
    return balanced && hired == TELLERS ? 0 : 1;
}
