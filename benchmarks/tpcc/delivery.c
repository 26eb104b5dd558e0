/* Delivery (clause 2.7): one transaction for all ten districts. */
#include "benchmarks/tpcc/procedures.h"

struct shipment {
    taurus_txn *txn;
    int64_t date, amount;
    taurus_status status;
};

static bool take_first(void *context, const void *key, const void *row)
{
    (void)row;
    *(uint32_t *)context = key_id(key);
    return false;
}

static bool ship_line(void *context, const void *key, const void *row)
{
    struct shipment *shipment = context;
    shipment->amount += ((const struct order_line *)row)->amount;
    int64_t *delivery_d;
    shipment->status = update_row(shipment->txn, ORDER_LINE, *(const struct key *)key,
                                  BYTES_OF(struct order_line, delivery_d), &delivery_d, NULL);
    if (shipment->status != TAURUS_OK)
        return false;
    *delivery_d = shipment->date;
    return true;
}

/* What each customer owes. They are charged last, so that their rows are fetched together. */
struct bills {
    uint32_t count;
    struct key customers[DISTRICTS];
    int64_t amounts[DISTRICTS];
};

static taurus_status deliver_order(taurus_txn *txn, const struct delivery_args *args,
                                   struct key key, struct bills *bills)
{
    PASS(taurus_delete(txn, NEW_ORDER, &key));

    const struct order *order;
    uint8_t *carrier_id;
    PASS(update_row(txn, ORDERS, key, BYTES_OF(struct order, carrier_id), &carrier_id, &order));
    *carrier_id = args->carrier_id;

    struct shipment shipment = {.txn = txn, .date = date_at(args->clock)};
    PASS(scan_prefix(txn, ORDER_LINE, key, ORDER_PREFIX, 0, ship_line, &shipment));
    bills->customers[bills->count] = make_key(args->w_id, key.d_id, order->c_id, 0);
    bills->amounts[bills->count++] = shipment.amount;
    return shipment.status;
}

static taurus_status charge_customers(taurus_txn *txn, const struct bills *bills)
{
    taurus_prefetch(txn, CUSTOMER, bills->customers, bills->count,
                    BYTES_OF(struct customer, account));
    for (uint32_t i = 0; i < bills->count; i++) {
        struct customer_account *account;
        PASS(update_row(txn, CUSTOMER, bills->customers[i], BYTES_OF(struct customer, account),
                        &account, NULL));
        account->balance += bills->amounts[i];
        account->delivery_cnt++;
    }
    return TAURUS_OK;
}

taurus_status tpcc_delivery(taurus_txn *txn, const void *bytes, size_t size, void *context)
{
    const struct delivery_args *args = bytes;
    if (size != sizeof *args || !is_district(context, args->w_id, 1) ||
        !within(args->carrier_id, 1, CARRIERS))
        return TAURUS_INVALID;

    struct delivery_reply reply;
    struct bills bills = {0};
    for (uint32_t d_id = 1; d_id <= DISTRICTS; d_id++) {
        uint32_t o_id = 0;
        PASS(scan_prefix(txn, NEW_ORDER, make_key(args->w_id, d_id, 0, 0), DISTRICT_PREFIX,
                         TAURUS_KEYS_ONLY, take_first, &o_id));
        reply.o_ids[d_id - 1] = o_id;
        if (o_id != 0)
            PASS(deliver_order(txn, args, make_key(args->w_id, d_id, o_id, 0), &bills));
    }
    PASS(charge_customers(txn, &bills));
    return taurus_reply(txn, &reply, sizeof reply);
}
