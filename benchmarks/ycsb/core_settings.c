/* YCSB's properties, with the defaults of its CoreWorkload class. */
#include "benchmarks/ycsb/core.h"

#include "benchmarks/ycsb/foreign_keys.h"
#include "platform/option.h"

#include <math.h>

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
        .name = (key), .kind = OPTION_CHOICE, .keywords = OPTION_KEYWORDS(__VA_ARGS__),            \
        .initial = (text)                                                                          \
    }

/* recordcount, fieldcount and zipfian_const are other names of --rows, --fields and --theta. */
static const struct option properties[] = {
    CHOICE("workload", "site.ycsb.workloads.CoreWorkload", "site.ycsb.workloads.CoreWorkload",
           "com.yahoo.ycsb.workloads.CoreWorkload", "core"),
    /* In the order of enum length_distribution. */
    CHOICE("fieldlengthdistribution", "constant", "constant", "uniform", "zipfian"),
    CHOICE("dataintegrity", "false", "false", "true"),
    COUNT("fieldlength", 1, TAURUS_MAX_ROW, "100"),
    COUNT("minfieldlength", 0, TAURUS_MAX_ROW, "1"),
    COUNT("insertstart", 0, YCSB_MAX_RECORDS, "0"),
    COUNT("insertcount", 1, YCSB_MAX_RECORDS, NULL),
    CHOICE("insertorder", "hashed", "hashed", "ordered"),
    REAL("readproportion", 1e9, "0.95"),
    REAL("updateproportion", 1e9, "0.05"),
    REAL("insertproportion", 1e9, "0"),
    REAL("scanproportion", 1e9, "0"),
    REAL("readmodifywriteproportion", 1e9, "0"),
    REAL("deleteproportion", 1e9, "0"),
    CHOICE("readallfields", "true", "false", "true"),
    CHOICE("writeallfields", "false", "false", "true"),
    /* These two list their words in the order of enum core_distribution. */
    CHOICE("requestdistribution", "uniform", "uniform", "zipfian", "latest", "hotspot",
           "sequential", "exponential"),
    CHOICE("scanlengthdistribution", "uniform", "uniform", "zipfian"),
    REAL("hotspotdatafraction", 1, "0.2"),
    REAL("hotspotopnfraction", 1, "0.8"),
    {.name = "exponential.percentile",
     .kind = OPTION_REAL,
     .least = 0.001,
     .most = 100,
     .initial = "95"},
    REAL("exponential.frac", 100, "0.8571428571"),
    COUNT("maxscanlength", 1, CORE_MAX_SCAN, "1000"),
    COUNT("minscanlength", 1, CORE_MAX_SCAN, "1"),
    COUNT("operationcount", 0, INT64_MAX, "0"),
    REAL("maxexecutiontime", 1e9, "0"),
    REAL("warmuptime", 1e9, "0"),
    COUNT("threadcount", 1, TAURUS_MAX_WORKERS, NULL),
    COUNT("target", 0, 1e10, "0"),
    CHOICE("status", "false", "false", "true"),
    COUNT("status.interval", 1, 1e9, NULL),
    {0},
};

/* Each property that YCSB-C or YCSB-cpp spells in another way, and that way. */
static const char *const aliases[][2] = {{"fieldlengthdistribution", "field_len_dist"},
                                         {"target", "limit.ops"}};

static struct setting_key key_of(const char *name, enum setting_life life)
{
    struct setting_key key = {.property = name, .life = life};
    for (size_t i = 0; i < COUNT_OF(aliases); i++)
        if (strcmp(name, aliases[i][0]) == 0)
            key.alias = aliases[i][1];
    return key;
}

/* For messages. */
static const char *origin_of(struct settings_reader *reader, const char *name)
{
    const struct setting *given = settings_find(reader, key_of(name, SETTING_PER_RUN));
    return given ? given->origin : "the database";
}

/* For a count whose range other properties narrow. If it has no default, *count holds one. */
static enum status read_up_to(struct settings_reader *reader, const char *name,
                              enum setting_life life, uint64_t most, uint64_t *count)
{
    struct option option = *option_find(properties, name);
    option.most = most < option.most ? most : option.most;
    struct option_value value = {.count = *count};
    TRY(settings_value(reader, &option, key_of(name, life), &value));
    *count = value.count;
    return STATUS_OK;
}

