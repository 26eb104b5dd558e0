/* The options as they took effect. */
#include "system/api/db.h"

#define FIELD(name) offsetof(struct options, name)

/* The opening works these out, or rounds them. */
static uint64_t number_in_effect(taurus_db *db, const struct option *option)
{
    const struct engine *engine = &db->engine;
    uint64_t given;
    memcpy(&given, (const char *)&engine->options + option->field, sizeof given);
    switch (option->field) {
    case FIELD(threads):
        return engine->threads;
    case FIELD(logs):
        return counter_get(&directory_stats(db->directory)->logs);
    case FIELD(disks):
        return directory_volume(db->directory)->disk_count;
    case FIELD(log_buffer):
        return engine->logs.logs[0].ring_bytes;
    case FIELD(segment_bytes):
        return round_up(given, SECTOR);
    case FIELD(memory_limit):
        return engine->store.heap.budget.limit;
    case FIELD(checkpoint_replay_ns):
        return options_replay_bound_ns(&engine->options);
    default:
        return given;
    }
}

static const char *text_in_effect(const struct options *options, const struct option *option)
{
    switch (option->field) {
    case FIELD(dirs):
        return options->dirs[0].bytes;
    case FIELD(application):
        return options->application.bytes;
    case FIELD(device):
        return options->device.bytes;
    default:
        assert(option->field == FIELD(kernels));
        return options->kernels->name;
    }
}

/* NULL if it has no value. */
static const char *engine_value(taurus_db *db, const struct option *option,
                                char text[OPTION_VALUE_BYTES])
{
    if (option->kind == OPTION_TEXT)
        return text_in_effect(&db->engine.options, option);
    uint64_t number = number_in_effect(db, option);
    if (number == OPTION_AUTO)
        return "auto";
    if (!number && option->kind != OPTION_CHOICE && option->keywords)
        return "off";
    if (number < option->least)
        return NULL;
    option_format(option, (struct option_value){NULL, number, (double)number / NS_PER_S}, text);
    return text;
}

static enum status get_option(taurus_db *db, const char *name, char *text, size_t capacity,
                              struct failure *failure)
{
    if (!name || !atomic_load_explicit(&db->engine.built, memory_order_acquire))
        return FAIL(failure, STATUS_INVALID,
                    "taurus_get_option needs a name, and comes after taurus_open");
    const struct option *own = option_find(engine_options, name);
    const struct option *schemes = option_find(variant.scheme->options, name);
    char formatted[OPTION_VALUE_BYTES];
    const char *value = formatted;
    if (own && variant_offers(own))
        value = engine_value(db, own, formatted);
    else if (schemes)
        option_format(schemes, *(struct option_value *)((char *)db->engine.scheme + schemes->field),
                      formatted);
    else
        return FAIL(failure, STATUS_NOT_FOUND, "this variant has no option '%s'", name);
    if ((size_t)snprintf(text, capacity, "%s", value ? value : "") >= capacity)
        return FAIL(failure, STATUS_INVALID, "the value of %s does not fit in %zu bytes", name,
                    capacity);
    return STATUS_OK;
}

taurus_status taurus_get_option(taurus_db *db, const char *name, char *text, size_t capacity)
{
    struct failure failure;
    return db_report(db, get_option(db, name, text, capacity, &failure), &failure);
}
