/* Order-Status (clause 2.6). */
#include "benchmarks/tpcc/procedures.h"

struct status_screen {
    struct order_status_reply reply;
    uint32_t line_count;
};

static bool is_valid(const struct tpcc *tpcc, const struct customer_choice *choice, size_t size)
{
    return size == sizeof *choice && is_customer(tpcc, choice);
}

static bool show_order(void *context, const void *key, const void *row)
{
    struct status_screen *screen = context;
    const struct order *order = row;
    screen->reply.o_id = key_id(key);
    screen->reply.o_entry_d = order->entry_d;
    screen->reply.o_carrier_id = order->carrier_id;
    return false;
}

static bool show_line(void *context, const void *key, const void *row)
{
    (void)key;
    struct status_screen *screen = context;
    const struct order_line *line = row;
    screen->reply.lines[screen->line_count++] =
        (struct order_status_line){.delivery_d = line->delivery_d,
                                   .i_id = line->i_id,
                                   .amount = line->amount,
                                   .supply_w_id = line->supply_w_id,
                                   .quantity = line->quantity};
    return screen->line_count < MAX_LINES;
}

taurus_status tpcc_order_status(taurus_txn *txn, const void *args, size_t size, void *context)
{
    const struct customer_choice *choice = args;
    if (!is_valid(context, choice, size))
        return TAURUS_INVALID;

    struct key key;
    const struct customer *customer;
    struct status_screen screen = {0};
    PASS(tpcc_find_customer(txn, context, choice, &key));
    PASS(read_row(txn, CUSTOMER, key, &customer));
    tpcc_summarize_customer(&screen.reply.customer, key, customer);

    /* The index's keys start as the customer's own does, and go on with the order's. */
    PASS(scan_prefix(txn, ORDERS_BY_CUSTOMER, key, ORDER_PREFIX, TAURUS_REVERSE, show_order,
                     &screen));
    if (screen.reply.o_id == 0)
        return TAURUS_NOT_FOUND;
    PASS(scan_prefix(txn, ORDER_LINE, make_key(choice->w_id, choice->d_id, screen.reply.o_id, 0),
                     ORDER_PREFIX, 0, show_line, &screen));
    return taurus_reply(txn, &screen.reply,
                        offsetof(struct order_status_reply, lines) +
                            screen.line_count * sizeof screen.reply.lines[0]);
}

void tpcc_hint_order_status(taurus_hints *hints, const void *args, size_t size, void *context)
{
    if (is_valid(context, args, size))
        tpcc_hint_customer(hints, context, args, END_OF(struct customer, middle));
}