static enum status read_real(struct settings_reader *reader, const char *name,
                             enum setting_life life, double *real)
{
    struct option_value value = {0};
    TRY(settings_value(reader, option_find(properties, name), key_of(name, life), &value));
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

/* Takes the status of reading a property. If the mix does not use it, a bad value is only noted. */
static enum status if_used(struct settings_reader *reader, bool used, enum status status)
{
    if (used || status != STATUS_INVALID)
        return status;
    settings_warn(reader, "%.*s, but this mix never uses it, so it is ignored",
                  (int)reader->failure->cause_length, reader->failure->message);
    return STATUS_OK;
}

static enum status read_client(struct client_settings *client, struct settings_reader *reader,
                               enum setting_life life)
{
    TRY(read_up_to(reader, "operationcount", life, INT64_MAX, &client->txns));
    TRY(read_real(reader, "maxexecutiontime", life, &client->seconds));
    TRY(read_real(reader, "warmuptime", SETTING_PER_RUN, &client->warmup));
    TRY(read_up_to(reader, "threadcount", SETTING_PER_RUN, UINT64_MAX, &client->workers));
    TRY(read_up_to(reader, "target", SETTING_PER_RUN, UINT64_MAX, &client->rate));
    TRY(read_flag(reader, "status", SETTING_PER_RUN, &client->status));
    return read_up_to(reader, "status.interval", SETTING_PER_RUN, UINT64_MAX,
                      &client->status_seconds);
}

static void warn_of_table(struct settings_reader *reader)
{
    const struct setting *table = settings_find(reader, key_of("table", SETTING_PER_RUN));
    if (table && strcmp(table->value, "usertable") != 0)
        settings_warn(reader, "%s: table is ignored; the table is always usertable", table->origin);
}

/* The options of the paper's YCSB that have no place beside properties. */
static enum status refuse_papers_options(struct settings_reader *reader)
{
    static const char *const ways_out[][2] = {
        {"accesses", "leave it out, since each of their operations is one transaction"},
        {"read-share", "set readproportion and updateproportion with -p"},
        {"blind-writes",
         "leave it out; -p writeallfields=true makes an update replace every field"},
        {"partitions", "leave it out, since all their workers draw from one distribution"},
        {"cross-share", "leave it out, since they have no partitions"},
    };
    for (size_t i = 0; i < COUNT_OF(ways_out); i++) {
        const struct setting *given =
            settings_find(reader, (struct setting_key){.option = ways_out[i][0]});
        if (given)
            return FAIL(reader->failure, STATUS_INVALID,
                        "%s has no meaning for YCSB's core workloads, which -P and -p choose" ADVICE
                        "%s",
                        given->origin, ways_out[i][1]);
    }
    return STATUS_OK;
}

/* A fixed choice. A database whose stored text lacks the key was made with the first word. */
static enum status read_added_choice(struct settings_reader *reader, const char *name,
                                     uint32_t *choice)
{
    const char *stored = reader->settings->stored;
    char value[sizeof "constant"];
    TRY(read_choice(reader, name, SETTING_FIXED, choice));
    if (!stored || *choice == 0 || stored_value(stored, name, value, sizeof value))
        return STATUS_OK;
    return FAIL(reader->failure, STATUS_INVALID,
                "%s: %s cannot be '%s': the database was made with %s" ADVICE
                "leave it out, or start again with --fresh",
                origin_of(reader, name), name, option_find(properties, name)->keywords[*choice],
                option_find(properties, name)->initial);
}

static enum status read_integrity(struct ycsb *ycsb, struct settings_reader *reader)
{
    uint32_t choice = 0;
    TRY(read_added_choice(reader, "dataintegrity", &choice));
    ycsb->verifiable = choice == 1;
    if (!ycsb->verifiable || !ycsb_varies(ycsb))
        return STATUS_OK;
    return FAIL(reader->failure, STATUS_INVALID,
                "%s: dataintegrity needs fields of a constant length" ADVICE
                "leave it out, or set fieldlengthdistribution to constant",
                origin_of(reader, "dataintegrity"));
}

static enum status read_lengths(struct ycsb *ycsb, struct settings_reader *reader)
{
    struct field_lengths *lengths = &ycsb->lengths;
    TRY(read_up_to(reader, "fieldlength", SETTING_FIXED, TAURUS_MAX_ROW / ycsb->fields,
                   &lengths->most));
    TRY(read_added_choice(reader, "fieldlengthdistribution", &lengths->distribution));
    bool varies = ycsb_varies(ycsb);
    TRY(if_used(reader, varies,
                read_up_to(reader, "minfieldlength", varies ? SETTING_FIXED : SETTING_PER_RUN,
                           lengths->most, &lengths->least)));
    if (lengths->distribution == LENGTHS_ZIPFIAN)
        zipf_init(&lengths->zipf, lengths->most - lengths->least + 1, CORE_THETA);
    ycsb->field_size = (uint32_t)(varies ? sizeof(taurus_value) : lengths->most);
    return STATUS_OK;
}

static enum status read_table(struct ycsb *ycsb, struct settings_reader *reader)
{
    TRY(ycsb_table_init(ycsb, reader));
    TRY(read_lengths(ycsb, reader));
    TRY(read_up_to(reader, "insertstart", SETTING_FIXED, ycsb->records - 1, &ycsb->first));
    ycsb->loaded = ycsb->records - ycsb->first;
    TRY(read_up_to(reader, "insertcount", SETTING_FIXED, ycsb->loaded, &ycsb->loaded));

