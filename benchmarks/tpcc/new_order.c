/* New-Order (clause 2.4). */
#include "benchmarks/tpcc/procedures.h"

struct order_request {
    uint32_t w_id, d_id, c_id, clock;
    uint32_t line_count;
    bool all_local;
    struct line_request lines[MAX_LINES];
};

/* Any item number passes: one that is not in use rolls the order back. */
static bool decode(const struct tpcc *tpcc, const uint8_t *bytes, size_t size,
                   struct order_request *request)
{
    const struct new_order_args *args = (const void *)bytes;
    if (size < sizeof *args || !is_customer(tpcc, &args->customer) || args->customer.who & BY_NAME)
        return false;
    request->w_id = args->customer.w_id;
    request->d_id = args->customer.d_id;
    request->c_id = args->customer.who;
    request->clock = args->clock;
    request->all_local = true;
    uint32_t count = 0;
    for (size_t at = sizeof *args; at < size; count++) {
        if (count == MAX_LINES)
            return false;
        struct line_request *line = &request->lines[count];
        size_t used = get_line(bytes + at, size - at, request->w_id, line);
        if (used == 0 || !within(line->quantity, 1, MAX_QUANTITY) ||
            !within(line->supply_w_id, 1, tpcc->warehouses))
            return false;
        request->all_local &= line->supply_w_id == request->w_id;
        at += used;
    }
    request->line_count = count;
    return count >= MIN_LINES;
}

static bool is_original(const char data[DATA_BYTES])
{
    const char *last = data + DATA_BYTES - ORIGINAL_BYTES;
    for (; (data = memchr(data, ORIGINAL[0], (size_t)(last + 1 - data))); data++)
        if (memcmp(data, ORIGINAL, ORIGINAL_BYTES) == 0)
            return true;
    return false;
}

/* Takes the district's next order number, and enters the order under it. */
static taurus_status open_order(taurus_txn *txn, const struct order_request *request,
                                struct new_order_reply *reply)
{
    const struct district *district;
    uint32_t *next_o_id;
    PASS(update_row(txn, DISTRICT, make_key(request->w_id, request->d_id, 0, 0),
                    BYTES_OF(struct district, next_o_id), &next_o_id, &district));
    reply->o_id = (*next_o_id)++;
    reply->d_tax = district->tax;

    const struct customer *customer;
    PASS(read_row(txn, CUSTOMER, make_key(request->w_id, request->d_id, request->c_id, 0),
                  &customer));
    reply->c_discount = customer->discount;
    memcpy(reply->c_last, customer->last, sizeof reply->c_last);
    memcpy(reply->c_credit, customer->credit, sizeof reply->c_credit);

    struct key key = make_key(request->w_id, request->d_id, reply->o_id, 0);
    struct order order = {.entry_d = date_at(request->clock),
                          .c_id = request->c_id,
                          .ol_cnt = (uint8_t)request->line_count,
                          .all_local = request->all_local};
    PASS(insert_row(txn, ORDERS, key, &order));
    return insert_row(txn, NEW_ORDER, key, &(struct new_order){0});
}

static taurus_status add_line(taurus_txn *txn, const struct order_request *request, uint32_t index,
                              struct new_order_reply *reply)
{
    const struct line_request *line = &request->lines[index];
    const struct item *item;
    taurus_status status = read_row(txn, ITEM, make_key(0, 0, line->i_id, 0), &item);
    if (UNLIKELY(status != TAURUS_OK))
        return status == TAURUS_NOT_FOUND ? TAURUS_ROLLBACK : status;

    const struct stock *stock;
    struct stock_counts *counts;
    PASS(update_row(txn, STOCK, make_key(line->supply_w_id, 0, line->i_id, 0),
                    BYTES_OF(struct stock, counts), &counts, &stock));
    counts->quantity += counts->quantity < line->quantity + 10U ? 91 : 0;
    counts->quantity -= line->quantity;
    counts->ytd += line->quantity;
    counts->order_cnt++;
    counts->remote_cnt += line->supply_w_id != request->w_id;

    struct order_line row = {.i_id = line->i_id,
                             .amount = line->quantity * item->price,
                             .supply_w_id = line->supply_w_id,
                             .quantity = line->quantity};
    memcpy(row.dist_info, stock->dist[request->d_id - 1], sizeof row.dist_info);

    struct new_order_line *shown = &reply->lines[index];
    memcpy(shown->i_name, item->name, sizeof shown->i_name);
    shown->ol_amount = row.amount;
    shown->i_price = (uint16_t)item->price;
    shown->s_quantity = (uint8_t)counts->quantity;
    shown->brand_generic = is_original(item->data) && is_original(stock->data) ? 'B' : 'G';

    return insert_row(txn, ORDER_LINE,
                      make_key(request->w_id, request->d_id, reply->o_id, index + 1), &row);
}

/* The lines' amounts, less the discount and with both taxes, to the nearest cent. */
static uint32_t total_amount(const struct new_order_reply *reply, uint32_t line_count)
{
    const uint64_t one = (uint64_t)RATE_ONE * RATE_ONE;
    uint64_t total = 0;
    for (uint32_t i = 0; i < line_count; i++)
        total += reply->lines[i].ol_amount;
    total *= (uint64_t)(RATE_ONE - reply->c_discount) * (RATE_ONE + reply->w_tax + reply->d_tax);
    return (uint32_t)((total + one / 2) / one);
}

taurus_status tpcc_new_order(taurus_txn *txn, const void *args, size_t size, void *context)
{
    struct order_request request;
    if (!decode(context, args, size, &request))
        return TAURUS_INVALID;

    struct new_order_reply reply;
    PASS(open_order(txn, &request, &reply));
    taurus_status status = TAURUS_OK;
    for (uint32_t i = 0; i < request.line_count && status == TAURUS_OK; i++)
        status = add_line(txn, &request, i, &reply);
    if (status != TAURUS_OK && status != TAURUS_ROLLBACK)
        return status;

    /* Last, because every Payment here writes this row. */
    const struct warehouse *warehouse;
    PASS(read_row(txn, WAREHOUSE, make_key(request.w_id, 0, 0, 0), &warehouse));
    reply.w_tax = warehouse->tax;

    if (status == TAURUS_ROLLBACK) {
        PASS(taurus_reply(txn, &reply, offsetof(struct new_order_reply, total)));
        return TAURUS_ROLLBACK;
    }
    reply.total = total_amount(&reply, request.line_count);
    return taurus_reply(txn, &reply,
                        offsetof(struct new_order_reply, lines) +
                            request.line_count * sizeof reply.lines[0]);
}

void tpcc_hint_new_order(taurus_hints *hints, const void *args, size_t size, void *context)
{
    struct order_request request;
    if (!decode(context, args, size, &request))
        return;
    tpcc_hint_customer(hints, context, &((const struct new_order_args *)args)->customer,
                       END_OF(struct customer, last));
    /* A stock row's counts come with its header, and s_data is seldom read. */
    bool whole = ((const struct tpcc *)context)->reads_copy;
    uint32_t from = whole ? 0 : offsetof(struct stock, dist) + (request.d_id - 1) * DIST_INFO_BYTES;
    uint32_t bytes = whole ? sizeof(struct stock) : DIST_INFO_BYTES;
    for (uint32_t i = 0; i < request.line_count; i++) {
        const struct line_request *line = &request.lines[i];
        hint_row(hints, ITEM, make_key(0, 0, line->i_id, 0), 0, END_OF(struct item, data));
        hint_row(hints, STOCK, make_key(line->supply_w_id, 0, line->i_id, 0), from, bytes);
    }
}
