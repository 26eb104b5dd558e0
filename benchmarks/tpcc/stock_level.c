/* Stock-Level (clause 2.8). */
#include "benchmarks/tpcc/procedures.h"

enum { RECENT_ORDERS = 20, MAX_RECENT_ITEMS = RECENT_ORDERS * MAX_LINES, SLOT_BITS = 11 };

/* Distinct items in the order met, with an open-addressed table of their places, counted from 1. */
struct item_set {
    uint32_t count;
    uint32_t ids[MAX_RECENT_ITEMS];
    uint16_t places[1 << SLOT_BITS];
};

static bool add_item(void *context, const void *key, const void *row)
{
    (void)key;
    struct item_set *items = context;
    uint32_t i_id = ((const struct order_line *)row)->i_id;
    size_t slot = (i_id * RANDOM_STEP) >> (64 - SLOT_BITS);
    for (; items->places[slot] != 0; slot = (slot + 1) % COUNT_OF(items->places))
        if (items->ids[items->places[slot] - 1] == i_id)
            return true;
    items->ids[items->count++] = i_id;
    items->places[slot] = (uint16_t)items->count;
    return items->count < MAX_RECENT_ITEMS;
}

taurus_status tpcc_stock_level(taurus_txn *txn, const void *bytes, size_t size, void *context)
{
    const struct stock_level_args *args = bytes;
    if (size != sizeof *args || !is_district(context, args->w_id, args->d_id) ||
        !within(args->threshold, MIN_THRESHOLD, MAX_THRESHOLD))
        return TAURUS_INVALID;

    const struct district *district;
    PASS(read_row(txn, DISTRICT, make_key(args->w_id, args->d_id, 0, 0), &district));
    struct key oldest = make_key(args->w_id, args->d_id, district->next_o_id - RECENT_ORDERS, 0);
    struct key newest = make_key(args->w_id, args->d_id, district->next_o_id - 1, 0);
    struct item_set items = {0};
    PASS(taurus_scan(txn, ORDER_LINE, &oldest, &newest, ORDER_PREFIX, 0, add_item, &items));

    struct key keys[MAX_RECENT_ITEMS];
    for (uint32_t i = 0; i < items.count; i++)
        keys[i] = make_key(args->w_id, 0, items.ids[i], 0);
    taurus_prefetch(
        txn, STOCK, keys, items.count, 0,
        bytes_read(context, END_OF(struct stock, counts.quantity), sizeof(struct stock)));

    struct stock_level_reply reply = {0};
    for (uint32_t i = 0; i < items.count; i++) {
        const struct stock *stock;
        PASS(read_row(txn, STOCK, keys[i], &stock));
        reply.low_stock += stock->counts.quantity < args->threshold;
    }
    return taurus_reply(txn, &reply, sizeof reply);
}
