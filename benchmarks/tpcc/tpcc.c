/* Makes the workload from its settings. */
#include "benchmarks/tpcc/procedures.h"
#include "platform/number.h"

#include <stdio.h>
#include <stdlib.h>

#define DEFAULT_WAREHOUSES 4
#define DEFAULT_SEED 1
#define MAX_WEIGHT 1e9

static const struct {
    const char *name;
    double weight; /* in the default mix */
    taurus_procedure_fn *run;
    taurus_hint_fn *hint;
} types[TPCC_TYPES] = {
    [TXN_NEW_ORDER] = {"new_order", 45, tpcc_new_order, tpcc_hint_new_order},
    [TXN_PAYMENT] = {"payment", 43, tpcc_payment, tpcc_hint_payment},
    [TXN_ORDER_STATUS] = {"order_status", 4, tpcc_order_status, tpcc_hint_order_status},
    [TXN_DELIVERY] = {"delivery", 4, tpcc_delivery, NULL},
    [TXN_STOCK_LEVEL] = {"stock_level", 4, tpcc_stock_level, NULL},
};

static enum status define(struct workload *workload, taurus_db *db, struct failure *failure)
{
    struct tpcc *tpcc = tpcc_of(workload);
    tpcc->reads_copy = strcmp(taurus_build_info()->cc, "no_wait") != 0;
    if (!tpcc->guesses)
        tpcc->guesses =
            calloc((size_t)tpcc->warehouses * DISTRICTS * LAST_NAMES, sizeof *tpcc->guesses);
    if (!tpcc->guesses)
        return fail_memory(failure, "the workload");
    TRY(tpcc_define_tables(db, tpcc->warehouses, failure));
    for (uint32_t type = 0; type < TPCC_TYPES; type++) {
        taurus_procedure_def def = {.name = types[type].name,
                                    .version = 1,
                                    .run = types[type].run,
                                    .hint = types[type].hint,
                                    .context = tpcc};
        taurus_procedure handle;
        TRY(engine_status(db, taurus_define_procedure(db, &def, &handle), failure));
        if (handle != type)
            return FAIL(failure, STATUS_INVALID, "define TPC-C's procedures before any other");
    }
    return tpcc_define_loader(db, failure);
}

static void destroy(struct workload *workload)
{
    free(tpcc_of(workload)->guesses);
    free(workload);
}

/* Reads one "type=weight" of `length` bytes into the mix. Returns what is wrong, or NULL. */
static const char *parse_share(const char *text, size_t length, double mix[TPCC_TYPES],
                               bool named[TPCC_TYPES])
{
    char share[128];
    char name[sizeof share];
    char weight[sizeof share];
    char rest;
    if ((size_t)snprintf(share, sizeof share, "%.*s", (int)length, text) >= sizeof share ||
        sscanf(share, " %127[^= ] = %127s %c", name, weight, &rest) != 2)
        return "give TYPE=WEIGHT pairs with commas between, such as new_order=50,payment=50";
    uint32_t type = 0;
    while (type < TPCC_TYPES && strcmp(name, types[type].name) != 0)
        type++;
    if (type == TPCC_TYPES)
        return "the types are new_order, payment, order_status, delivery and stock_level";
    if (named[type])
        return "name each type once";
    named[type] = true;
    if (!parse_real(weight, &mix[type]) || mix[type] < 0 || mix[type] > MAX_WEIGHT)
        return "a weight is a number from 0 to 1000000000";
    return NULL;
}

static const char *parse_mix(const char *text, double mix[TPCC_TYPES])
{
    bool named[TPCC_TYPES] = {false};
    do {
        size_t length = strcspn(text, ",");
        const char *fault = parse_share(text, length, mix, named);
        if (fault)
            return fault;
        text += length;
    } while (*text++ == ',');
    for (uint32_t type = 0; type < TPCC_TYPES; type++)
        if (mix[type] > 0)
            return NULL;
    return "give some type a weight above 0";
}

/* `mix` is zeroed. Of the two settings that give one, the later wins. */
static enum status read_mix(struct settings_reader *reader, double mix[TPCC_TYPES])
{
    const struct setting_key share_key = {.option = "payment-share"};
    const struct setting *list = settings_find(reader, (struct setting_key){.option = "mix"});
    const struct setting *share = settings_find(reader, share_key);
    double payments = 0;
    TRY(settings_real(reader, share_key, 0, 1, &payments));
    const char *fault = list ? parse_mix(list->value, mix) : NULL;
    if (fault)
        return settings_refuse(reader, list, "%s", fault);

    if (share && (!list || share > list)) {
        memset(mix, 0, TPCC_TYPES * sizeof *mix);
        mix[TXN_PAYMENT] = payments;
        mix[TXN_NEW_ORDER] = 1 - payments;
    } else if (!list) {
        for (uint32_t type = 0; type < TPCC_TYPES; type++)
            mix[type] = types[type].weight;
    }
    return STATUS_OK;
}

static enum status read_settings(struct tpcc *tpcc, const struct settings *settings,
                                 struct failure *failure)
{
    struct settings_reader reader;
    uint64_t warehouses = DEFAULT_WAREHOUSES;
    TRY(settings_begin(&reader, settings, "tpcc", failure));
    TRY(settings_count(&reader, (struct setting_key){.option = "warehouses", .life = SETTING_FIXED},
                       1, MAX_WAREHOUSES, &warehouses));
    tpcc->warehouses = (uint32_t)warehouses;
    TRY(settings_count(&reader, (struct setting_key){.option = "seed", .life = SETTING_INHERITED},
                       0, UINT64_MAX, &tpcc->seed));
    TRY(read_mix(&reader, tpcc->mix));
    settings_end(&reader, tpcc->application);
    return STATUS_OK;
}

enum status tpcc_new(const struct settings *settings, struct workload **workload,
                     struct failure *failure)
{
    struct tpcc read = {.seed = DEFAULT_SEED, .first_clock = 1};
    TRY(read_settings(&read, settings, failure));
    struct tpcc *tpcc = malloc(sizeof *tpcc);
    if (!tpcc)
        return fail_memory(failure, "the workload");
    *tpcc = read;
    tpcc->workload = (struct workload){.name = "tpcc",
                                       .application = tpcc->application,
                                       .max_args = MAX_TPCC_ARGS,
                                       .type_count = TPCC_TYPES,
                                       .define = define,
                                       .load = tpcc_load,
                                       .resume = tpcc_resume,
                                       .new_generator = tpcc_new_generator,
                                       .generate = tpcc_generate,
                                       .check = tpcc_check,
                                       .destroy = destroy};
    tpcc_size_tables(&tpcc->workload, tpcc->warehouses);
    for (uint32_t type = 0; type < TPCC_TYPES; type++)
        tpcc->workload.type_names[type] = tpcc->workload.type_procedures[type] = types[type].name;
    *workload = &tpcc->workload;
    return STATUS_OK;
}
