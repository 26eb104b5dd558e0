/* SmallBank's options, its tables, and the rows that they start with. */
#include "benchmarks/smallbank/smallbank.h"

#include "platform/option.h"

static const struct option options[] = {
    {.name = "accounts",
     .kind = OPTION_COUNT,
     .placeholder = "N",
     .least = 2,
     .most = MAX_ENTITIES,
     .initial = "1M",
     .help = "customers, each with savings and checking",
     .uses = USED_TO_RUN},
    {.name = "hot-accounts",
     .kind = OPTION_COUNT,
     .placeholder = "N",
     .least = 2,
     .most = MAX_ENTITIES,
     .initial = "1000",
     .help = "customers in the hotspot",
     .details = "If that leaves fewer than two outside it, all customers are in it.",
     .uses = USED_TO_RUN},
    {.name = "hot-share",
     .kind = OPTION_REAL,
     .placeholder = "X",
     .most = 1,
     .initial = "0.9",
     .help = "the share of transactions in the hotspot",
     .uses = USED_TO_RUN},
    MIX_OPTION("amalgamate=15, balance=15, deposit_checking=15, send_payment=25, "
               "transact_savings=15, write_check=15"),
    SEED_OPTION,
    {0},
};

static const taurus_column account_columns[] = {
    TEXT_COLUMN("name", name_key, name, .in_key = true),
    NUMBER_COLUMN("custid", account, custid),
};

static const taurus_column funds_columns[] = {
    KEY_COLUMN("custid", customer_key, custid),
    MONEY_COLUMN("bal", funds, balance),
    MONEY_COLUMN("paid_in", funds, paid_in),
};

#define TABLE(label, key, row)                                                                     \
    {                                                                                              \
        .def = {.name = (label),                                                                   \
                .key_size = sizeof(struct key),                                                    \
                .row_size = sizeof(struct row),                                                    \
                COLUMNS(row##_columns)},                                                           \
        .rows_per_entity = 1                                                                       \
    }

static const struct simple_table tables[SMALLBANK_TABLES] = {
    [ACCOUNTS] = TABLE("accounts", name_key, account),
    [SAVINGS] = TABLE("savings", customer_key, funds),
    [CHECKING] = TABLE("checking", customer_key, funds),
};

static taurus_status load_funds(taurus_loading *loading, enum smallbank_table table,
                                uint32_t custid, struct random *random)
{
    struct customer_key key = customer_key_of(custid);
    int64_t cents = (int64_t)random_between(random, MIN_OPENING_BALANCE, MAX_OPENING_BALANCE);
    return taurus_load_row(loading, table, &key, &(struct funds){cents, cents});
}

static taurus_status load_customer(taurus_loading *loading, uint32_t custid, struct random *random)
{
    struct name_key name = name_key_of(custid);
    PASS(taurus_load_row(loading, ACCOUNTS, &name, &(struct account){custid}));
    PASS(load_funds(loading, SAVINGS, custid, random));
    return load_funds(loading, CHECKING, custid, random);
}

static const struct simple_def def = {
    .version = 1,
    .tables = tables,
    .table_count = SMALLBANK_TABLES,
    .transactions = smallbank_transactions,
    .transaction_count = SMALLBANK_TYPES,
    .load_entity = load_customer,
    .check = smallbank_check,
};

static enum status init(struct workload *workload, struct settings_reader *reader)
{
    struct smallbank *bank = (struct smallbank *)workload;
    uint64_t hot_accounts;
    TRY(simple_init(workload, &def, reader));
    TRY(settings_count(reader, "hot-accounts", SETTING_INHERITED, &hot_accounts));
    TRY(settings_real(reader, "hot-share", SETTING_INHERITED, &bank->hot_share));
    bank->hot_accounts = (uint32_t)hot_accounts;

    /* A transaction may need two customers from outside the hotspot. */
    if (hot_accounts + 2 > bank->simple.entities) {
        bank->hot_accounts = bank->simple.entities;
        bank->hot_share = 1;
    }
    return STATUS_OK;
}

const struct workload_type smallbank_workload = {
    .name = "smallbank",
    .title = "SmallBank",
    .summary = "a bank's deposits, checks and transfers",
    .options = options,
    .scale_option = "accounts",
    .size = sizeof(struct smallbank),
    .init = init,
};
