#include "platform/number.h"
#include "system/db.h"

#include <stdio.h>
#include <stdlib.h>

enum kind { COUNT, BYTES, SECONDS, CHOICE };

/* Which variants have it. */
enum scope { ALWAYS, LOGGED, SEVERAL_FILES, DATA_LOGGED, COMMANDS_LOGGED };

struct option {
    const char *name;
    enum kind kind;
    enum scope scope;
    size_t field;
    uint64_t least, most; /* with least = 0, "off" is 0 */
    const char *choices;  /* for a number: "auto", if it takes that */
};

#define FIELD(name) offsetof(struct options, name)
#define MAX_THREADS 1024
#define HUGE (UINT64_C(1) << 60)

static const struct option OPTIONS[] = {
    {"mode", CHOICE, ALWAYS, FIELD(mode), 0, 0, "open, create, replace, existing, read-only"},
    {"replay", CHOICE, ALWAYS, FIELD(replay), 0, 0, "auto, parallel, serial"},
    {"payload", CHOICE, DATA_LOGGED, FIELD(whole_rows), 0, 0, "changes, row"},
    {"salvage", CHOICE, LOGGED, FIELD(salvage), 0, 0, "off, on"},
    {"breakdown", CHOICE, ALWAYS, FIELD(breakdown), 0, 0, "off, on"},
    {"checkpoint-on-close", CHOICE, LOGGED, FIELD(checkpoint_on_close), 0, 0, "off, on"},
    {"write-checksums", CHOICE, COMMANDS_LOGGED, FIELD(write_checksums), 0, 0, "off, on"},
    {"logs", COUNT, SEVERAL_FILES, FIELD(logs), 1, MAX_LOGS, NULL},
    {"disks", COUNT, LOGGED, FIELD(disks), 1, MAX_LOGS, NULL},
    {"threads", COUNT, ALWAYS, FIELD(threads), 1, MAX_THREADS, NULL},
    {"workers", COUNT, ALWAYS, FIELD(workers), 0, TAURUS_MAX_WORKERS, NULL},
    {"in-flight", COUNT, ALWAYS, FIELD(in_flight), 1, 16 * MIB, NULL},
    {"backoff-ns", COUNT, ALWAYS, FIELD(backoff_ns), 0, NS_PER_S, NULL},
    {"flush-us", COUNT, LOGGED, FIELD(flush_us), 0, 10000000, NULL},
    {"log-buffer", BYTES, LOGGED, FIELD(log_buffer), 16 * KIB, 1024 * MIB, NULL},
    {"segment-bytes", BYTES, LOGGED, FIELD(segment_bytes), 32 * KIB, 4096 * MIB, NULL},
    {"checkpoint-bytes", BYTES, LOGGED, FIELD(checkpoint_bytes), 0, HUGE, "auto"},
    {"checkpoint-replay-seconds", SECONDS, LOGGED, FIELD(checkpoint_replay_ns), 0, 1000000000,
     "auto"},
    {"checkpoint-seconds", SECONDS, LOGGED, FIELD(checkpoint_ns), 0, 1000000000, NULL},
    {"memory-limit", BYTES, ALWAYS, FIELD(memory_limit), 1, HUGE, NULL},
};

void options_init(struct options *options)
{
    *options = (struct options){
        .kernels = lv_kernels_named("auto"),
        .whole_rows = variant.scheme->whole_rows,
        .checkpoint_on_close = true,
        .in_flight = 65536,
        .backoff_ns = 500,
        .flush_us = 3000,
        .log_buffer = 16 * MIB,
        .segment_bytes = 128 * MIB,
        .checkpoint_bytes = OPTION_AUTO,
        .checkpoint_replay_ns = OPTION_AUTO,
        .write_checksums = true,
    };
}

void options_destroy(struct options *options)
{
    for (uint32_t i = 0; i < options->dir_count; i++)
        free(options->dirs[i].bytes);
    free(options->application.bytes);
    free(options->device.bytes);
}

static bool in_scope(enum scope scope)
{
    enum log_layout layout = variant.scheme->layout;
    switch (scope) {
    case LOGGED:
        return layout != LOGS_NONE;
    case SEVERAL_FILES:
        return layout == LOGS_MANY || layout == LOGS_STRIPED;
    case DATA_LOGGED:
        return layout != LOGS_NONE && !variant.logs_commands;
    case COMMANDS_LOGGED:
        return layout != LOGS_NONE && variant.logs_commands;
    default:
        return true;
    }
}

static bool parse_choice(const char *choices, const char *text, uint64_t *value)
{
    for (*value = 0; *choices; ++*value) {
        size_t length = strcspn(choices, ",");
        if (length == strlen(text) && !strncmp(choices, text, length))
            return true;
        choices += length + strspn(choices + length, ", ");
    }
    return false;
}

