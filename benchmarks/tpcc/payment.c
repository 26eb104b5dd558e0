/* Payment (clause 2.5). */
#include "benchmarks/tpcc/procedures.h"

static bool is_valid(const struct tpcc *tpcc, const struct payment_args *args, size_t size)
{
    return size == sizeof *args && is_district(tpcc, args->w_id, args->d_id) &&
           is_customer(tpcc, &args->customer) && within(args->amount, MIN_PAYMENT, MAX_PAYMENT);
}

/* Writes a number of at least `digits` digits, and a mark, so that they end at `end`. */
static char *put_before(char *end, uint32_t number, int digits, char mark)
{
    *--end = mark;
    for (; number > 0 || digits > 0; number /= 10, digits--)
        *--end = (char)('0' + number % 10);
    return end;
}

/* Pushes "c_id c_d_id c_w_id d_id w_id amount|" into the front of a bad customer's c_data. */
static taurus_status note_bad_credit(taurus_txn *txn, const struct payment_args *args,
                                     struct key key, struct payment_reply *reply)
{
    char note[48];
    char *start = put_before(note + sizeof note, args->amount % 100, 2, '|');
    start = put_before(start, args->amount / 100, 1, '.');
    const uint32_t ids[] = {args->w_id, args->d_id, key_w_id(&key), key.d_id, key_id(&key)};
    for (size_t i = 0; i < COUNT_OF(ids); i++)
        start = put_before(start, ids[i], 1, ' ');
    size_t length = (size_t)(note + sizeof note - start);

    char *data;
    PASS(update_row(txn, CUSTOMER, key, BYTES_OF(struct customer, data), &data, NULL));
    memmove(data + length, data, SIZE_OF(struct customer, data) - length);
    memcpy(data, start, length);
    memcpy(reply->c_data, data, sizeof reply->c_data);
    return TAURUS_OK;
}

static taurus_status charge_customer(taurus_txn *txn, const struct payment_args *args,
                                     struct key key, struct payment_reply *reply)
{
    const struct customer *customer;
    struct customer_account *account;
    PASS(update_row(txn, CUSTOMER, key, BYTES_OF(struct customer, account), &account, &customer));
    account->balance -= args->amount;
    account->ytd_payment += args->amount;
    account->payment_cnt++;

    tpcc_summarize_customer(&reply->customer, key, customer);
    reply->customer.balance = account->balance;
    reply->c_address = customer->address;
    reply->c_since = customer->since;
    reply->c_credit_lim = customer->credit_lim;
    reply->c_discount = customer->discount;
    memcpy(reply->c_phone, customer->phone, sizeof reply->c_phone);
    memcpy(reply->c_credit, customer->credit, sizeof reply->c_credit);
    return TAURUS_OK;
}

/* Credits the district and the warehouse, and adds the payment to the warehouse's history. */
static taurus_status book_payment(taurus_txn *txn, const struct payment_args *args,
                                  struct payment_reply *reply)
{
    const struct district *district;
    int64_t *d_ytd;
    PASS(update_row(txn, DISTRICT, make_key(args->w_id, args->d_id, 0, 0),
                    BYTES_OF(struct district, ytd), &d_ytd, &district));
    *d_ytd += args->amount;
    reply->d_address = district->address;

    const struct warehouse *warehouse;
    struct warehouse_payments *payments;
    PASS(update_row(txn, WAREHOUSE, make_key(args->w_id, 0, 0, 0),
                    BYTES_OF(struct warehouse, payments), &payments, &warehouse));
    payments->ytd += args->amount;
    reply->w_address = warehouse->address;

    struct history history = {.date = date_at(args->clock),
                              .amount = args->amount,
                              .c_id = reply->customer.id,
                              .c_w_id = args->customer.w_id,
                              .c_d_id = args->customer.d_id,
                              .d_id = args->d_id};
    size_t length = strnlen(warehouse->name, sizeof warehouse->name);
    memcpy(history.data, warehouse->name, sizeof warehouse->name);
    memset(history.data + length, ' ', 4);
    memcpy(history.data + length + 4, district->name, sizeof district->name);
    return insert_row(txn, HISTORY, history_key(args->w_id, ++payments->history_rows), &history);
}

taurus_status tpcc_payment(taurus_txn *txn, const void *bytes, size_t size, void *context)
{
    const struct payment_args *args = bytes;
    if (!is_valid(context, args, size))
        return TAURUS_INVALID;

    /* The customer comes first, so that the rows that others want are held the shortest. */
    struct key key;
    struct payment_reply reply;
    PASS(tpcc_find_customer(txn, context, &args->customer, &key));
    PASS(charge_customer(txn, args, key, &reply));
    bool bad_credit = reply.c_credit[0] == 'B';
    if (bad_credit)
        PASS(note_bad_credit(txn, args, key, &reply));
    PASS(book_payment(txn, args, &reply));
    return taurus_reply(txn, &reply,
                        bad_credit ? sizeof reply : offsetof(struct payment_reply, c_data));
}

void tpcc_hint_payment(taurus_hints *hints, const void *bytes, size_t size, void *context)
{
    const struct payment_args *args = bytes;
    if (is_valid(context, args, size))
        tpcc_hint_customer(hints, context, &args->customer, offsetof(struct customer, data));
}
