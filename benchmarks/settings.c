#include "benchmarks/settings.h"

#include "platform/option.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#define MAX_SPELLING 700

/* YCSB's files write choices in any case, as in "Zipfian". */
static enum status parse(const struct option *option, const char *spelling, const char *text,
                         struct option_value *value, struct failure *failure)
{
    for (const char *const *keyword = option->keywords; keyword && *keyword; keyword++)
        if (strcasecmp(text, *keyword) == 0)
            text = *keyword;
    return option_parse(option, spelling, text, value, failure);
}

static void store(struct settings_reader *reader, const char *name, const char *text)
{
    size_t used = strlen(reader->application);
    assert(used + strlen(name) + strlen(text) + 2 < MAX_APPLICATION);
    snprintf(reader->application + used, MAX_APPLICATION - used, "%s=%s\n", name, text);
}

/* Parses what the user gave. `fixed` is the one value that the database allows, or NULL. */
static enum status take_given(const struct option *option, const struct setting *given,
                              const char *fixed, struct option_value *value,
                              struct failure *failure)
{
    char spelling[MAX_SPELLING], text[OPTION_VALUE_BYTES];
    if (given->property)
        snprintf(spelling, sizeof spelling, "%s: %s", given->origin, given->name);
    else
        snprintf(spelling, sizeof spelling, "%s", given->origin);
    TRY(parse(option, spelling, given->value, value, failure));
    option_format(option, *value, text);
    if (fixed && strcmp(text, fixed) != 0)
        return FAIL(failure, STATUS_INVALID,
                    "%s cannot be '%.100s': the database was made with %s" ADVICE
                    "leave it out, or start again with --fresh",
                    spelling, given->value, fixed);
    return STATUS_OK;
}

enum status settings_value(struct settings_reader *reader, const struct option *option,
                           struct setting_key key, struct option_value *value)
{
    const char *name = key.option ? key.option : key.property;
    assert(name);
    if (option->initial)
        *value = option_initial(option);

    char stored[OPTION_VALUE_BYTES];
    bool was_stored = key.life != SETTING_PER_RUN && reader->settings->stored &&
                      stored_value(reader->settings->stored, name, stored, sizeof stored);
    struct failure unused;
    if (was_stored && parse(option, name, stored, value, &unused) != STATUS_OK)
        return FAIL(reader->failure, STATUS_DAMAGED,
                    "the database has %s=%s, which this version cannot use" ADVICE
                    "open it with the version that made it",
                    name, stored);

    const struct setting *given = settings_find(reader, key);
    const char *fixed = was_stored && key.life == SETTING_FIXED ? stored : NULL;
    if (given)
        TRY(take_given(option, given, fixed, value, reader->failure));

    char text[OPTION_VALUE_BYTES];
    option_format(option, *value, text);
    if (key.life != SETTING_PER_RUN)
        store(reader, name, text);
    if (key.property || option_find(reader->options, name))
        settings_took(reader, option, text);
    return STATUS_OK;
}

void settings_took(struct settings_reader *reader, const struct option *option, const char *text)
{
    if (reader->settings->took)
        reader->settings->took(reader->settings->warn_context, option, text);
}

static bool names(struct setting_key key, const struct setting *setting)
{
    const char *name = setting->property ? key.property : key.option;
    return (name && strcmp(name, setting->name) == 0) ||
           (setting->property && key.alias && strcmp(key.alias, setting->name) == 0);
}

bool settings_were_asked_for(const struct settings_reader *reader, const struct setting *setting)
{
    for (uint32_t i = 0; i < reader->asked_count; i++)
        if (names(reader->asked[i], setting))
            return true;
    return false;
}

enum status settings_begin(struct settings_reader *reader, const struct settings *settings,
                           const char *workload, const struct option *options,
                           struct failure *failure)
{
    *reader = (struct settings_reader){
        .settings = settings, .failure = failure, .workload = workload, .options = options};
    store(reader, "workload", workload);
    if (settings->stored &&
        strncmp(settings->stored, reader->application, strlen(reader->application)) != 0)
        return FAIL(failure, STATUS_INVALID,
                    "the database does not hold %s" ADVICE
                    "leave out --workload, or start again with --fresh",
                    workload);
    return STATUS_OK;
}

const struct option *settings_option(const struct settings_reader *reader, const char *name)
{
    const struct option *option = option_find(reader->options, name);
    assert(option);
    return option;
}

const struct setting *settings_find(struct settings_reader *reader, struct setting_key key)
{
    for (size_t i = reader->settings->count; i-- > 0;) {
        const struct setting *setting = &reader->settings->items[i];
        if (names(key, setting)) {
            assert(reader->asked_count < MAX_SETTING_KEYS);
            reader->asked[reader->asked_count++] = key;
            return setting;
        }
    }
    return NULL;
}

enum status settings_count(struct settings_reader *reader, const char *name, enum setting_life life,
                           uint64_t *value)
{
    const struct option *option = settings_option(reader, name);
    assert(option->kind != OPTION_REAL && option->initial);
    struct option_value read = {0};
    TRY(settings_value(reader, option, (struct setting_key){.option = name, .life = life}, &read));
    *value = read.count;
    return STATUS_OK;
}

enum status settings_real(struct settings_reader *reader, const char *name, enum setting_life life,
                          double *value)
{
    const struct option *option = settings_option(reader, name);
    assert(option->kind == OPTION_REAL && option->initial);
    struct option_value read = {0};
    TRY(settings_value(reader, option, (struct setting_key){.option = name, .life = life}, &read));
    *value = read.real;
    return STATUS_OK;
}

void settings_warn(struct settings_reader *reader, const char *format, ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (reader->settings->warn)
        reader->settings->warn(reader->settings->warn_context, text);
}

void settings_ignore(struct settings_reader *reader, struct setting_key key, const char *where)
{
    const struct setting *given = settings_find(reader, key);
    if (given)
        settings_warn(reader, "%s has no meaning %s, and is ignored", given->origin, where);
}

void settings_end(struct settings_reader *reader, char application[MAX_APPLICATION])
{
    for (size_t i = 0; i < reader->settings->count; i++) {
        const struct setting *setting = &reader->settings->items[i];
        if (settings_were_asked_for(reader, setting))
            continue;
        if (setting->property)
            settings_warn(reader, "%s: %.100s is not a key that %s uses here, and is ignored",
                          setting->origin, setting->name, reader->workload);
        else
            settings_warn(reader, "%s has no meaning for this %s workload, and is ignored",
                          setting->origin, reader->workload);
    }
    memcpy(application, reader->application, MAX_APPLICATION);
}

bool stored_value(const char *stored, const char *name, char *value, size_t capacity)
{
    size_t name_length = strlen(name);
    for (const char *line = stored; *line;) {
        size_t length = strcspn(line, "\n");
        if (strncmp(line, name, name_length) == 0 && line[name_length] == '=') {
            int value_length = (int)(length - name_length - 1);
            return (size_t)snprintf(value, capacity, "%.*s", value_length, line + name_length + 1) <
                   capacity;
        }
        line += length + (line[length] == '\n');
    }
    return false;
}
