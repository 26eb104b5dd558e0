/* Facts and counters, by name. */
#include "system/worker.h"

struct named_counter {
    const char *name;
    size_t offset;
};

#define OF_DB(field) offsetof(struct db_counters, field)
#define OF_SESSION(field) offsetof(struct session, field)
#define OF_WATCH(activity) OF_SESSION(watch.totals[activity])

static const struct named_counter DB_COUNTERS[] = {
    {"format_version", OF_DB(format_version)},
    {"logs", OF_DB(logs)},
    {"created", OF_DB(created)},
    {"in_ram", OF_DB(in_ram)},
    {"loaded_rows", OF_DB(loaded_rows)},
    {"load_ns", OF_DB(load_ns)},
    {"replayed", OF_DB(replay.replayed)},
    {"skipped", OF_DB(replay.skipped)},
    {"given_up", OF_DB(replay.given_up)},
    {"replay_bytes", OF_DB(replay.bytes)},
    {"replay_ns", OF_DB(replay_ns)},
    {"longest_chain", OF_DB(longest_chain)},
    {"checkpoints", OF_DB(checkpoints)},
    {"gate_max_ns", OF_DB(gate_max_ns)},
};

/* Summed over the workers. */
static const struct named_counter SESSION_COUNTERS[] = {
    {"aborts", OF_SESSION(aborts)},
    {"records", OF_SESSION(tally.records)},
    {"log_bytes", OF_SESSION(tally.bytes)},
    {"lv_bytes", OF_SESSION(tally.lv_bytes)},
    {"time_procedure", OF_WATCH(TIME_PROCEDURE)},
    {"time_index", OF_WATCH(TIME_INDEX)},
    {"time_locks", OF_WATCH(TIME_LOCKS)},
    {"time_lv", OF_WATCH(TIME_LV)},
    {"time_log", OF_WATCH(TIME_LOG)},
    {"time_waits", OF_WATCH(TIME_WAITS)},
    {"time_aborts", OF_WATCH(TIME_ABORTS)},
};

/* Summed over the logs. */
static const struct named_counter LOG_COUNTERS[] = {
    {"disk_bytes", offsetof(struct log, disk_bytes)},
    {"flushes", offsetof(struct log, flushes)},
};

#define FIND(list, name) find(list, COUNT_OF(list), name)

static const struct named_counter *find(const struct named_counter *list, size_t count,
                                        const char *name)
{
    for (size_t i = 0; i < count; i++)
        if (!strcmp(list[i].name, name))
            return &list[i];
    return NULL;
}

static uint64_t read_counter(const void *base, const struct named_counter *named)
{
    return counter_get((const counter *)((const char *)base + named->offset));
}

static bool add_procedure_time(const taurus_db *db, uint32_t workers, const char *name,
                               uint64_t *value)
{
    bool found = false;
    for (uint32_t p = 0; p < db->catalog.procedure_count; p++) {
        if (strcmp(db->catalog.procedures[p].name, name) != 0)
            continue;
        found = true;
        for (uint32_t i = 0; i < workers; i++)
            *value += counter_get(&db->workers[i]->procedure_ticks[p]);
    }
    return found;
}

static bool add_worker_stat(const taurus_db *db, const char *name, uint64_t *value)
{
    uint32_t workers = atomic_load_explicit(&db->roster.count, memory_order_acquire);
    const struct named_counter *named = FIND(SESSION_COUNTERS, name);
    if (named) {
        for (uint32_t i = 0; i < workers; i++)
            *value += read_counter(db->workers[i]->session, named);
    } else if (!strcmp(name, "total_writes")) {
        *value = counter_get(&db->counters.recovered_writes);
        for (uint32_t i = 0; i < workers; i++)
            *value += counter_get(&db->workers[i]->acknowledged_writes);
    } else if (strncmp(name, "time_of_", strlen("time_of_")) != 0 ||
               !add_procedure_time(db, workers, name + strlen("time_of_"), value)) {
        return false;
    }
    if (!strncmp(name, "time_", strlen("time_")))
        *value = (uint64_t)((double)*value * (double)(clock_now_ns() - db->born_ns) /
                            (double)(clock_ticks() - db->born_ticks + 1));
    return true;
}

