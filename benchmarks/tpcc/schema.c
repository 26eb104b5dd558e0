/* Describes the tables to the engine: columns in the specification's order, under its names. */
#include "benchmarks/tpcc/schema.h"

#define KEY(label, part) KEY_COLUMN(label, key, part)
#define DATE_COLUMN(...) COLUMN(__VA_ARGS__, .type = TAURUS_INT, .zero_is_null = true)
#define RATE_COLUMN(...) COLUMN(__VA_ARGS__, .type = TAURUS_UINT, .decimals = 4)
#define ADDRESS(prefix, row)                                                                       \
    TEXT_COLUMN(prefix "street_1", row, address.street_1),                                         \
        TEXT_COLUMN(prefix "street_2", row, address.street_2),                                     \
        TEXT_COLUMN(prefix "city", row, address.city),                                             \
        TEXT_COLUMN(prefix "state", row, address.state),                                           \
        TEXT_COLUMN(prefix "zip", row, address.zip)

static const taurus_column warehouse_columns[] = {
    KEY("w_id", w_id),
    TEXT_COLUMN("w_name", warehouse, name),
    ADDRESS("w_", warehouse),
    RATE_COLUMN("w_tax", warehouse, tax),
    MONEY_COLUMN("w_ytd", warehouse, payments.ytd),
    NUMBER_COLUMN("_history_rows", warehouse, payments.history_rows),
};

static const taurus_column district_columns[] = {
    KEY("d_id", d_id),
    KEY("d_w_id", w_id),
    TEXT_COLUMN("d_name", district, name),
    ADDRESS("d_", district),
    RATE_COLUMN("d_tax", district, tax),
    MONEY_COLUMN("d_ytd", district, ytd),
    NUMBER_COLUMN("d_next_o_id", district, next_o_id),
};

static const taurus_column customer_columns[] = {
    KEY("c_id", id),
    KEY("c_d_id", d_id),
    KEY("c_w_id", w_id),
    TEXT_COLUMN("c_first", customer, first),
    TEXT_COLUMN("c_middle", customer, middle),
    TEXT_COLUMN("c_last", customer, last),
    ADDRESS("c_", customer),
    TEXT_COLUMN("c_phone", customer, phone),
    DATE_COLUMN("c_since", customer, since),
    TEXT_COLUMN("c_credit", customer, credit),
    MONEY_COLUMN("c_credit_lim", customer, credit_lim),
    RATE_COLUMN("c_discount", customer, discount),
    MONEY_COLUMN("c_balance", customer, account.balance),
    MONEY_COLUMN("c_ytd_payment", customer, account.ytd_payment),
    NUMBER_COLUMN("c_payment_cnt", customer, account.payment_cnt),
    NUMBER_COLUMN("c_delivery_cnt", customer, account.delivery_cnt),
    TEXT_COLUMN("c_data", customer, data),
};

static const taurus_column history_columns[] = {
    NUMBER_COLUMN("h_c_id", history, c_id),
    NUMBER_COLUMN("h_c_d_id", history, c_d_id),
    NUMBER_COLUMN("h_c_w_id", history, c_w_id),
    NUMBER_COLUMN("h_d_id", history, d_id),
    KEY("h_w_id", w_id),
    DATE_COLUMN("h_date", history, date),
    MONEY_COLUMN("h_amount", history, amount),
    TEXT_COLUMN("h_data", history, data),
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
    NUMBER_COLUMN("o_c_id", order, c_id),
    DATE_COLUMN("o_entry_d", order, entry_d),
    NUMBER_COLUMN("o_carrier_id", order, carrier_id, .zero_is_null = true),
    NUMBER_COLUMN("o_ol_cnt", order, ol_cnt),
    NUMBER_COLUMN("o_all_local", order, all_local),
};