static bool parse_value(const struct option *option, const char *text, uint64_t *value)
{
    double seconds;
    *value = 0;
    if (option->kind == CHOICE)
        return parse_choice(option->choices, text, value);
    if (!option->least && !strcmp(text, "off"))
        return true;
    if (option->choices && !strcmp(text, option->choices)) {
        *value = OPTION_AUTO;
        return true;
    }
    if (option->kind != SECONDS)
        return (option->kind == COUNT ? parse_count : parse_bytes)(text, value) &&
               *value >= option->least && *value <= option->most;
    if (!parse_real(text, &seconds) || seconds < 0 || seconds > (double)option->most)
        return false;
    *value = (uint64_t)(seconds * (double)NS_PER_S);
    return true;
}

static enum status set_listed(struct options *options, const struct option *option,
                              const char *text, struct failure *failure)
{
    uint64_t value;
    if (!parse_value(option, text, &value)) {
        if (option->kind == CHOICE)
            return FAIL(failure, STATUS_INVALID, "%s takes one of %s, not '%s'", option->name,
                        option->choices, text);
        return FAIL(failure, STATUS_INVALID, "%s takes a number from %llu to %llu, not '%s'",
                    option->name, (unsigned long long)option->least,
                    (unsigned long long)option->most, text);
    }
    if (option->field == FIELD(whole_rows) && !value && variant.scheme->whole_rows)
        return FAIL(failure, STATUS_NOT_FOUND, "%s logging always writes whole rows",
                    variant.build.log);
    memcpy((char *)options + option->field, &value, sizeof value);
    return STATUS_OK;
}

static enum status set_text(struct blob *blob, const char *name, const char *text, size_t most,
                            struct failure *failure)
{
    if (strlen(text) > most)
        return FAIL(failure, STATUS_INVALID, "%s may have at most %zu bytes", name, most);
    return blob_set(blob, text, strlen(text)) ? STATUS_OK : fail_memory(failure, name);
}

static enum status add_dir(struct options *options, const char *dir, struct failure *failure)
{
    if (!*dir || options->dir_count == MAX_DIRS)
        return FAIL(failure, STATUS_INVALID, "dir takes a directory's name, up to %d times",
                    MAX_DIRS);
    for (uint32_t i = 0; i < options->dir_count; i++)
        if (!strcmp(options->dirs[i].bytes, dir))
            return FAIL(failure, STATUS_INVALID, "dir %s is given twice" ADVICE "give it once",
                        dir);
    TRY(set_text(&options->dirs[options->dir_count], "dir", dir, MAX_DIR_PATH, failure));
    options->dir_count++;
    return STATUS_OK;
}

static enum status set_device(struct options *options, const char *text, struct failure *failure)
{
    if (!device_speed_parse(text, &options->speed))
        return FAIL(failure, STATUS_INVALID, "device takes hdd, nvme or MBPS[,SYNC_US], not '%s'",
                    text);
    return set_text(&options->device, "device", text, NAME_BYTES, failure);
}

static enum status set_simd(struct options *options, const char *text, struct failure *failure)
{
    const struct lv_kernels *kernels = lv_kernels_named(text);
    if (!kernels)
        return FAIL(failure, STATUS_INVALID,
                    "simd takes auto, off, or one of avx2, avx512 and neon that this CPU has, not "
                    "'%s'",
                    text);
    options->kernels = kernels;
    return STATUS_OK;
}

static enum status set(taurus_db *db, const char *name, const char *value, struct failure *failure)
{
    struct options *options = &db->options;
    TRY(db_expect(db, DB_NEW, "taurus_set", failure));
    if (!name || !value)
        return FAIL(failure, STATUS_INVALID, "taurus_set needs a name and a value");
    if (!strcmp(name, "dir"))
        return add_dir(options, value, failure);
    if (!strcmp(name, "application"))
        return set_text(&options->application, name, value, MAX_BLOB_BYTES, failure);
    if (!strcmp(name, "device") && in_scope(LOGGED))
        return set_device(options, value, failure);
    if (!strcmp(name, "simd"))
        return set_simd(options, value, failure);
    for (size_t i = 0; i < COUNT_OF(OPTIONS); i++)
        if (!strcmp(name, OPTIONS[i].name) && in_scope(OPTIONS[i].scope))
            return set_listed(options, &OPTIONS[i], value, failure);
    for (uint32_t i = 0; taurus_scheme_option(i); i++)
        if (!strcmp(name, taurus_scheme_option(i)))
            return variant.scheme->set(db->scheme, i, value, failure);
    return FAIL(failure, STATUS_NOT_FOUND, "this variant (%s, %s, %s) has no option '%s'",
                variant.build.cc, variant.build.log, variant.build.log_type, name);
}

taurus_status taurus_set(taurus_db *db, const char *name, const char *value)
{
    struct failure failure;
    return db_report(db, set(db, name, value, &failure), &failure);
}

const char *taurus_scheme_option(uint32_t index)
{
    return index < MAX_SCHEME_NAMES ? variant.scheme->options[index] : NULL;
}
