/* Facts and counters, by name. */
#include "platform/counter.h"
#include "platform/number.h"
#include "system/api/db.h"

#define OF_DB(field) offsetof(struct taurus_db, field)

static const struct named_counter DB_COUNTERS[] = {
    {"loaded_rows", OF_DB(engine.loaded_rows)},
    {"load_ns", OF_DB(load_ns)},
    {"replayed", OF_DB(replay.replayed)},
    {"skipped", OF_DB(replay.skipped)},
    {"given_up", OF_DB(replay.given_up)},
    {"replay_bytes", OF_DB(replay.bytes)},
    {"replay_read_ns", OF_DB(replay.read_ns)},
    {"replay_reader_cpu_ns", OF_DB(replay.reader_cpu_ns)},
    {"replay_ns", OF_DB(replay_ns)},
    {"final_pass_ns", OF_DB(replay.final_pass_ns)},
    {"longest_chain", OF_DB(inspected.longest_chain)},
    {"commands", OF_DB(inspected.commands)},
    {0},
};

static const struct named_counter DIRECTORY_COUNTERS[] = {
    {"format_version", offsetof(struct directory_stats, format_version)},
    {"logs", offsetof(struct directory_stats, logs)},
    {"created", offsetof(struct directory_stats, created)},
    {"in_ram", offsetof(struct directory_stats, in_ram)},
    {0},
};

static const struct named_counter CHECKPOINT_COUNTERS[] = {
    {"checkpoints", offsetof(struct checkpointer_stats, checkpoints)},
    {"checkpoint_bytes", offsetof(struct checkpointer_stats, bytes)},
    {"checkpoint_ns", offsetof(struct checkpointer_stats, took_ns)},
    {"gate_max_ns", offsetof(struct checkpointer_stats, gate_max_ns)},
    {0},
};

#define OF_LOG "_of_log_"

enum log_stat { FLUSHES, DISK_BYTES, LOG_BYTES, LAG_BYTES, SYNC_NS, SYNC_MAX_NS, MANAGER_CPU_NS };

static const char *const LOG_STATS[] = {"flushes", "disk_bytes",  "log_bytes",     "lag_bytes",
                                        "sync_ns", "sync_max_ns", "manager_cpu_ns"};

static uint64_t log_stat(const struct log *log, enum log_stat stat)
{
    /* Read first, so that it is not above the next LSN. */
    uint64_t durable = __atomic_load_n(&log->set->plv[log->index], __ATOMIC_ACQUIRE);
    switch (stat) {
    case FLUSHES:
        return atomic_load_explicit(&log->flushes, memory_order_relaxed);
    case DISK_BYTES:
        return counter_get(&log->disk_bytes);
    case LOG_BYTES:
        return log_next_lsn(log);
    case LAG_BYTES:
        return log_next_lsn(log) - durable;
    case SYNC_NS:
        return counter_get(&log->sync_ns);
    case SYNC_MAX_NS:
        return counter_get(&log->sync_max_ns);
    default:
        return counter_get(&log->manager_cpu_ns);
    }
}

static uint32_t managed_logs(const taurus_db *db)
{
    return atomic_load_explicit(&db->engine.built, memory_order_acquire) ? db->engine.logs.count
                                                                         : 0;
}

/* For names such as "flushes_of_log_3". */
static bool read_log_stat(const taurus_db *db, const char *name, uint64_t *value)
{
    const char *joint = strstr(name, OF_LOG);
    uint64_t log;
    if (!joint || !parse_count(joint + strlen(OF_LOG), &log) || log >= managed_logs(db))
        return false;
    for (size_t i = 0; i < COUNT_OF(LOG_STATS); i++) {
        if (strlen(LOG_STATS[i]) == (size_t)(joint - name) &&
            !strncmp(name, LOG_STATS[i], strlen(LOG_STATS[i]))) {
            *value = log_stat(&db->engine.logs.logs[log], (enum log_stat)i);
            return true;
        }
    }
    return false;
}

#define DISK_BUSY "busy_ns_of_disk_"

static bool read_disk_stat(const taurus_db *db, const char *name, uint64_t *value)
{
    uint64_t disk;
    if (strncmp(name, DISK_BUSY, strlen(DISK_BUSY)) != 0 ||
        !parse_count(name + strlen(DISK_BUSY), &disk) || !managed_logs(db))
        return false;
    const struct volume *volume = directory_volume(db->directory);
    if (disk < volume->disk_count)
        *value = io_throttled_usage(volume->disks[disk]).busy_ns;
    return disk < volume->disk_count;
}

