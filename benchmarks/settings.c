#include "benchmarks/settings.h"

#include "platform/number.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#define MAX_VALUE 64

/* What a setting may be. Exactly one of the three kinds is in use. */
struct domain {
    enum { COUNT, REAL, CHOICE } kind;
    uint64_t low, high;
    double real_low, real_high;
    const char *const *choices;
};

union value {
    uint64_t count; /* or the index of a choice */
    double real;
};

static bool parse_value(const struct domain *domain, const char *text, union value *value)
{
    if (domain->kind == COUNT)
        return parse_count(text, &value->count) && value->count >= domain->low &&
               value->count <= domain->high;
    if (domain->kind == REAL)
        return parse_real(text, &value->real) && value->real >= domain->real_low &&
               value->real <= domain->real_high;
    for (value->count = 0; domain->choices[value->count]; value->count++)
        if (strcasecmp(text, domain->choices[value->count]) == 0)
            return true;
    return false;
}

/* Equal values give equal text, which parses back to the same value. */
static void format_value(const struct domain *domain, union value value, char text[MAX_VALUE])
{
    if (domain->kind == COUNT) {
        snprintf(text, MAX_VALUE, "%" PRIu64, value.count);
    } else if (domain->kind == CHOICE) {
        snprintf(text, MAX_VALUE, "%s", domain->choices[value.count]);
    } else {
        double parsed = 0;
        snprintf(text, MAX_VALUE, "%.15g", value.real + 0.0);
        if (!parse_real(text, &parsed) || parsed != value.real)
            snprintf(text, MAX_VALUE, "%.17g", value.real);
    }
}

static enum status refuse_value(struct settings_reader *reader, const struct setting *setting,
                                const struct domain *domain)
{
    if (domain->kind == COUNT)
        return settings_refuse(reader, setting, "give a whole number from %" PRIu64 " to %" PRIu64,
                               domain->low, domain->high);
    if (domain->kind == REAL)
        return settings_refuse(reader, setting, "give a number from %g to %g", domain->real_low,
                               domain->real_high);
    char list[256] = "";
    for (const char *const *choice = domain->choices; *choice; choice++) {
        size_t used = strlen(list);
        const char *joint = used == 0 ? "" : choice[1] ? ", " : " or ";
        snprintf(list + used, sizeof list - used, "%s%s", joint, *choice);
    }
    return settings_refuse(reader, setting, "give %s", list);
}

static void store(struct settings_reader *reader, const char *name, const char *text)
{
    size_t used = strlen(reader->application);
    assert(used + strlen(name) + strlen(text) + 2 < MAX_APPLICATION);
    snprintf(reader->application + used, MAX_APPLICATION - used, "%s=%s\n", name, text);
}

static enum status read_value(struct settings_reader *reader, struct setting_key key,
                              const struct domain *domain, union value *value)
{
    const char *name = key.option ? key.option : key.property;
    char stored[MAX_VALUE];
    char text[MAX_VALUE];
    bool was_stored = key.life != SETTING_PER_RUN && reader->settings->stored &&
                      stored_value(reader->settings->stored, name, stored, sizeof stored);
    if (was_stored && !parse_value(domain, stored, value))
        return FAIL(reader->failure, STATUS_DAMAGED,
                    "the database has %s=%s, which this version cannot use; open it with the "
                    "version that made it",
                    name, stored);

    const struct setting *given = settings_find(reader, key);
    if (given && !parse_value(domain, given->value, value))
        return refuse_value(reader, given, domain);
    format_value(domain, *value, text);
    if (given && was_stored && key.life == SETTING_FIXED && strcmp(text, stored) != 0)
        return settings_refuse(reader, given,
                               "the database was made with %s; leave it out, or start again with "
                               "--fresh",
                               stored);
    if (key.life != SETTING_PER_RUN)
        store(reader, name, text);
    return STATUS_OK;
}

static bool names(struct setting_key key, const struct setting *setting)
{
    const char *name = setting->property ? key.property : key.option;
    return name && strcmp(name, setting->name) == 0;
}

static bool was_asked_for(const struct settings_reader *reader, const struct setting *setting)
{
    for (uint32_t i = 0; i < reader->asked_count; i++)
        if (names(reader->asked[i], setting))
            return true;
    return false;
}

enum status settings_begin(struct settings_reader *reader, const struct settings *settings,
                           const char *workload, struct failure *failure)
{
    *reader =
        (struct settings_reader){.settings = settings, .failure = failure, .workload = workload};
    store(reader, "workload", workload);
    if (settings->stored &&
        strncmp(settings->stored, reader->application, strlen(reader->application)) != 0)
        return FAIL(failure, STATUS_INVALID,
                    "the database does not hold %s; leave out --workload, or start again with "
                    "--fresh",
                    workload);
    return STATUS_OK;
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

enum status settings_count(struct settings_reader *reader, struct setting_key key, uint64_t low,
                           uint64_t high, uint64_t *value)
{
    union value read = {.count = *value};
    TRY(read_value(reader, key, &(struct domain){.kind = COUNT, .low = low, .high = high}, &read));
    *value = read.count;
    return STATUS_OK;
}

enum status settings_real(struct settings_reader *reader, struct setting_key key, double low,
                          double high, double *value)
{
    struct domain domain = {.kind = REAL, .real_low = low, .real_high = high};
    union value read = {.real = *value};
    TRY(read_value(reader, key, &domain, &read));
    *value = read.real;
    return STATUS_OK;
}

enum status settings_choice(struct settings_reader *reader, struct setting_key key,
                            const char *const *choices, uint32_t *value)
{
    union value read = {.count = *value};
    TRY(read_value(reader, key, &(struct domain){.kind = CHOICE, .choices = choices}, &read));
    *value = (uint32_t)read.count;
    return STATUS_OK;
}

enum status settings_flag(struct settings_reader *reader, struct setting_key key, bool *value)
{
    static const char *const choices[] = {"false", "true", NULL};
    uint32_t choice = *value;
    TRY(settings_choice(reader, key, choices, &choice));
    *value = choice == 1;
    return STATUS_OK;
}

enum status settings_refuse(struct settings_reader *reader, const struct setting *setting,
                            const char *reason, ...)
{
    char text[512];
    va_list arguments;
    va_start(arguments, reason);
    vsnprintf(text, sizeof text, reason, arguments);
    va_end(arguments);
    if (!setting->property)
        return FAIL(reader->failure, STATUS_INVALID, "%s cannot be '%.100s': %s", setting->origin,
                    setting->value, text);
    return FAIL(reader->failure, STATUS_INVALID, "%s: %s cannot be '%.100s': %s", setting->origin,
                setting->name, setting->value, text);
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

void settings_end(struct settings_reader *reader, char application[MAX_APPLICATION])
{
    for (size_t i = 0; i < reader->settings->count; i++) {
        const struct setting *setting = &reader->settings->items[i];
        if (was_asked_for(reader, setting))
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
