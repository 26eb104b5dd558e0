/* YCSB's properties, with the defaults of its CoreWorkload class. */
#include "benchmarks/ycsb/core.h"

#define ZIPFIAN_THETA 0.99
#define MAX_SHARE 1e9
#define MAX_SECONDS 1e9

static struct setting_key property(const char *name, enum setting_life life)
{
    return (struct setting_key){.property = name, .life = life};
}

static const struct setting *find(struct settings_reader *reader, const char *name)
{
    return settings_find(reader, property(name, SETTING_PER_RUN));
}

/* Properties of which we can honour one value only. */
static enum status read_constants(struct settings_reader *reader)
{
    static const char *const classes[] = {"site.ycsb.workloads.CoreWorkload",
                                          "com.yahoo.ycsb.workloads.CoreWorkload", NULL};
    uint32_t choice = 0;
    TRY(settings_choice(reader, property("workload", SETTING_PER_RUN), classes, &choice));
    choice = 0;
    TRY(settings_choice(reader, property("fieldlengthdistribution", SETTING_PER_RUN),
                        (const char *const[]){"constant", NULL}, &choice));
    return settings_choice(reader, property("dataintegrity", SETTING_PER_RUN),
                           (const char *const[]){"false", NULL}, &choice);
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
    TRY(settings_count(reader, property("fieldlength", SETTING_FIXED), 1,
                       TAURUS_MAX_ROW / ycsb->fields, &field_size));
    ycsb->field_size = (uint32_t)field_size;

    TRY(settings_count(reader, property("insertstart", SETTING_FIXED), 0, ycsb->records - 1,
                       &ycsb->first));
    ycsb->loaded = ycsb->records - ycsb->first;
    TRY(settings_count(reader, property("insertcount", SETTING_FIXED), 1, ycsb->loaded,
                       &ycsb->loaded));

    uint32_t order = 0;
    TRY(settings_choice(reader, property("insertorder", SETTING_FIXED),
                        (const char *const[]){"hashed", "ordered", NULL}, &order));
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
    core->shares[CORE_READ] = 0.95;
    core->shares[CORE_UPDATE] = 0.05;
    double total = 0;
    for (uint32_t i = 0; i < CORE_OPERATIONS; i++) {
        TRY(settings_real(reader, property(names[i], life), 0, MAX_SHARE, &core->shares[i]));
        total += core->shares[i];
    }
    if (total == 0) {
        const struct setting *read = find(reader, names[CORE_READ]);
        return FAIL(reader->failure, STATUS_INVALID,
                    "%s: readproportion and all the other proportions are 0; raise one",
                    read ? read->origin : "the database");
    }
    for (uint32_t i = 0; i < CORE_OPERATIONS; i++)
        core->shares[i] /= total;
    return STATUS_OK;
}

static enum status read_requests(struct core *core, struct settings_reader *reader,
                                 enum setting_life life)
{
    static const char *const names[] = {"uniform", "zipfian", "latest", "hotspot", NULL};
    core->read_all_fields = true;
    core->hot_data = 0.2;
    core->hot_operations = 0.8;
    TRY(settings_flag(reader, property("readallfields", life), &core->read_all_fields));
    TRY(settings_flag(reader, property("writeallfields", life), &core->write_all_fields));
    TRY(settings_choice(reader, property("requestdistribution", life), names, &core->requests));
    TRY(settings_real(reader, property("hotspotdatafraction", life), 0, 1, &core->hot_data));
    TRY(settings_real(reader, property("hotspotopnfraction", life), 0, 1, &core->hot_operations));
    zipf_init(&core->request_zipf, YCSB_MAX_RECORDS, ZIPFIAN_THETA);
    return STATUS_OK;
}

static enum status read_scans(struct core *core, struct settings_reader *reader,
                              enum setting_life life)
{
    core->min_scan = 1;
    core->max_scan = 1000;
    TRY(settings_count(reader, property("maxscanlength", life), 1, CORE_MAX_SCAN, &core->max_scan));
    TRY(settings_count(reader, property("minscanlength", life), 1, core->max_scan,
                       &core->min_scan));
    TRY(settings_choice(reader, property("scanlengthdistribution", life),
                        (const char *const[]){"uniform", "zipfian", NULL}, &core->scan_lengths));
    zipf_init(&core->scan_zipf, core->max_scan - core->min_scan + 1, ZIPFIAN_THETA);

    /* Not an option: this stores the choice of index, or reads it back. */
    bool scans = core->shares[CORE_SCAN] > 0;
    core->ycsb.ordered = scans;
    TRY(settings_flag(reader, (struct setting_key){"ordered", NULL, SETTING_FIXED},
                      &core->ycsb.ordered));
    if (scans && !core->ycsb.ordered) {
        const struct setting *share = find(reader, "scanproportion");
        return FAIL(reader->failure, STATUS_INVALID,
                    "%s: scanproportion must be 0, because the database was made without scans and "
                    "has no ordered index; or start again with --fresh",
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
    TRY(settings_count(reader, property("operationcount", life), 0, INT64_MAX,
                       &workload->default_txns));
    TRY(settings_real(reader, property("maxexecutiontime", life), 0, MAX_SECONDS,
                      &workload->default_seconds));
    warn_of_others(reader);
    return STATUS_OK;
}
