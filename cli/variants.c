#include "cli/variants.h"

#include "cli/build_facts.h"

#include <strings.h>

enum axis { CC, LOG, TYPE, AXES };

static const char *const axis_options[AXES] = {"cc", "log", "log-type"};

static const char *axis_of(const struct variant *variant, enum axis axis)
{
    return axis == CC ? variant->cc : axis == LOG ? variant->log : variant->type;
}

struct variant variant_of(const char *cc, const char *log, const char *type)
{
    struct variant variant;
    bool logs = strcmp(type, "none") != 0;
    snprintf(variant.cc, sizeof variant.cc, "%s", cc);
    snprintf(variant.log, sizeof variant.log, "%s", log);
    snprintf(variant.type, sizeof variant.type, "%s", type);
    snprintf(variant.name, sizeof variant.name, "%.31s-%.31s%s%.31s", cc, log, logs ? "-" : "",
             logs ? type : "");
    return variant;
}

struct variant variant_built(void)
{
    const taurus_build *build = taurus_build_info();
    return variant_of(build->cc, build->log, build->log_type);
}

bool variant_next(const char **cursor, struct variant *variant)
{
    char cc[32];
    char log[32];
    char type[32] = "none";
    if (!*cursor)
        *cursor = build_variants;
    *cursor += strspn(*cursor, " ");
    if (sscanf(*cursor, "%31[^- ]-%31[^- ]-%31[^- ]", cc, log, type) < 2)
        return false;
    *cursor += strcspn(*cursor, " ");
    *variant = variant_of(cc, log, type);
    return true;
}

void variants_print(FILE *out)
{
    struct variant variant;
    for (const char *cursor = NULL; variant_next(&cursor, &variant);)
        fprintf(out, "%s\n", variant.name);
}

/* Takes make's and DBx1000's spellings too. */
static bool spells(const char *text, const char *name)
{
    static const char *const aliases[][2] = {
        {"nowait", "no_wait"}, {"no-wait", "no_wait"}, {"silo", "occ"},     {"hekaton", "mvcc"},
        {"no", "none"},        {"batch", "silor"},     {"silo-r", "silor"},
    };
    if (strcasecmp(text, name) == 0)
        return true;
    if (strncasecmp(text, "log_", 4) == 0)
        text += 4;
    for (size_t i = 0; i < COUNT_OF(aliases); i++)
        if (strcasecmp(text, aliases[i][0]) == 0)
            text = aliases[i][1];
    return strcasecmp(text, name) == 0;
}

/* The first argument that rules the variant out, or NULL. Without a log, its type is moot. */
static const struct argument *objection(const struct arguments *arguments,
                                        const struct variant *variant)
{
    enum axis end = strcmp(variant->type, "none") == 0 ? TYPE : AXES;
    for (enum axis axis = CC; axis < end; axis++) {
        const struct argument *argument = argument_named(arguments, axis_options[axis]);
        if (argument && !spells(argument->value, axis_of(variant, axis)))
            return argument;
    }
    return NULL;
}

/* Adds a word to "give a, b, c", unless it is there. */
static void offer(char *advice, size_t capacity, const char *word)
{
    char item[100];
    snprintf(item, sizeof item, " %s,", word);
    size_t used = strlen(advice);
    if (!strstr(advice, item))
        snprintf(advice + used, capacity - used, "%s", item);
}

static enum status check_spelling(const struct argument *argument, enum axis axis,
                                  struct failure *failure)
{
    char advice[512] = "give one of";
    struct variant variant;
    for (const char *cursor = NULL; variant_next(&cursor, &variant);) {
        if (spells(argument->value, axis_of(&variant, axis)))
            return STATUS_OK;
        if (axis != TYPE || strcmp(variant.type, "none") != 0)
            offer(advice, sizeof advice, axis_of(&variant, axis));
    }
    advice[strlen(advice) - 1] = '\0';
    return argument_refuse(argument, advice, failure);
}

static int likeness(const struct variant *variant, const struct variant *built)
{
    return 4 * (strcmp(variant->cc, built->cc) == 0) +
           2 * (strcmp(variant->type, built->type) == 0) + (strcmp(variant->type, "command") == 0);
}

enum status variant_choose(const struct arguments *arguments, struct variant *variant,
                           struct failure *failure)
{
    for (enum axis axis = CC; axis < AXES; axis++) {
        const struct argument *argument = argument_named(arguments, axis_options[axis]);
        if (argument)
            TRY(check_spelling(argument, axis, failure));
    }
    struct variant built = variant_built();
    const char *log = argument_text(arguments, "log", built.log);
    char choices[512] = "";
    int best = -1;
    struct variant candidate;
    for (const char *cursor = NULL; variant_next(&cursor, &candidate);) {
        if (!spells(log, candidate.log))
            continue;
        offer(choices, sizeof choices, candidate.name);
        if (!objection(arguments, &candidate) && likeness(&candidate, &built) > best) {
            best = likeness(&candidate, &built);
            *variant = candidate;
        }
    }
    if (best < 0)
        return FAIL(failure, STATUS_INVALID,
                    "there is no such variant: %s comes only as%s so change --cc, --log or "
                    "--log-type",
                    log, choices);
    return STATUS_OK;
}

enum status variant_confirm(const struct arguments *arguments, const struct variant *stored,
                            const char *dir, struct failure *failure)
{
    const struct argument *argument = objection(arguments, stored);
    if (argument)
        return FAIL(failure, STATUS_INVALID,
                    "the database in %s belongs to the variant %s, but %s asks for %.100s; leave "
                    "that out",
                    dir, stored->name, argument->origin, argument->value);
    struct variant known;
    for (const char *cursor = NULL; variant_next(&cursor, &known);)
        if (strcmp(known.name, stored->name) == 0)
            return STATUS_OK;
    return FAIL(failure, STATUS_INVALID,
                "the database in %s belongs to the variant %s, which this version does not have; "
                "use the rundb that made it",
                dir, stored->name);
}
