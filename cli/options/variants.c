#include "cli/options/variants.h"

#include "cli/build_facts.h"
#include "cli/output/text.h"
#include "logging/schemes/list.h"
#include "system/taurus.h"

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

bool variant_logs(const struct variant *variant)
{
    return strcmp(variant->type, "none") != 0;
}

const struct scheme_description *variant_scheme(const struct variant *variant)
{
    const struct scheme_description *const *scheme = all_schemes;
    while (*scheme && strcmp((*scheme)->name, variant->log) != 0)
        scheme++;
    assert(*scheme);
    return *scheme;
}

bool variant_next(const char **position, struct variant *variant)
{
    char cc[32];
    char log[32];
    char type[32] = "none";
    if (!*position)
        *position = build_variants;
    *position += strspn(*position, " ");
    if (sscanf(*position, "%31[^- ]-%31[^- ]-%31[^- ]", cc, log, type) < 2)
        return false;
    *position += strcspn(*position, " ");
    *variant = variant_of(cc, log, type);
    return true;
}

void variants_print(FILE *out)
{
    struct variant variant;
    for (const char *position = NULL; variant_next(&position, &variant);)
        fprintf(out, "%s\n", variant.name);
}

/* Whether a variant earlier in the list has the same value on that axis. */
static bool repeats(const struct variant *variant, enum axis axis)
{
    struct variant earlier;
    for (const char *position = NULL;
         variant_next(&position, &earlier) && strcmp(earlier.name, variant->name) != 0;)
        if (strcmp(axis_of(&earlier, axis), axis_of(variant, axis)) == 0)
            return true;
    return false;
}

bool variant_choice(const char *option, size_t index, struct variant_word *word)
{
    enum axis axis = CC;
    while (axis < AXES && strcmp(axis_options[axis], option) != 0)
        axis++;
    struct variant variant;
    for (const char *position = NULL; axis < AXES && variant_next(&position, &variant);) {
        if ((axis == TYPE && !variant_logs(&variant)) || repeats(&variant, axis) || index-- > 0)
            continue;
        snprintf(word->text, sizeof word->text, "%s", axis_of(&variant, axis));
        return true;
    }
    return false;
}

/* It also takes the spellings that make takes, such as LOG_BATCH for silor. */
static bool spells(const char *text, const char *name)
{
    static const char *const aliases[][2] = {
        {"nowait", "no_wait"},    {"no-wait", "no_wait"}, {"waitdie", "wait_die"},
        {"wait-die", "wait_die"}, {"silo", "occ"},        {"hekaton", "mvcc"},
        {"no", "none"},           {"batch", "silor"},     {"silo-r", "silor"},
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
    enum axis end = variant_logs(variant) ? AXES : TYPE;
    for (enum axis axis = CC; axis < end; axis++) {
        const struct argument *argument = argument_named(arguments, axis_options[axis]);
        if (argument && !spells(argument->value, axis_of(variant, axis)))
            return argument;
    }
    return NULL;
}

static enum status check_spelling(const struct argument *argument, enum axis axis,
                                  struct failure *failure)
{
    struct variant variant;
    for (const char *position = NULL; variant_next(&position, &variant);)
        if (spells(argument->value, axis_of(&variant, axis)))
            return STATUS_OK;
    char advice[512] = "give one of";
    struct variant_word word;
    for (size_t i = 0; variant_choice(axis_options[axis], i, &word); i++)
        text_append(advice, sizeof advice, "%s %s", i ? "," : "", word.text);
    return argument_refuse(argument, advice, failure);
}

static int likeness(const struct variant *variant, const struct variant *built)
{
    return 4 * (strcmp(variant->cc, built->cc) == 0) +
           2 * (strcmp(variant->type, built->type) == 0) + (strcmp(variant->type, "command") == 0);
}

static enum status choose_like(const struct arguments *arguments, const struct variant *model,
                               struct variant *variant, struct failure *failure)
{
    for (enum axis axis = CC; axis < AXES; axis++) {
        const struct argument *argument = argument_named(arguments, axis_options[axis]);
        if (argument)
            TRY(check_spelling(argument, axis, failure));
    }
    const char *log = argument_text(arguments, "log", model->log);
    char choices[512] = "";
    int best = -1;
    struct variant candidate;
    for (const char *position = NULL; variant_next(&position, &candidate);) {
        if (!spells(log, candidate.log))
            continue;
        text_append(choices, sizeof choices, "%s%s", *choices ? ", " : "", candidate.name);
        if (!objection(arguments, &candidate) && likeness(&candidate, model) > best) {
            best = likeness(&candidate, model);
            *variant = candidate;
        }
    }
    if (best < 0)
        return FAIL(failure, STATUS_INVALID,
                    "there is no such variant: %s comes only as %s" ADVICE
                    "change --cc, --log or --log-type",
                    log, choices);
    return STATUS_OK;
}

enum status variant_choose(const struct arguments *arguments, struct variant *variant,
                           struct failure *failure)
{
    struct variant built = variant_built();
    return choose_like(arguments, &built, variant, failure);
}

enum status variant_choose_heir(const struct arguments *arguments, const struct variant *stored,
                                const char *dir, struct variant *heir, struct failure *failure)
{
    if (!objection(arguments, stored))
        return variant_confirm(arguments, stored, dir, failure);
    TRY(choose_like(arguments, stored, heir, failure));
    return variant_logs(heir) ? STATUS_OK : variant_confirm(arguments, stored, dir, failure);
}

enum status variant_confirm(const struct arguments *arguments, const struct variant *stored,
                            const char *dir, struct failure *failure)
{
    const struct argument *argument = objection(arguments, stored);
    if (argument)
        return FAIL(failure, STATUS_INVALID,
                    "the database in %s belongs to the variant %s, but %s asks for %.100s" ADVICE
                    "leave that out",
                    dir, stored->name, argument->origin, argument->value);
    struct variant known;
    for (const char *position = NULL; variant_next(&position, &known);)
        if (strcmp(known.name, stored->name) == 0)
            return STATUS_OK;
    return FAIL(
        failure, STATUS_INVALID,
        "the database in %s belongs to the variant %s, which this version does not have" ADVICE
        "use the rundb that made it",
        dir, stored->name);
}
