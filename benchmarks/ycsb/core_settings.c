/* YCSB's properties, with the defaults of its CoreWorkload class. */
#include "benchmarks/ycsb/core.h"

#include "platform/option.h"

#define ZIPFIAN_THETA 0.99

#define COUNT(key, low, high, text)                                                                \
    {                                                                                              \
        .name = (key), .kind = OPTION_COUNT, .least = (low), .most = (high), .initial = (text)     \
    }
#define REAL(key, high, text)                                                                      \
    {                                                                                              \
        .name = (key), .kind = OPTION_REAL, .most = (high), .initial = (text)                      \
    }
#define CHOICE(key, text, ...)                                                                     \
    {                                                                                              \
        .name = (key), .kind = OPTION_CHOICE, .words = OPTION_WORDS(__VA_ARGS__),                  \
        .initial = (text)                                                                          \
    }

/* recordcount and fieldcount are not here: they are other names of --rows and --fields. */
static const struct option properties[] = {
    CHOICE("workload", "site.ycsb.workloads.CoreWorkload", "site.ycsb.workloads.CoreWorkload",
           "com.yahoo.ycsb.workloads.CoreWorkload"),
    CHOICE("fieldlengthdistribution", "constant", "constant"),
    CHOICE("dataintegrity", "false", "false"),
    COUNT("fieldlength", 1, TAURUS_MAX_ROW, "100"),
    COUNT("insertstart", 0, YCSB_MAX_RECORDS, "0"),
    COUNT("insertcount", 1, YCSB_MAX_RECORDS, NULL),
    CHOICE("insertorder", "hashed", "hashed", "ordered"),
    REAL("readproportion", 1e9, "0.95"),
    REAL("updateproportion", 1e9, "0.05"),
    REAL("insertproportion", 1e9, "0"),
    REAL("scanproportion", 1e9, "0"),
    REAL("readmodifywriteproportion", 1e9, "0"),
    CHOICE("readallfields", "true", "false", "true"),
    CHOICE("writeallfields", "false", "false", "true"),
    /* These two list their words in the order of enum core_distribution. */
    CHOICE("requestdistribution", "uniform", "uniform", "zipfian", "latest", "hotspot"),
    CHOICE("scanlengthdistribution", "uniform", "uniform", "zipfian"),
    REAL("hotspotdatafraction", 1, "0.2"),
    REAL("hotspotopnfraction", 1, "0.8"),
    COUNT("maxscanlength", 1, CORE_MAX_SCAN, "1000"),
    COUNT("minscanlength", 1, CORE_MAX_SCAN, "1"),
    COUNT("operationcount", 0, INT64_MAX, "0"),
    REAL("maxexecutiontime", 1e9, "0"),
    {0},
};

static const struct setting *find(struct settings_reader *reader, const char *name)
{
    return settings_find(reader, (struct setting_key){.property = name});
}

/* For a count whose range other properties narrow. If it has no default, *count holds one. */
static enum status read_up_to(struct settings_reader *reader, const char *name,
                              enum setting_life life, uint64_t most, uint64_t *count)
{
    struct option option = *option_find(properties, name);
    option.most = most < option.most ? most : option.most;
    struct option_value value = {.count = *count};
    TRY(settings_value(reader, &option, (struct setting_key){NULL, name, life}, &value));
    *count = value.count;
    return STATUS_OK;
}

static enum status read_real(struct settings_reader *reader, const char *name,
                             enum setting_life life, double *real)
{
    struct option_value value = {0};
    TRY(settings_value(reader, option_find(properties, name),
                       (struct setting_key){NULL, name, life}, &value));
    *real = value.real;
    return STATUS_OK;
}

/* Gives the word's place in the property's list. */
static enum status read_choice(struct settings_reader *reader, const char *name,
                               enum setting_life life, uint32_t *choice)
{
    uint64_t place = 0;
    TRY(read_up_to(reader, name, life, UINT64_MAX, &place));
    *choice = (uint32_t)place;
    return STATUS_OK;
}

static enum status read_flag(struct settings_reader *reader, const char *name,
                             enum setting_life life, bool *flag)
{
    uint32_t choice;
    TRY(read_choice(reader, name, life, &choice));
    *flag = choice == 1;
    return STATUS_OK;
}

/* Properties of which we can honour one value only. */
static enum status read_constants(struct settings_reader *reader)
{
    uint32_t unused;
    TRY(read_choice(reader, "workload", SETTING_PER_RUN, &unused));
    TRY(read_choice(reader, "fieldlengthdistribution", SETTING_PER_RUN, &unused));
    return read_choice(reader, "dataintegrity", SETTING_PER_RUN, &unused);
}

