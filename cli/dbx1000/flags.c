#include "cli/dbx1000/flags.h"

#include "platform/number.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>

struct flag {
    const char *spelling, *name;
    const char *workload; /* the only one that it is for, or NULL */
};

/* clang-format off */
static const struct flag flags[] = {
    {"-t", "threads", NULL},      {"-Ln", "logs", NULL},        {"-LD", "disks", NULL},
    {"-Gx", TXNS_PER_WORKER, NULL}, {"-Lr", LOG_RECOVER, NULL},
    {"-s", "rows", "ycsb"},       {"-R", "accesses", "ycsb"},   {"-z", "theta", "ycsb"},
    {"-r", "read-share", "ycsb"}, {"-f", "fields", "ycsb"},
    {"-n", "warehouses", "tpcc"}, {"-Tm", PAYMENT_SHARE, "tpcc"},
    {"-Tp", "rho", NULL},         {"-Tl", "delta", NULL},       {"-Lb", "log-buffer", NULL},
    {"-Lt", "flush-us", NULL},    {"-Lj", "epoch-ms", NULL},    {"-Ga", "backoff-ns", NULL},

    {"-l", NO_EFFECT, NULL},   {"-Lz", NO_EFFECT, NULL},  {"-Lw", NO_EFFECT, NULL},
    {"-Ls", NO_EFFECT, NULL},  {"-Lc", NO_EFFECT, NULL},  {"-Lad", NO_EFFECT, NULL},
    {"-Lal", NO_EFFECT, NULL}, {"-Li", NO_EFFECT, NULL},  {"-Le", NO_EFFECT, NULL},
    {"-Lk", NO_EFFECT, NULL},  {"-Lp", NO_EFFECT, NULL},  {"-Ld", NO_EFFECT, NULL},
    {"-LB", NO_EFFECT, NULL},  {"-LK", NO_EFFECT, NULL},  {"-LR", NO_EFFECT, NULL},
    {"-Lf", NO_EFFECT, NULL},  {"-p", NO_EFFECT, NULL},   {"-v", NO_EFFECT, NULL},
    {"-q", NO_EFFECT, NULL},   {"-d", NO_EFFECT, NULL},   {"-a", NO_EFFECT, NULL},
    {"-m", NO_EFFECT, NULL},   {"-c", NO_EFFECT, NULL},   {"-e", NO_EFFECT, NULL},
    {"-w", NO_EFFECT, NULL},   {"-Gc", NO_EFFECT, NULL},  {"-Gt", NO_EFFECT, NULL},
    {"-Gk", NO_EFFECT, NULL},  {"-Gn", NO_EFFECT, NULL},  {"-Go", NO_EFFECT, NULL},
    {"-Gl", NO_EFFECT, NULL},  {"-Gb", NO_EFFECT, NULL},  {"-Gu", NO_EFFECT, NULL},
    {"-Tu", NO_EFFECT, NULL},
};
/* clang-format on */

/* The flags that take no number, none of which has an effect. A text follows an equals sign. */
static const char *const other_flags[] = {"-S", "-Ar", "-Ac",
                                          "--abort_buffer_enable=", "--write_copy_form="};

static bool is_other_flag(const char *word)
{
    size_t compared = strcspn(word, "=") + 1;
    for (size_t i = 0; i < COUNT_OF(other_flags); i++)
        if (strncmp(word, other_flags[i], compared) == 0)
            return true;
    return false;
}

bool dbx1000_claims(const char *word)
{
    bool counts_partitions =
        strncmp(word, "-p", 2) == 0 && word[2] && !word[2 + strspn(word + 2, "0123456789")];
    return counts_partitions || is_other_flag(word);
}

static const struct flag *flag_of(const char *word)
{
    for (size_t i = 0; i < COUNT_OF(flags); i++)
        if (strncmp(word, flags[i].spelling, strlen(flags[i].spelling)) == 0)
            return &flags[i];
    return NULL;
}

static void disable(struct argument *argument)
{
    argument->name = NO_EFFECT;
    argument->claim = (struct claim){0};
}

static void set_value(struct argument *argument, double number)
{
    snprintf(argument->converted, sizeof argument->converted, "%.0f", ceil(fmin(number, 1e18)));
    argument->value = argument->converted;
}

