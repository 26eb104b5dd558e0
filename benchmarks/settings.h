/*
 * How a workload reads its settings.
 *
 * It asks a reader for each of its options by name. The reader takes the value from the command
 * line, or else from what the database stored, or else from the option's default. On the way it
 * builds the text for a new database to store, with a line for each setting in the order of asking.
 */
#pragma once

#include "platform/option.h"

#define MAX_SETTING_KEYS 64
#define MAX_APPLICATION 4096

/* One option ("rows", "mix", "seed": its name without dashes), or one key of a YCSB file. */
struct setting {
    const char *name, *value;
    const char *origin; /* for messages: "--rows", "-s", "-p fieldcount", "workloada:12" */
    bool property;      /* it came from -P or -p */
};

typedef void warning_fn(void *context, const char *message);

struct settings {
    const struct setting *items; /* of a repeated name, the last wins */
    size_t count;
    /* NULL, or the database's `application` text; a setting that contradicts it is an error. */
    const char *stored;
    warning_fn *warn; /* for settings that cannot matter to this run */
    void *warn_context;
    /* Optional. It gets that context too, and each setting's value as it took effect. */
    void (*took)(void *context, const struct option *option, const char *text);
};

/* The entry for --seed in a workload's options. Read it as SETTING_INHERITED. */
#define SEED_OPTION                                                                                \
    {                                                                                              \
        .name = "seed", .kind = OPTION_COUNT, .placeholder = "N", .most = UINT64_MAX,              \
        .initial = "1", .help = "the seed of the loaded rows and of the requests",                 \
        .details =                                                                                 \
            "With one worker and --txns it fixes the final state, which is then the same in "      \
            "every variant.",                                                                      \
        .uses = USED_TO_RUN                                                                        \
    }

enum setting_life {
    SETTING_PER_RUN,   /* not stored */
    SETTING_INHERITED, /* stored, and the default of later runs, which may give another value */
    SETTING_FIXED,     /* stored; another value is an error */
};

/* Any name may be NULL. The first that is not is the name in the stored text. */
struct setting_key {
    const char *option;   /* "rows" */
    const char *property; /* "recordcount", from -P or -p */
    enum setting_life life;
    const char *alias; /* the property, as another client spells it */
};

struct settings_reader {
    const struct settings *settings;
    struct failure *failure;
    const char *workload;         /* its name */
    const struct option *options; /* its table */
    struct setting_key asked[MAX_SETTING_KEYS];
    uint32_t asked_count;
    char application[MAX_APPLICATION]; /* "workload=<name>\n", then a line for each stored key */
};

/* These read an option of the workload's own table. */
enum status settings_count(struct settings_reader *reader, const char *name, enum setting_life life,
                           uint64_t *value);
enum status settings_real(struct settings_reader *reader, const char *name, enum setting_life life,
                          double *value);

/*
 * Reads a number or a choice that `option` describes, which need not be in that table. If it has no
 * `initial`, *value holds the default on entry. The case of a choice's letters is ignored.
 */
enum status settings_value(struct settings_reader *reader, const struct option *option,
                           struct setting_key key, struct option_value *value);

/* The entry of that name in the workload's table, which must have one. */
const struct option *settings_option(const struct settings_reader *reader, const char *name);

/* The last setting given under any of the names, or NULL. It counts as read; nothing is stored. */
const struct setting *settings_find(struct settings_reader *reader, struct setting_key key);

bool settings_were_asked_for(const struct settings_reader *reader, const struct setting *setting);

/* Tells what took effect, for a setting that was read with settings_find. The last call holds. */
void settings_took(struct settings_reader *reader, const struct option *option, const char *text);

/* Passes a line to the settings' warning function, if there is one. */
void settings_warn(struct settings_reader *reader, const char *format, ...) PRINTF_LIKE(2, 3);

/* If the setting was given, warns that it "has no meaning <where>". */
void settings_ignore(struct settings_reader *reader, struct setting_key key, const char *where);

/* For workload_new. Fails if the stored text is another workload's. */
enum status settings_begin(struct settings_reader *reader, const struct settings *settings,
                           const char *workload, const struct option *options,
                           struct failure *failure);

/* For workload_new. Warns of each setting that nobody asked for, and copies out the text to store. */
void settings_end(struct settings_reader *reader, char application[MAX_APPLICATION]);

/* Copies the value of a stored text's line "name=value". False if it is absent or too long. */
bool stored_value(const char *stored, const char *name, char *value, size_t capacity);
