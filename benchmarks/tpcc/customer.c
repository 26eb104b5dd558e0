/* Finding a customer by id or by last name, for Payment and Order-Status (clause 2.5.2.2). */
#include "benchmarks/tpcc/procedures.h"

static _Atomic uint16_t *guess_for(const struct tpcc *tpcc, const struct customer_choice *choice)
{
    size_t district = (size_t)(choice->w_id - 1) * DISTRICTS + choice->d_id - 1;
    return &tpcc->guesses[district * LAST_NAMES + choice->who - BY_NAME];
}

static taurus_status find_by_name(taurus_txn *txn, const struct customer_choice *choice,
                                  uint16_t *c_id)
{
    struct name_key key;
    const void *row;
    make_name_key(&key, choice->w_id, choice->d_id, choice->who - BY_NAME);
    PASS(taurus_read(txn, CUSTOMER_BY_NAME, &key, &row));
    uint32_t middle = (((const struct namesakes *)row)->count - 1U) / 2;
    if (UNLIKELY(middle >= PAGE_NAMESAKES)) {
        key.page = (uint8_t)(middle / PAGE_NAMESAKES);
        PASS(taurus_read(txn, CUSTOMER_BY_NAME, &key, &row));
    }
    *c_id = ((const struct namesakes *)row)->c_ids[middle % PAGE_NAMESAKES];
    return TAURUS_OK;
}

taurus_status tpcc_find_customer(taurus_txn *txn, const struct tpcc *tpcc,
                                 const struct customer_choice *choice, struct key *key)
{
    uint16_t c_id = choice->who;
    if (choice->who & BY_NAME) {
        PASS(find_by_name(txn, choice, &c_id));
        /* Written once, so that the line stays shared. */
        _Atomic uint16_t *guess = guess_for(tpcc, choice);
        if (UNLIKELY(atomic_load_explicit(guess, memory_order_relaxed) != c_id))
            atomic_store_explicit(guess, c_id, memory_order_relaxed);
    }
    *key = make_key(choice->w_id, choice->d_id, c_id, 0);
    return TAURUS_OK;
}

void tpcc_hint_customer(taurus_hints *hints, const struct tpcc *tpcc,
                        const struct customer_choice *choice, uint32_t size)
{
    uint32_t c_id = choice->who;
    if (choice->who & BY_NAME) {
        struct name_key key;
        make_name_key(&key, choice->w_id, choice->d_id, choice->who - BY_NAME);
        c_id = atomic_load_explicit(guess_for(tpcc, choice), memory_order_relaxed);
        taurus_hint(hints, CUSTOMER_BY_NAME, &key, 0, sizeof(struct namesakes));
    }
    hint_row(hints, CUSTOMER, make_key(choice->w_id, choice->d_id, c_id, 0), 0,
             bytes_read(tpcc, size, sizeof(struct customer)));
}

void tpcc_summarize_customer(struct customer_summary *summary, struct key key,
                             const struct customer *customer)
{
    summary->balance = customer->account.balance;
    summary->id = (uint16_t)key_id(&key);
    memcpy(summary->first, customer->first, sizeof summary->first);
    memcpy(summary->middle, customer->middle, sizeof summary->middle);
    memcpy(summary->last, customer->last, sizeof summary->last);
}
