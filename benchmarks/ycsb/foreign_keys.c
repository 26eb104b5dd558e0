#include "benchmarks/ycsb/foreign_keys.h"

#include "platform/number.h"

#include <fnmatch.h>
#include <strings.h>

#define SHORT_KEYS "a key is always 8 bytes here, so leave it out"
#define NO_BATCHES "each operation is one transaction here, so leave it out"
#define FREE_SCANS "scans are not held back here, so leave it out"
#define ONLY_LOAD "leave it out, and give --txns 0 to load and do no more"
#define MISSPELT "spell it as in docs/ycsb.md, or leave it out"
#define SKEW "the skew of the requests is zipfian_const"

/*
 * A key is a shell pattern, and the first that matches holds. One with no advice is harmless: a dot
 * marks the settings of measurements and of other databases, which may well end in "count".
 */
static const struct unsupported_key {
    const char *pattern;
    const char *neutral; /* the value that asks for nothing, or NULL */
    const char *advice;
    bool needs_scans;
} unsupported_keys[] = {
    {"zeropadding", "1", SHORT_KEYS, false},
    {"keyprefix", "user", SHORT_KEYS, false},
    {"keylength", "8", SHORT_KEYS, false},
    {"batch.size", "1", NO_BATCHES, false},
    {"batchsize", "1", NO_BATCHES, false},
    {"maxscanrate", "0", FREE_SCANS, true},
    {"scanoptimelimit", "0", FREE_SCANS, true},
    {"dotransactions", "true", ONLY_LOAD, false},
    {"dotransaction", "true", ONLY_LOAD, false},
    {"command", "run", ONLY_LOAD, false},
    {"doload", "true", "leave it out, and give --resume to use a table that is loaded", false},
    {"limit.file", "", "set one rate for the whole run with target", false},
    {"seed", NULL, "give --seed in its place", false},
    {"*proportion", NULL,
     "there are readproportion, updateproportion, insertproportion, scanproportion, "
     "readmodifywriteproportion and deleteproportion",
     false},
    {"*zipf*", NULL, SKEW, false},
    {"*theta*", NULL, SKEW, false},
    {"*skew*", NULL, SKEW, false},
    {"hotspot*", NULL, MISSPELT, false},
    {"exponential*", NULL, MISSPELT, false},
    {"*.*", NULL, NULL, false},
    {"*count", NULL, MISSPELT, false},
    {"*dist*", NULL, MISSPELT, false},
    {"*length", NULL, MISSPELT, false},
    {"*fields", NULL, MISSPELT, false},
    {"insert*", NULL, MISSPELT, false},
    {"*", NULL, NULL, false},
};

static bool is_same_value(const char *one, const char *other)
{
    double a, b;
    return parse_real(one, &a) && parse_real(other, &b) ? a == b : strcasecmp(one, other) == 0;
}

static enum status check_value(const struct setting *setting, bool scans, struct failure *failure)
{
    const struct unsupported_key *key = unsupported_keys;
    while (fnmatch(key->pattern, setting->name, FNM_CASEFOLD) != 0)
        key++;
    if (!key->advice || (key->needs_scans && !scans) ||
        (key->neutral && is_same_value(setting->value, key->neutral)))
        return STATUS_OK;
    if (!key->neutral)
        return FAIL(failure, STATUS_INVALID,
                    "%s: '%.100s' is not a key that rundb knows, and may be meant to change the "
                    "work" ADVICE "%s",
                    setting->origin, setting->name, key->advice);
    return FAIL(failure, STATUS_INVALID, "%s: %s cannot be '%.100s'" ADVICE "%s", setting->origin,
                setting->name, setting->value, key->advice);
}

static bool is_overridden(const struct settings *settings, const struct setting *setting)
{
    for (const struct setting *later = settings->items + settings->count; --later > setting;)
        if (later->property && strcmp(later->name, setting->name) == 0)
            return true;
    return false;
}

enum status refuse_foreign_keys(struct settings_reader *reader, bool scans)
{
    const struct settings *settings = reader->settings;
    for (size_t i = 0; i < settings->count; i++) {
        const struct setting *setting = &settings->items[i];
        if (setting->property && !settings_were_asked_for(reader, setting) &&
            check_value(setting, scans, reader->failure) != STATUS_OK &&
            !is_overridden(settings, setting))
            return STATUS_INVALID;
    }
    return STATUS_OK;
}