static const taurus_column order_line_columns[] = {
    KEY("ol_o_id", id),
    KEY("ol_d_id", d_id),
    KEY("ol_w_id", w_id),
    KEY("ol_number", number),
    NUMBER_COLUMN("ol_i_id", order_line, i_id),
    NUMBER_COLUMN("ol_supply_w_id", order_line, supply_w_id),
    DATE_COLUMN("ol_delivery_d", order_line, delivery_d),
    NUMBER_COLUMN("ol_quantity", order_line, quantity),
    MONEY_COLUMN("ol_amount", order_line, amount),
    TEXT_COLUMN("ol_dist_info", order_line, dist_info),
};

static const taurus_column item_columns[] = {
    KEY("i_id", id),
    NUMBER_COLUMN("i_im_id", item, im_id),
    TEXT_COLUMN("i_name", item, name),
    MONEY_COLUMN("i_price", item, price),
    TEXT_COLUMN("i_data", item, data),
};

static const taurus_column stock_columns[] = {
    KEY("s_i_id", id),
    KEY("s_w_id", w_id),
    NUMBER_COLUMN("s_quantity", stock, counts.quantity),
    TEXT_COLUMN("s_dist_01", stock, dist[0]),
    TEXT_COLUMN("s_dist_02", stock, dist[1]),
    TEXT_COLUMN("s_dist_03", stock, dist[2]),
    TEXT_COLUMN("s_dist_04", stock, dist[3]),
    TEXT_COLUMN("s_dist_05", stock, dist[4]),
    TEXT_COLUMN("s_dist_06", stock, dist[5]),
    TEXT_COLUMN("s_dist_07", stock, dist[6]),
    TEXT_COLUMN("s_dist_08", stock, dist[7]),
    TEXT_COLUMN("s_dist_09", stock, dist[8]),
    TEXT_COLUMN("s_dist_10", stock, dist[9]),
    NUMBER_COLUMN("s_ytd", stock, counts.ytd),
    NUMBER_COLUMN("s_order_cnt", stock, counts.order_cnt),
    NUMBER_COLUMN("s_remote_cnt", stock, counts.remote_cnt),
    TEXT_COLUMN("s_data", stock, data),
};

#define TABLE(label, row, rows, ...)                                                               \
    {                                                                                              \
        .name = (label), .key_size = sizeof(struct key), .row_size = sizeof(struct row),           \
        .expected_rows = (rows), COLUMNS(row##_columns), __VA_ARGS__                               \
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

static uint64_t loaded_rows(enum tpcc_table table, uint32_t warehouses, uint32_t shrink)
{
    uint64_t rows = tables[table].expected_rows * (table == ITEM ? 1 : warehouses);
    return table == WAREHOUSE || table == DISTRICT ? rows : rows / shrink;
}

enum status tpcc_define_tables(taurus_db *db, uint32_t warehouses, uint32_t shrink,
                               struct failure *failure)
{
    if (taurus_table_count(db) != 0)
        return FAIL(failure, STATUS_INVALID, "define TPC-C's tables before any other");
    taurus_table handle;
    for (enum tpcc_table table = 0; table < TPCC_TABLES; table++) {
        taurus_table_def def = tables[table];
        def.expected_rows = loaded_rows(table, warehouses, shrink);
        TRY(engine_status(db, taurus_define_table(db, &def, &handle), failure));
    }
    static const taurus_index_column columns[] = {
        {.name = "o_w_id"}, {.name = "o_d_id"}, {.name = "o_c_id"}};
    taurus_index_def by_customer = {"orders_by_customer", ORDERS, columns,
                                    .column_count = COUNT_OF(columns)};
    return engine_status(db, taurus_add_index(db, &by_customer, &handle), failure);
}

void tpcc_size_tables(struct workload *workload, uint32_t warehouses, uint32_t shrink)
{
    /* orders_by_customer */
    workload->rows = loaded_rows(ORDERS, warehouses, shrink);
    workload->row_bytes = workload->rows * (ORDER_PREFIX + sizeof(struct key));
    for (enum tpcc_table table = 0; table < TPCC_TABLES; table++) {
        uint64_t rows = loaded_rows(table, warehouses, shrink);
        workload->rows += rows;
        workload->row_bytes += rows * (tables[table].key_size + tables[table].row_size);
    }
}