static struct device_usage device_usage(const struct volume *volume)
{
    struct device_usage total = {0};
    for (uint32_t i = 0; i < volume->disk_count; i++) {
        struct device_usage usage = io_throttled_usage(volume->disks[i]);
        total.bytes += usage.bytes;
        total.busy_ns += usage.busy_ns;
        total.limited |= usage.limited;
    }
    return total;
}

/* These are 0 until the parts that they come from are there. */
static bool add_engine_stat(taurus_db *db, const char *name, uint64_t *value)
{
    bool built = atomic_load_explicit(&db->built, memory_order_acquire);
    struct device_usage usage = built ? device_usage(&db->volume) : (struct device_usage){0};
    const struct named_counter *named = FIND(LOG_COUNTERS, name);
    for (uint32_t i = 0; named && built && i < db->logs.count; i++)
        *value += read_counter(&db->logs.logs[i], named);
    if (named)
        return true;
    for (uint32_t i = 0; taurus_scheme_counter(i); i++) {
        if (!strcmp(name, taurus_scheme_counter(i))) {
            *value = built
                         ? variant.scheme->counters[i].read(db->scheme, store_row_count(&db->store))
                         : 0;
            return true;
        }
    }
    if (!strcmp(name, "memory_bytes"))
        *value = store_used_bytes(&db->store);
    else if (!strcmp(name, "device_bytes"))
        *value = usage.bytes;
    else if (!strcmp(name, "device_busy_ns"))
        *value = usage.busy_ns;
    else if (!strcmp(name, "device_limited"))
        *value = usage.limited;
    else
        return false;
    return true;
}

taurus_status taurus_stat(taurus_db *db, const char *name, uint64_t *value)
{
    const struct named_counter *named = name ? FIND(DB_COUNTERS, name) : NULL;
    *value = named ? read_counter(&db->counters, named) : 0;
    if (db_is_inherited(db))
        return TAURUS_INVALID;
    if (named || (name && (add_worker_stat(db, name, value) || add_engine_stat(db, name, value))))
        return TAURUS_OK;
    return TAURUS_NOT_FOUND;
}

const char *taurus_scheme_counter(uint32_t index)
{
    const struct scheme_counter *named = variant.scheme->counters;
    for (; named && named->name && index; index--)
        named++;
    return named ? named->name : NULL;
}

static const char *replay_mode_used(const taurus_db *db)
{
    const struct replay_counts *counts = &db->counters.replay;
    bool serial = counter_get(&counts->replayed)
                      ? 2 * counter_get(&counts->serial) > counter_get(&counts->replayed)
                      : db->options.replay == REPLAY_SERIAL || db->threads == 1;
    return serial ? "serial" : "parallel";
}

const char *taurus_get(taurus_db *db, const char *name)
{
    const struct manifest *manifest = &db->manifest;
    const struct options *options = &db->options;
    bool logs_data = variant.scheme->layout != LOGS_NONE && !variant.logs_commands;
    const char *facts[][2] = {
        {"cc", manifest->cc},
        {"log", manifest->log},
        {"log_type", manifest->log_type},
        {"application", manifest->application.bytes ? manifest->application.bytes : ""},
        {"simd", options->kernels->name},
        {"payload", !logs_data            ? "none"
                    : options->whole_rows ? "row"
                                          : "changes"},
        {"device", options->device.bytes ? options->device.bytes : "none"},
        {"replay", replay_mode_used(db)},
        {"notes", db->notes},
    };
    for (size_t i = 0; name && i < COUNT_OF(facts); i++)
        if (!strcmp(facts[i][0], name))
            return facts[i][1];
    return NULL;
}