    uint32_t order = 0;
    TRY(read_choice(reader, "insertorder", SETTING_FIXED, &order));
    ycsb->hashed_keys = order == 0;
    ycsb->churns = true;
    return read_integrity(ycsb, reader);
}

static enum status read_shares(struct core *core, struct settings_reader *reader,
                               enum setting_life life)
{
    static const char *const names[CORE_OPERATIONS] = {
        "readproportion", "updateproportion",          "insertproportion",
        "scanproportion", "readmodifywriteproportion", "deleteproportion"};
    double total = 0;
    for (uint32_t i = 0; i < CORE_OPERATIONS; i++) {
        TRY(read_real(reader, names[i], life, &core->shares[i]));
        total += core->shares[i];
    }
    if (total == 0) {
        return FAIL(reader->failure, STATUS_INVALID,
                    "%s: readproportion and all the other proportions are 0" ADVICE "raise one",
                    origin_of(reader, names[CORE_READ]));
    }
    for (uint32_t i = 0; i < CORE_OPERATIONS; i++)
        core->shares[i] /= total;
    return STATUS_OK;
}

static enum status read_fields(struct core *core, struct settings_reader *reader,
                               enum setting_life life)
{
    const double *shares = core->shares;
    bool reads = shares[CORE_READ] + shares[CORE_SCAN] + shares[CORE_READ_MODIFY_WRITE] > 0;
    bool writes = shares[CORE_UPDATE] + shares[CORE_READ_MODIFY_WRITE] > 0;
    TRY(if_used(reader, reads, read_flag(reader, "readallfields", life, &core->read_all_fields)));
    return if_used(reader, writes,
                   read_flag(reader, "writeallfields", life, &core->write_all_fields));
}

/* That percentile of the requests goes to the newest `frac` of the records. */
static enum status read_exponential(struct core *core, struct settings_reader *reader,
                                    enum setting_life life, bool used)
{
    double percentile = 0, frac = 0;
    TRY(if_used(reader, used, read_real(reader, "exponential.percentile", life, &percentile)));
    TRY(if_used(reader, used, read_real(reader, "exponential.frac", life, &frac)));
    if (used)
        core->mean_age = (double)core->ycsb.records * frac / -log1p(-percentile / 100);
    return STATUS_OK;
}

/* A file may keep a skew that its distribution does not use, but --theta asks for skewed requests. */
static enum status read_skew(struct core *core, struct settings_reader *reader,
                             enum setting_life life, bool picks)
{
    const struct setting_key key = {.option = "theta", .property = "zipfian_const", .life = life};
    struct option option = *settings_option(reader, key.option);
    option.initial = NULL;
    struct option_value theta = {.real = CORE_THETA};
    if (picks && (core->requests == CORE_ZIPFIAN || core->requests == CORE_LATEST)) {
        TRY(settings_value(reader, &option, key, &theta));
        zipf_init(&core->request_zipf, YCSB_MAX_RECORDS, theta.real);
        return STATUS_OK;
    }
    const struct setting *given = settings_find(reader, key);
    if (!given)
        return STATUS_OK;
    const char *distribution =
        option_find(properties, "requestdistribution")->keywords[core->requests];
    if (given->property) {
        settings_warn(reader, "%s: %s has no meaning %s %s requests, and is ignored", given->origin,
                      given->name, picks ? "for" : "without", picks ? distribution : "skewed");
        return STATUS_OK;
    }
    TRY(option_parse(&option, given->origin, given->value, &theta, reader->failure));
    if (picks && (theta.real > 0 || core->requests != CORE_UNIFORM))
        return FAIL(reader->failure, STATUS_INVALID,
                    "%s has no meaning where requestdistribution is %s" ADVICE
                    "add -p requestdistribution=zipfian, or leave it out",
                    given->origin, distribution);
    if (!picks)
        settings_warn(reader, "%s has no meaning in a mix of inserts alone, and is ignored",
                      given->origin);
    return STATUS_OK;
}

static enum status read_requests(struct core *core, struct settings_reader *reader,
                                 enum setting_life life)
{
    bool picks = core->shares[CORE_INSERT] < 1;
    TRY(if_used(reader, picks, read_choice(reader, "requestdistribution", life, &core->requests)));
    bool hot = picks && core->requests == CORE_HOTSPOT;
    TRY(if_used(reader, hot, read_real(reader, "hotspotdatafraction", life, &core->hot_data)));
    TRY(if_used(reader, hot, read_real(reader, "hotspotopnfraction", life, &core->hot_operations)));
    TRY(read_skew(core, reader, life, picks));
    return read_exponential(core, reader, life, picks && core->requests == CORE_EXPONENTIAL);
}

static enum status read_scans(struct core *core, struct settings_reader *reader,
                              enum setting_life life)
{
    bool scans = core->shares[CORE_SCAN] > 0;
    core->min_scan = 1;
    core->max_scan = CORE_MAX_SCAN;
    TRY(if_used(reader, scans,
                read_up_to(reader, "maxscanlength", life, CORE_MAX_SCAN, &core->max_scan)));
    TRY(if_used(reader, scans,
                read_up_to(reader, "minscanlength", life, core->max_scan, &core->min_scan)));
    TRY(if_used(reader, scans,
                read_choice(reader, "scanlengthdistribution", life, &core->scan_lengths)));
    zipf_init(&core->scan_zipf, core->max_scan - core->min_scan + 1, CORE_THETA);

