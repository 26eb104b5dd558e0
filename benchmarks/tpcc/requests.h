/*
 * The arguments and the replies of the five transactions.
 *
 * Arguments are what a command log holds, so they are packed, little-endian and as short as their
 * ranges allow. A reply is what the specification's output screen shows, less what was typed in.
 */
#pragma once

#include "benchmarks/procedure.h"
#include "benchmarks/tpcc/schema.h"

/* Each type's number is also its request's tag and its procedure's handle. */
enum tpcc_type {
    TXN_NEW_ORDER,
    TXN_PAYMENT,
    TXN_ORDER_STATUS,
    TXN_DELIVERY,
    TXN_STOCK_LEVEL,
    TPCC_TYPES
};

enum {
    UNUSED_ITEM = ITEMS + 1,
    MIN_PAYMENT = 100,
    MAX_PAYMENT = 500000,
    MIN_THRESHOLD = 10,
    MAX_THRESHOLD = 20,
    BY_NAME = 0x8000,
};

struct PACKED customer_choice {
    uint16_t w_id;
    uint8_t d_id;
    uint16_t who; /* a c_id, or BY_NAME plus the number of a last name */
};

/* ---- New-Order ---- */

/* Its lines follow, as put_line writes them, up to the end of the arguments. */
struct PACKED new_order_args {
    struct customer_choice customer; /* by id */
    uint32_t clock;
};

struct line_request {
    uint32_t i_id;
    uint16_t supply_w_id;
    uint8_t quantity;
};

/* A line has 3 bytes: the item in 19 bits, the quantity in 4, and 1 that says a warehouse follows. */
enum { LINE_BYTES = 3, REMOTE_LINE_BYTES = 5, QUANTITY_SHIFT = 19, REMOTE_LINE = 1 << 23 };

#define MAX_TPCC_ARGS (sizeof(struct new_order_args) + (size_t)MAX_LINES * REMOTE_LINE_BYTES)

/* Returns the line's size, but always writes REMOTE_LINE_BYTES. */
static inline size_t put_line(uint8_t *to, struct line_request line, uint32_t home)
{
    bool remote = line.supply_w_id != home;
    uint32_t bits = line.i_id | (uint32_t)line.quantity << QUANTITY_SHIFT;
    bits |= remote ? REMOTE_LINE : 0;
    memcpy(to, &bits, sizeof bits);
    memcpy(to + LINE_BYTES, &line.supply_w_id, sizeof line.supply_w_id);
    return remote ? REMOTE_LINE_BYTES : LINE_BYTES;
}

/* Returns the line's size, or 0 if the `size` bytes do not hold a whole one. */
static inline size_t get_line(const uint8_t *from, size_t size, uint32_t home,
                              struct line_request *line)
{
    if (size < LINE_BYTES)
        return 0;
    uint32_t bits = from[0] | (uint32_t)from[1] << 8 | (uint32_t)from[2] << 16;
    line->i_id = bits & ((1U << QUANTITY_SHIFT) - 1);
    line->quantity = (bits >> QUANTITY_SHIFT) & 15;
    line->supply_w_id = (uint16_t)home;
    if (LIKELY(!(bits & REMOTE_LINE)))
        return LINE_BYTES;
    if (size < REMOTE_LINE_BYTES)
        return 0;
    memcpy(&line->supply_w_id, from + LINE_BYTES, sizeof line->supply_w_id);
    return REMOTE_LINE_BYTES;
}

/* It ends after the order's last line; after a rollback, before `total`. */
struct PACKED new_order_reply {
    uint32_t o_id;
    char c_last[NAME_BYTES], c_credit[2];
    uint32_t total;
    uint16_t c_discount, w_tax, d_tax;
    struct PACKED new_order_line {
        char i_name[24];
        uint32_t ol_amount;
        uint16_t i_price;
        uint8_t s_quantity;
        char brand_generic; /* 'B' or 'G' */
    } lines[MAX_LINES];
};

/* ---- Payment ---- */

struct PACKED payment_args {
    uint16_t w_id;
    uint8_t d_id;
    struct customer_choice customer;
    uint32_t amount, clock;
};

struct PACKED customer_summary {
    int64_t balance;
    uint16_t id;
    char first[NAME_BYTES], middle[2], last[NAME_BYTES];
};

/* For a customer with good credit it ends before `c_data`. */
struct PACKED payment_reply {
    struct address w_address, d_address, c_address;
    struct customer_summary customer;
    int64_t c_since, c_credit_lim;
    uint16_t c_discount;
    char c_phone[16], c_credit[2];
    char c_data[200];
};

/* ---- Order-Status, whose arguments are a customer_choice ---- */

/* It ends after the order's last line. */
struct PACKED order_status_reply {
    struct customer_summary customer;
    int64_t o_entry_d;
    uint32_t o_id;
    uint8_t o_carrier_id;
    struct PACKED order_status_line {
        int64_t delivery_d;
        uint32_t i_id, amount;
        uint16_t supply_w_id;
        uint8_t quantity;
    } lines[MAX_LINES];
};

/* ---- Delivery ---- */

struct PACKED delivery_args {
    uint16_t w_id;
    uint8_t carrier_id;
    uint32_t clock;
};

struct PACKED delivery_reply {
    uint32_t o_ids[DISTRICTS]; /* 0 for a district that had nothing to deliver */
};

/* ---- Stock-Level ---- */

struct PACKED stock_level_args {
    uint16_t w_id;
    uint8_t d_id, threshold;
};

struct PACKED stock_level_reply {
    uint16_t low_stock;
};