/* Properties that belong to YCSB's client, and have another name here. */
static void warn_of_others(struct settings_reader *reader)
{
    static const struct {
        const char *name, *option;
    } others[] = {{"threadcount", "--threads"}, {"target", "--rate"}};
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        const struct setting *setting = find(reader, others[i].name);
        if (setting)
            settings_warn(reader, "%s: %s is ignored; give %s instead", setting->origin,
                          setting->name, others[i].option);
    }
    const struct setting *table = find(reader, "table");
    if (table && strcmp(table->value, "usertable") != 0)
        settings_warn(reader, "%s: table is ignored; the table is always usertable", table->origin);
}

static enum status read_table(struct ycsb *ycsb, struct settings_reader *reader)
{
    TRY(ycsb_table_init(ycsb, reader));
    uint64_t field_size = ycsb->field_size;
    TRY(read_up_to(reader, "fieldlength", SETTING_FIXED, TAURUS_MAX_ROW / ycsb->fields,
                   &field_size));
    ycsb->field_size = (uint32_t)field_size;

    TRY(read_up_to(reader, "insertstart", SETTING_FIXED, ycsb->records - 1, &ycsb->first));
    ycsb->loaded = ycsb->records - ycsb->first;
    TRY(read_up_to(reader, "insertcount", SETTING_FIXED, ycsb->loaded, &ycsb->loaded));

    uint32_t order = 0;
    TRY(read_choice(reader, "insertorder", SETTING_FIXED, &order));
    ycsb->hashed_keys = order == 0;
    ycsb->takes_inserts = true;
    return STATUS_OK;
}

static enum status read_shares(struct core *core, struct settings_reader *reader,
                               enum setting_life life)
{
    static const char *const names[CORE_OPERATIONS] = {"readproportion", "updateproportion",
                                                       "insertproportion", "scanproportion",
                                                       "readmodifywriteproportion"};
    double total = 0;
    for (uint32_t i = 0; i < CORE_OPERATIONS; i++) {
        TRY(read_real(reader, names[i], life, &core->shares[i]));
        total += core->shares[i];
    }
    if (total == 0) {
        const struct setting *read = find(reader, names[CORE_READ]);
        return FAIL(reader->failure, STATUS_INVALID,
                    "%s: readproportion and all the other proportions are 0" ADVICE "raise one",
                    read ? read->origin : "the database");
    }
    for (uint32_t i = 0; i < CORE_OPERATIONS; i++)
        core->shares[i] /= total;
    return STATUS_OK;
}

static enum status read_requests(struct core *core, struct settings_reader *reader,
                                 enum setting_life life)
{
    TRY(read_flag(reader, "readallfields", life, &core->read_all_fields));
    TRY(read_flag(reader, "writeallfields", life, &core->write_all_fields));
    TRY(read_choice(reader, "requestdistribution", life, &core->requests));
    TRY(read_real(reader, "hotspotdatafraction", life, &core->hot_data));
    TRY(read_real(reader, "hotspotopnfraction", life, &core->hot_operations));
    zipf_init(&core->request_zipf, YCSB_MAX_RECORDS, ZIPFIAN_THETA);
    return STATUS_OK;
}

static enum status read_scans(struct core *core, struct settings_reader *reader,
                              enum setting_life life)
{
    TRY(read_up_to(reader, "maxscanlength", life, CORE_MAX_SCAN, &core->max_scan));
    TRY(read_up_to(reader, "minscanlength", life, core->max_scan, &core->min_scan));
    TRY(read_choice(reader, "scanlengthdistribution", life, &core->scan_lengths));
    zipf_init(&core->scan_zipf, core->max_scan - core->min_scan + 1, ZIPFIAN_THETA);

    /* Not an option: this stores the choice of index, or reads it back. */
    bool scans = core->shares[CORE_SCAN] > 0;
    const struct option ordered = CHOICE("ordered", scans ? "true" : "false", "false", "true");
    struct option_value value = {0};
    TRY(settings_value(reader, &ordered, (struct setting_key){ordered.name, NULL, SETTING_FIXED},
                       &value));
    core->ycsb.ordered = option_is(value, "true");
    if (scans && !core->ycsb.ordered) {
        const struct setting *share = find(reader, "scanproportion");
        return FAIL(reader->failure, STATUS_INVALID,
                    "%s: the database was made without scans, and has no ordered index" ADVICE
                    "set scanproportion to 0, or start again with --fresh",
                    share ? share->origin : "the database");
    }
    return STATUS_OK;
}

enum status core_read_settings(struct core *core, struct settings_reader *reader,
                               enum setting_life life)
{
    struct workload *workload = &core->ycsb.workload;
    TRY(read_constants(reader));
    TRY(read_table(&core->ycsb, reader));
    TRY(read_shares(core, reader, life));
    TRY(read_requests(core, reader, life));
    TRY(read_scans(core, reader, life));
    TRY(read_up_to(reader, "operationcount", life, INT64_MAX, &workload->default_txns));
    TRY(read_real(reader, "maxexecutiontime", life, &workload->default_seconds));
    warn_of_others(reader);
    return STATUS_OK;
}
