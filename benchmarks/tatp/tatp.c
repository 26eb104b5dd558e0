/* TATP's options and its tables. */
#include "benchmarks/tatp/tatp.h"

#include "platform/option.h"

enum distribution { NON_UNIFORM, UNIFORM };

static const struct option options[] = {
    {.name = "subscribers",
     .kind = OPTION_COUNT,
     .placeholder = "N",
     .least = 1,
     .most = MAX_ENTITIES,
     .initial = "100K",
     .help = "subscribers, each with about 11 rows",
     .uses = USED_TO_RUN},
    {.name = "distribution",
     .kind = OPTION_CHOICE,
     .placeholder = "HOW",
     .keywords = OPTION_KEYWORDS("non-uniform", "uniform"),
     .initial = "non-uniform",
     .help = "how a transaction picks its subscriber",
     .uses = USED_TO_RUN},
    MIX_OPTION("get_subscriber_data=35, get_new_destination=10, get_access_data=35, "
               "update_subscriber_data=2, update_location=14, insert_call_forwarding=2, "
               "delete_call_forwarding=2"),
    SEED_OPTION,
    {0},
};

#define S_ID KEY_COLUMN("s_id", tatp_key, s_id)

/* Such as bit_1, which is bit[0]. */
#define FLAG(array, number) NUMBER_COLUMN(#array "_" #number, subscriber, array[(number)-1])
#define TEN_FLAGS(array)                                                                           \
    FLAG(array, 1), FLAG(array, 2), FLAG(array, 3), FLAG(array, 4), FLAG(array, 5),                \
        FLAG(array, 6), FLAG(array, 7), FLAG(array, 8), FLAG(array, 9), FLAG(array, 10)

static const taurus_column subscriber_columns[] = {
    S_ID,
    TEXT_COLUMN("sub_nbr", subscriber, sub_nbr),
    TEN_FLAGS(bit),
    TEN_FLAGS(hex),
    TEN_FLAGS(byte2),
    NUMBER_COLUMN("msc_location", subscriber, msc_location),
    NUMBER_COLUMN("vlr_location", subscriber, vlr_location),
};

static const taurus_column access_info_columns[] = {
    S_ID,
    KEY_COLUMN("ai_type", tatp_key, kind),
    NUMBER_COLUMN("data1", access_info, data1),
    NUMBER_COLUMN("data2", access_info, data2),
    TEXT_COLUMN("data3", access_info, data3),
    TEXT_COLUMN("data4", access_info, data4),
};

static const taurus_column special_facility_columns[] = {
    S_ID,
    KEY_COLUMN("sf_type", tatp_key, kind),
    NUMBER_COLUMN("is_active", special_facility, is_active),
    NUMBER_COLUMN("error_cntrl", special_facility, error_cntrl),
    NUMBER_COLUMN("data_a", special_facility, data_a),
    TEXT_COLUMN("data_b", special_facility, data_b),
};

static const taurus_column call_forwarding_columns[] = {
    S_ID,
    KEY_COLUMN("sf_type", tatp_key, kind),
    KEY_COLUMN("start_time", tatp_key, start_time),
    NUMBER_COLUMN("end_time", call_forwarding, end_time),
    TEXT_COLUMN("numberx", call_forwarding, numberx),
};

/* A subscriber's rows share a partition. */
#define TABLE(row, key_bytes, rows)                                                                \
    {                                                                                              \
        .def = {.name = #row,                                                                      \
                .key_size = (key_bytes),                                                           \
                .row_size = sizeof(struct row),                                                    \
                .partition_bytes = SUBSCRIBER_KEY_SIZE,                                            \
                COLUMNS(row##_columns)},                                                           \
        .rows_per_entity = (rows)                                                                  \
    }

/* All are hashed. A range has at most four keys, which a transaction looks up one by one. */
static const struct simple_table tables[TATP_TABLES] = {
    [SUBSCRIBER] = TABLE(subscriber, SUBSCRIBER_KEY_SIZE, 1),
    [ACCESS_INFO] = TABLE(access_info, KIND_KEY_SIZE, 2.5),
    [SPECIAL_FACILITY] = TABLE(special_facility, KIND_KEY_SIZE, 2.5),
    [CALL_FORWARDING] = TABLE(call_forwarding, FORWARDING_KEY_SIZE, 3.75),
    [SUBSCRIBER_BY_NUMBER] = {.def = {.name = "subscriber_by_number",
                                      .key_size = sizeof(struct phone_number),
                                      .row_size = sizeof(struct number_owner)},
                              .rows_per_entity = 1},
};

static const struct simple_def def = {
    .version = 1,
    .tables = tables,
    .table_count = TATP_TABLES,
    .transactions = tatp_transactions,
    .transaction_count = TATP_TYPES,
    .load_entity = tatp_load_subscriber,
    .check = tatp_check,
};

static uint32_t skew_mask_for(uint32_t subscribers)
{
    if (subscribers <= 1000000)
        return 65535;
    return subscribers <= 10000000 ? 1048575 : 2097151;
}

static enum status init(struct workload *workload, struct settings_reader *reader)
{
    struct tatp *tatp = (struct tatp *)workload;
    uint64_t distribution;
    TRY(simple_init(workload, &def, reader));
    TRY(settings_count(reader, "distribution", SETTING_INHERITED, &distribution));
    tatp->skew_mask = distribution == UNIFORM ? 0 : skew_mask_for(tatp->simple.entities);
    return STATUS_OK;
}

const struct workload_type tatp_workload = {
    .name = "tatp",
    .title = "TATP",
    .summary = "a mobile network's register of subscribers",
    .options = options,
    .scale_option = "subscribers",
    .size = sizeof(struct tatp),
    .init = init,
};