/* Where the flag's unit, range or way to say "none" is not the option's. */
static enum status convert_value(struct argument *argument, double number, struct failure *failure)
{
    const char *flag = argument->origin;
    if (strcmp(flag, "-Lr") == 0 && strcmp(argument->value, "0") != 0 &&
        strcmp(argument->value, "1") != 0)
        return argument_refuse(argument, "give -Lr0 to log, or -Lr1 to recover", failure);
    if (strcmp(flag, "-Lf") == 0 && number != 0)
        return argument_refuse(argument,
                               "logs are always flushed; for no disk use --log none, or a --dir "
                               "on tmpfs",
                               failure);
    if (strcmp(flag, "-Tp") == 0 && number < 1) /* that engine drops a fraction */
        argument->value = "off";
    else if (strcmp(flag, "-Tp") == 0 && number == 1)
        argument->value = "1";
    else if ((strcmp(flag, "-Lt") == 0 || strcmp(flag, "-LD") == 0) && number == 0)
        disable(argument);
    else if (strcmp(flag, "-Lt") == 0)
        set_value(argument, number / NS_PER_US);
    else if (strcmp(flag, "-Lj") == 0)
        set_value(argument, number);
    else if (strcmp(flag, "-Lb") == 0 && number > argument->claim.option->most)
        set_value(argument, (double)argument->claim.option->most); /* some scripts ask for more */
    return STATUS_OK;
}

enum status dbx1000_parse_flag(struct arguments *arguments, const char *word, const char *next,
                               struct failure *failure)
{
    if (is_other_flag(word)) {
        arguments_add(arguments, NO_EFFECT, "", word)->typed = word;
        arguments->dbx1000 = true;
        return STATUS_OK;
    }
    const struct flag *flag = flag_of(word);
    const char *value = flag ? word + strlen(flag->spelling) : word;
    if (claim_on(word + 1).option && word[2])
        return FAIL(failure, STATUS_INVALID, "unknown option %s" ADVICE "did you mean -%s?", word,
                    word);
    if (!flag)
        return FAIL(failure, STATUS_INVALID, "unknown option %.100s" ADVICE "see rundb --help",
                    word);
    if (!*value)
        return FAIL(failure, STATUS_INVALID, "%s needs its value attached, as in %s%.20s", word,
                    word, next && isdigit((unsigned char)*next) ? next : "N");

    for (size_t i = 0; i < arguments->count; i++)
        if (strcmp(arguments->items[i].origin, flag->spelling) == 0)
            disable(&arguments->items[i]); /* even if this one, as -Lt0, has none */
    struct argument *argument = arguments_add(arguments, flag->name, value, flag->spelling);
    argument->typed = word;
    arguments->dbx1000 = true;
    uint64_t count;
    double number;
    if (parse_count(value, &count))
        number = (double)count;
    else if (!parse_real(value, &number) || number < 0)
        return argument_refuse(argument, "give a number, 0 or more", failure);
    return convert_value(argument, number, failure);
}

enum status dbx1000_settle_command(struct arguments *arguments, struct failure *failure)
{
    const struct argument *flag = argument_named(arguments, LOG_RECOVER);
    enum command meant = flag && flag->value[0] == '1' ? RECOVER : RUN;
    if (!arguments->command)
        arguments->command = meant;
    if (flag && arguments->command != meant)
        return FAIL(failure, STATUS_INVALID,
                    "%s means `rundb %s`" ADVICE "leave out either it or `%s`", flag->typed,
                    command_name(meant), command_name(arguments->command));
    return STATUS_OK;
}

bool dbx1000_is_idle(const struct arguments *arguments, const struct argument *argument,
                     const char *workload)
{
    const struct flag *flag = argument->typed ? flag_of(argument->typed) : NULL;
    if (strcmp(argument->name, NO_EFFECT) == 0)
        return true;
    if (!flag || strcmp(argument->name, LOG_RECOVER) == 0)
        return false;
    bool names_folder =
        strcmp(argument->name, "logs") == 0 ||
        (strcmp(argument->name, PAYMENT_SHARE) == 0 && strcmp(workload, "tpcc") == 0);
    if (names_folder && arguments->command != RUN)
        return argument_named(arguments, "dir") != NULL;
    unsigned commands = argument->claim.option ? argument->claim.commands : RUN;
    return !(commands & arguments->command) ||
           (flag->workload && strcmp(flag->workload, workload) != 0) ||
           (arguments->without_delta && strcmp(argument->name, "delta") == 0);
}
