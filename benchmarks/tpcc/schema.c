/* Describes the tables to the engine: columns in the specification's order, under its names. */
#include "benchmarks/tpcc/schema.h"

#define COLUMN(label, row, member, ...)                                                            \
    {                                                                                              \
        .name = (label), .offset = offsetof(struct row, member),                                   \
        .size = SIZE_OF(struct row, member), __VA_ARGS__                                           \
    }
#define KEY(label, part) COLUMN(label, key, part, .type = TAURUS_UINT, .in_key = true)
#define TEXT(...) COLUMN(__VA_ARGS__, .type = TAURUS_TEXT)
#define NUMBER(...) COLUMN(__VA_ARGS__, .type = TAURUS_UINT)
#define DATE(...) COLUMN(__VA_ARGS__, .type = TAURUS_INT, .zero_is_null = true)
#define MONEY(...) COLUMN(__VA_ARGS__, .type = TAURUS_INT, .decimals = 2)
#define RATE(...) COLUMN(__VA_ARGS__, .type = TAURUS_UINT, .decimals = 4)
#define ADDRESS(prefix, row)                                                                       \
    TEXT(prefix "street_1", row, address.street_1),                                                \
        TEXT(prefix "street_2", row, address.street_2), TEXT(prefix "city", row, address.city),    \
        TEXT(prefix "state", row, address.state), TEXT(prefix "zip", row, address.zip)

static const taurus_column warehouse_columns[] = {
    KEY("w_id", w_id),
    TEXT("w_name", warehouse, name),
    ADDRESS("w_", warehouse),
    RATE("w_tax", warehouse, tax),
    MONEY("w_ytd", warehouse, payments.ytd),
    NUMBER("_history_rows", warehouse, payments.history_rows),
};

static const taurus_column district_columns[] = {
    KEY("d_id", d_id),
    KEY("d_w_id", w_id),
    TEXT("d_name", district, name),
    ADDRESS("d_", district),
    RATE("d_tax", district, tax),
    MONEY("d_ytd", district, ytd),
    NUMBER("d_next_o_id", district, next_o_id),
};

static const taurus_column customer_columns[] = {
    KEY("c_id", id),
    KEY("c_d_id", d_id),
    KEY("c_w_id", w_id),
    TEXT("c_first", customer, first),
    TEXT("c_middle", customer, middle),
    TEXT("c_last", customer, last),
    ADDRESS("c_", customer),
    TEXT("c_phone", customer, phone),
    DATE("c_since", customer, since),
    TEXT("c_credit", customer, credit),
    MONEY("c_credit_lim", customer, credit_lim),
    RATE("c_discount", customer, discount),
    MONEY("c_balance", customer, account.balance),
    MONEY("c_ytd_payment", customer, account.ytd_payment),
    NUMBER("c_payment_cnt", customer, account.payment_cnt),
    NUMBER("c_delivery_cnt", customer, account.delivery_cnt),
    TEXT("c_data", customer, data),
};

static const taurus_column history_columns[] = {
    NUMBER("h_c_id", history, c_id),
    NUMBER("h_c_d_id", history, c_d_id),
    NUMBER("h_c_w_id", history, c_w_id),
    NUMBER("h_d_id", history, d_id),
    KEY("h_w_id", w_id),
    DATE("h_date", history, date),
    MONEY("h_amount", history, amount),
    TEXT("h_data", history, data),
};

static const taurus_column new_order_columns[] = {
    KEY("no_o_id", id),
    KEY("no_d_id", d_id),
    KEY("no_w_id", w_id),
};

static const taurus_column order_columns[] = {
    KEY("o_id", id),
    KEY("o_d_id", d_id),
    KEY("o_w_id", w_id),
    NUMBER("o_c_id", order, c_id),
    DATE("o_entry_d", order, entry_d),
    NUMBER("o_carrier_id", order, carrier_id, .zero_is_null = true),
    NUMBER("o_ol_cnt", order, ol_cnt),
    NUMBER("o_all_local", order, all_local),
};

static const taurus_column order_line_columns[] = {
    KEY("ol_o_id", id),
    KEY("ol_d_id", d_id),
    KEY("ol_w_id", w_id),
    KEY("ol_number", number),
    NUMBER("ol_i_id", order_line, i_id),
    NUMBER("ol_supply_w_id", order_line, supply_w_id),
    DATE("ol_delivery_d", order_line, delivery_d),
    NUMBER("ol_quantity", order_line, quantity),
    MONEY("ol_amount", order_line, amount),
    TEXT("ol_dist_info", order_line, dist_info),
};

static const taurus_column item_columns[] = {
    KEY("i_id", id),
    NUMBER("i_im_id", item, im_id),
    TEXT("i_name", item, name),
    MONEY("i_price", item, price),
    TEXT("i_data", item, data),
};