    /* Not an option: this stores the choice of index, or reads it back. */
    const struct option ordered = CHOICE("ordered", scans ? "true" : "false", "false", "true");
    struct option_value value = {0};
    TRY(settings_value(reader, &ordered,
                       (struct setting_key){.option = ordered.name, .life = SETTING_FIXED},
                       &value));
    core->ycsb.ordered = option_is(value, "true");
    if (scans && !core->ycsb.ordered) {
        return FAIL(reader->failure, STATUS_INVALID,
                    "%s: the database was made without scans, and has no ordered index" ADVICE
                    "set scanproportion to 0, or start again with --fresh",
                    origin_of(reader, "scanproportion"));
    }
    return STATUS_OK;
}

enum status core_read_settings(struct core *core, struct settings_reader *reader,
                               enum setting_life life)
{
    TRY(read_choice(reader, "workload", SETTING_PER_RUN, &(uint32_t){0}));
    TRY(read_table(&core->ycsb, reader));
    TRY(read_shares(core, reader, life));
    TRY(read_fields(core, reader, life));
    TRY(read_requests(core, reader, life));
    TRY(read_scans(core, reader, life));
    TRY(read_client(&core->ycsb.workload.client, reader, life));
    TRY(refuse_papers_options(reader));
    warn_of_table(reader);
    return refuse_foreign_keys(reader, properties, core->shares[CORE_SCAN] > 0);
}
