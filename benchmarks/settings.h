/*
 * How a workload reads its settings.
 *
 * It begins a reader, asks for each setting with its range and default, and ends the reader. On
 * the way the reader merges in what the database stored, and builds the text to store.
 */
#pragma once

#include "benchmarks/workload.h"

#define MAX_SETTING_KEYS 64
#define MAX_APPLICATION 4096

enum setting_life {
    SETTING_PER_RUN,   /* not stored */
    SETTING_INHERITED, /* stored, and the default of later runs, which may give another value */
    SETTING_FIXED,     /* stored; another value is an error */
};

/* Either name may be NULL. The first that is not is the name in the stored text. */
struct setting_key {
    const char *option;   /* "rows" */
    const char *property; /* "recordcount", from -P or -p */
    enum setting_life life;
};

struct settings_reader {
    const struct settings *settings;
    struct failure *failure;
    const char *workload;
    struct setting_key asked[MAX_SETTING_KEYS];
    uint32_t asked_count;
    char application[MAX_APPLICATION]; /* "workload=<name>\n", then a line for each stored key */
};

/* Fails if the stored text is another workload's. */
enum status settings_begin(struct settings_reader *reader, const struct settings *settings,
                           const char *workload, struct failure *failure);

/* The last setting given under either name, or NULL. It counts as read; nothing is stored. */
const struct setting *settings_find(struct settings_reader *reader, struct setting_key key);

/* In these, *value holds the default on entry. Ranges include their ends. */
enum status settings_count(struct settings_reader *reader, struct setting_key key, uint64_t low,
                           uint64_t high, uint64_t *value);
enum status settings_real(struct settings_reader *reader, struct setting_key key, double low,
                          double high, double *value);

/* *value is an index into `choices`, which ends with NULL. Case is ignored. */
enum status settings_choice(struct settings_reader *reader, struct setting_key key,
                            const char *const *choices, uint32_t *value);

/* "true" or "false". */
enum status settings_flag(struct settings_reader *reader, struct setting_key key, bool *value);

/* STATUS_INVALID: "<origin>: <name> cannot be '<value>': <reason>". */
enum status settings_refuse(struct settings_reader *reader, const struct setting *setting,
                            const char *reason, ...) PRINTF_LIKE(3, 4);

/* Passes a line to the settings' warning function, if there is one. */
void settings_warn(struct settings_reader *reader, const char *format, ...) PRINTF_LIKE(2, 3);

/* Warns of each setting that nobody asked for, and copies out the text to store. */
void settings_end(struct settings_reader *reader, char application[MAX_APPLICATION]);

/* Copies the value of a stored text's line "name=value". False if it is absent or too long. */
bool stored_value(const char *stored, const char *name, char *value, size_t capacity);