static bool read_stat(const struct named_counter *table, const void *object, const char *name,
                      uint64_t *value)
{
    const struct named_counter *named = counter_named(table, name);
    if (named)
        *value = counter_in(object, named);
    return named;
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
    bool built = atomic_load_explicit(&db->engine.built, memory_order_acquire);
    struct device_usage usage =
        built ? device_usage(directory_volume(db->directory)) : (struct device_usage){0};
    for (uint32_t i = 0; taurus_scheme_counter(i); i++) {
        if (!strcmp(name, taurus_scheme_counter(i))) {
            *value = built ? variant.scheme->counters[i].read(db->engine.scheme,
                                                              store_row_count(&db->engine.store))
                           : 0;
            return true;
        }
    }
    if (!strcmp(name, "total_writes"))
        *value = counter_get(&db->recovered_writes) + workers_acknowledged_writes(db->workers);
    else if (!strcmp(name, "log_managers"))
        *value = managed_logs(db);
    else if (!strcmp(name, "flushes"))
        *value = built ? log_set_flushes(&db->engine.logs) : 0;
    else if (!strcmp(name, "disk_bytes"))
        *value = built ? log_set_disk_bytes(&db->engine.logs) : 0;
    else if (!strcmp(name, "memory_bytes"))
        *value = store_used_bytes(&db->engine.store);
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

taurus_status taurus_stat(taurus_db *db, const char *name, uint64_t *number)
{
    *number = 0;
    if (lifecycle_is_inherited(&db->life))
        return TAURUS_INVALID;
    bool found =
        name &&
        (read_stat(DB_COUNTERS, db, name, number) ||
         read_stat(DIRECTORY_COUNTERS, directory_stats(db->directory), name, number) ||
         read_stat(CHECKPOINT_COUNTERS, checkpointer_stats(db->checkpointer), name, number) ||
         workers_stat(db->workers, name, number) || add_engine_stat(db, name, number) ||
         read_log_stat(db, name, number) || read_disk_stat(db, name, number));
    return found ? TAURUS_OK : TAURUS_NOT_FOUND;
}

void taurus_reset_maxima(taurus_db *db)
{
    counter_set(&checkpointer_stats(db->checkpointer)->gate_max_ns, 0);
    for (uint32_t i = 0; i < managed_logs(db); i++)
        counter_set(&db->engine.logs.logs[i].sync_max_ns, 0);
}

taurus_status taurus_watch(taurus_db *db, taurus_event_fn *watcher, void *context)
{
    struct failure failure;
    enum status status = db_expect(db, DB_NEW, "taurus_watch", &failure);
    if (status == STATUS_OK) {
        db->engine.watch = watcher;
        db->engine.watch_context = context;
    }
    return db_report(db, status, &failure);
}

const char *taurus_scheme_counter(uint32_t position)
{
    const struct scheme_counter *named = variant.scheme->counters;
    for (; named && named->name && position; position--)
        named++;
    return named ? named->name : NULL;
}

static const char *replay_mode_used(const taurus_db *db)
{
    const struct replay_counts *counts = &db->replay;
    bool serial = counter_get(&counts->replayed)
                      ? 2 * counter_get(&counts->serial) > counter_get(&counts->replayed)
                      : db->engine.options.replay == REPLAY_SERIAL || db->engine.threads == 1;
    return serial ? "serial" : "parallel";
}

const char *taurus_get(taurus_db *db, const char *name)
{
    static const char *const BASES[] = {
        [BASE_EMPTY] = "empty", [BASE_LOADER] = "loader", [BASE_CHECKPOINT] = "checkpoint"};
    const struct manifest *manifest = directory_manifest(db->directory);
    const struct options *options = &db->engine.options;
    bool logs_data = variant.scheme->layout != LOGS_NONE && !variant.logs_commands;
    const char *facts[][2] = {
        {"cc", manifest->cc},
        {"log", manifest->log},
        {"log_type", manifest->log_type},
        {"application", manifest->application.bytes ? manifest->application.bytes : ""},
        {"base", BASES[counter_get(&directory_stats(db->directory)->base)]},
        {"simd", options->kernels->name},
        {"payload", !logs_data            ? "none"
                    : options->whole_rows ? "row"
                                          : "changes"},
        {"device", options->device.bytes ? options->device.bytes : "none"},
        {"replay", replay_mode_used(db)},
        {"notes", db->engine.notes},
    };
    for (size_t i = 0; name && i < COUNT_OF(facts); i++)
        if (!strcmp(facts[i][0], name))
            return facts[i][1];
    return NULL;
}