static const taurus_column stock_columns[] = {
    KEY("s_i_id", id),
    KEY("s_w_id", w_id),
    NUMBER("s_quantity", stock, counts.quantity),
    TEXT("s_dist_01", stock, dist[0]),
    TEXT("s_dist_02", stock, dist[1]),
    TEXT("s_dist_03", stock, dist[2]),
    TEXT("s_dist_04", stock, dist[3]),
    TEXT("s_dist_05", stock, dist[4]),
    TEXT("s_dist_06", stock, dist[5]),
    TEXT("s_dist_07", stock, dist[6]),
    TEXT("s_dist_08", stock, dist[7]),
    TEXT("s_dist_09", stock, dist[8]),
    TEXT("s_dist_10", stock, dist[9]),
    NUMBER("s_ytd", stock, counts.ytd),
    NUMBER("s_order_cnt", stock, counts.order_cnt),
    NUMBER("s_remote_cnt", stock, counts.remote_cnt),
    TEXT("s_data", stock, data),
};

#define TABLE(label, row, rows, ...)                                                               \
    {                                                                                              \
        .name = (label), .key_size = sizeof(struct key), .row_size = sizeof(struct row),           \
        .expected_rows = (rows), .columns = row##_columns,                                         \
        .column_count = COUNT_OF(row##_columns), __VA_ARGS__                                       \
    }
#define BY_WAREHOUSE .partition_bytes = SIZE_OF(struct key, w_id)
#define ORDERS_LOADED ((uint64_t)DISTRICTS * CUSTOMERS)

/*
 * With the rows of one warehouse. The tables that grow are ordered, also those that are never
 * scanned: their keys ascend, so an insert finds its leaf in the cache, and a hash bucket never is.
 */
static const taurus_table_def tables[TPCC_TABLES] = {
    [WAREHOUSE] = TABLE("warehouse", warehouse, 1, BY_WAREHOUSE),
    [DISTRICT] = TABLE("district", district, DISTRICTS, BY_WAREHOUSE),
    [CUSTOMER] = TABLE("customer", customer, ORDERS_LOADED, BY_WAREHOUSE),
    [HISTORY] = TABLE("history", history, ORDERS_LOADED, BY_WAREHOUSE, .ordered = true),
    [NEW_ORDER] =
        TABLE("new_order", new_order, (uint64_t)(CUSTOMERS - LOADED_DELIVERIES) * DISTRICTS,
              BY_WAREHOUSE, .ordered = true),
    [ORDERS] = TABLE("orders", order, ORDERS_LOADED, BY_WAREHOUSE, .ordered = true),
    [ORDER_LINE] = TABLE("order_line", order_line, (MIN_LINES + MAX_LINES) / 2 * ORDERS_LOADED,
                         BY_WAREHOUSE, .ordered = true),
    [ITEM] = TABLE("item", item, ITEMS),
    [STOCK] = TABLE("stock", stock, ITEMS, BY_WAREHOUSE),
    [CUSTOMER_BY_NAME] = {.name = "customer_by_name",
                          .key_size = sizeof(struct name_key),
                          .row_size = sizeof(struct namesakes),
                          .expected_rows = (uint64_t)DISTRICTS * LAST_NAMES,
                          BY_WAREHOUSE},
};

static uint64_t loaded_rows(enum tpcc_table table, uint32_t warehouses)
{
    return tables[table].expected_rows * (table == ITEM ? 1 : warehouses);
}

enum status tpcc_define_tables(taurus_db *db, uint32_t warehouses, struct failure *failure)
{
    if (taurus_table_count(db) != 0)
        return FAIL(failure, STATUS_INVALID, "define TPC-C's tables before any other");
    taurus_table handle;
    for (enum tpcc_table table = 0; table < TPCC_TABLES; table++) {
        taurus_table_def def = tables[table];
        def.expected_rows = loaded_rows(table, warehouses);
        TRY(engine_status(db, taurus_define_table(db, &def, &handle), failure));
    }
    static const char *const columns[] = {"o_w_id", "o_d_id", "o_c_id"};
    taurus_status status =
        taurus_define_index(db, "orders_by_customer", ORDERS, columns, COUNT_OF(columns), &handle);
    return engine_status(db, status, failure);
}

void tpcc_size_tables(struct workload *workload, uint32_t warehouses)
{
    /* orders_by_customer */
    workload->rows = loaded_rows(ORDERS, warehouses);
    workload->row_bytes = workload->rows * (ORDER_PREFIX + sizeof(struct key));
    for (enum tpcc_table table = 0; table < TPCC_TABLES; table++) {
        uint64_t rows = loaded_rows(table, warehouses);
        workload->rows += rows;
        workload->row_bytes += rows * (tables[table].key_size + tables[table].row_size);
    }
}
