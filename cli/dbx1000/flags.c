/* DBx1000's flags, in terms of rundb's options. */
#include "cli/commands/choose_workload.h"
#include "cli/dbx1000/private.h"
#include "cli/options/parse.h"
#include "platform/number.h"

#include <ctype.h>
#include <inttypes.h>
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

const char dbx1000_help[] =
    "DBx1000's flags, with their values attached (-t4, -z0.9):\n"
    "  -t workers, -Ln logs, -LD disks, -Gx transactions per worker\n"
    "  -Lr0 log afresh, -Lr1 recover, -h help\n"
    "  -s rows, -R accesses, -z theta, -r read share, -f fields\n"
    "  -n warehouses, -Tm Payment's share, -Tp rho, -Tl delta\n"
    "  -Lb log buffer, -Lt flush interval (ns), -Lj epoch (ms), -Ga back-off (ns)\n"
    "  no effect: -l -Lz -Lw -Ls -Lc -Lad -Lal -Li -Le -Lk -Lp -Ld -LB -LK -LR -Lf0\n"
    "    -p -v -q -d -a -m -c -e -w -Gc -Gt -Gk -Gn -Go -Gl -Gb -Gu -Tu -S -Ar -Ac\n"
    "    --abort_buffer_enable=N --write_copy_form=FORM\n";

static bool is_other_flag(const char *word)
{
    size_t compared = strcspn(word, "=") + 1;
    for (size_t i = 0; i < COUNT_OF(other_flags); i++)
        if (strncmp(word, other_flags[i], compared) == 0)
            return true;
    return false;
}

static const struct flag *flag_of(const char *word)
{
    for (size_t i = 0; i < COUNT_OF(flags); i++)
        if (strncmp(word, flags[i].spelling, strlen(flags[i].spelling)) == 0)
            return &flags[i];
    return NULL;
}

static bool is_digits(const char *text)
{
    return *text && !text[strspn(text, "0123456789")];
}

static bool starts_with_digit(const char *word)
{
    return word && isdigit((unsigned char)*word);
}

bool flag_is_next(char *const *words)
{
    const char *word = words[0];
    if (is_other_flag(word))
        return true;
    if (strncmp(word, "-p", 2) == 0) /* -p8 counts partitions, but -pKEY=VALUE is YCSB's */
        return is_digits(word + 2);
    if (strcmp(word, "-s") == 0) /* "-s 1000" has a loose value, but a bare -s is YCSB's */
        return starts_with_digit(words[1]);
    return flag_of(word) && !parser_knows(word);
}

static void disable(struct argument *argument)
{
    argument_rename(argument, NO_EFFECT);
}

static void set_rounded_up(struct argument *argument, double number)
{
    argument_rewrite(argument, "%.0f", ceil(fmin(number, 1e18)));
}

/* Converts a value whose unit, range or way to say "none" is not that of the option. */
static enum status convert_value(struct argument *argument, double number, struct failure *failure)
{
    const char *flag = argument->origin;
    if (strcmp(flag, "-Lr") == 0) {
        if (strcmp(argument->value, "0") != 0 && strcmp(argument->value, "1") != 0)
            return argument_refuse(argument, "give -Lr0 to log, or -Lr1 to recover", failure);
    } else if (strcmp(flag, "-Lf") == 0) {
        if (number != 0)
            return argument_refuse(argument,
                                   "logs are always flushed; for no disk use --log none, or a "
                                   "--dir on tmpfs",
                                   failure);
    } else if (strcmp(flag, "-Tp") == 0) {
        if (number <= 1) /* DBx1000 drops a fraction */
            argument->value = number < 1 ? "off" : "1";
    } else if (strcmp(flag, "-Lt") == 0) {
        if (number == 0)
            disable(argument);
        else
            set_rounded_up(argument, number / NS_PER_US);
    } else if (strcmp(flag, "-LD") == 0) {
        if (number == 0)
            disable(argument);
    } else if (strcmp(flag, "-Lj") == 0) {
        set_rounded_up(argument, number);
    } else if (strcmp(flag, "-Lb") == 0) {
        if (number > argument->claim.option->most) /* some scripts ask for more */
            set_rounded_up(argument, (double)argument->claim.option->most);
    }
    return STATUS_OK;
}

enum status flag_translate(struct arguments *arguments, char *const *words, struct failure *failure)
{
    const char *word = words[0];
    if (is_other_flag(word)) {
        arguments_add(arguments, NO_EFFECT, "", word)->typed = word;
        return STATUS_OK;
    }
    const struct flag *flag = flag_of(word);
    assert(flag);
    const char *value = word + strlen(flag->spelling);
    if (!*value)
        return FAIL(failure, STATUS_INVALID, "%s needs its value attached, as in %s%.20s", word,
                    word, starts_with_digit(words[1]) ? words[1] : "N");

    /* A flag replaces its earlier uses, even if it has no effect itself, as -Lt0 has none. */
    for (size_t i = 0; i < arguments->count; i++)
        if (strcmp(arguments->items[i].origin, flag->spelling) == 0)
            disable(&arguments->items[i]);
    struct argument *argument = arguments_add(arguments, flag->name, value, flag->spelling);
    argument->typed = word;
    uint64_t count;
    double number;
    if (parse_count(value, &count))
        number = (double)count;
    else if (!parse_real(value, &number) || number < 0)
        return argument_refuse(argument, "give a number, 0 or more", failure);
    return convert_value(argument, number, failure);
}

enum status flags_settle_command(struct arguments *arguments, struct failure *failure)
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

static bool is_idle(const struct dialect *dialect, enum command command, const char *workload,
                    const struct argument *argument)
{
    const char *name = argument->name;
    if (strcmp(name, NO_EFFECT) == 0)
        return true;
    const struct flag *flag = argument->typed ? flag_of(argument->typed) : NULL;
    if (!flag || strcmp(name, LOG_RECOVER) == 0)
        return false;
    if (flag->workload && strcmp(flag->workload, workload) != 0)
        return true;
    if (dialect->without_delta && strcmp(name, "delta") == 0)
        return true;
    bool is_in_folder_name = strcmp(name, "logs") == 0 || strcmp(name, PAYMENT_SHARE) == 0;
    if (is_in_folder_name && dialect->folder[0])
        return false;
    unsigned commands = argument->claim.option ? argument->claim.commands : RUN;
    return !(commands & command);
}

void flags_drop_idle(const struct dialect *dialect, struct job *job)
{
    const char *workload = job_workload_name(job);
    for (size_t i = 0; i < job->arguments.count; i++) {
        struct argument *argument = &job->arguments.items[i];
        if (is_idle(dialect, job->arguments.command, workload, argument)) {
            job_ignore(job, argument, "here");
            disable(argument);
        }
    }
}

enum status flags_make_mix(struct arguments *arguments, struct failure *failure)
{
    static const struct option shares = {.kind = OPTION_REAL, .most = 1};
    struct argument *flag = argument_named(arguments, PAYMENT_SHARE);
    if (!flag)
        return STATUS_OK;
    struct option_value share;
    TRY(option_parse(&shares, flag->origin, flag->value, &share, failure));
    argument_rename(flag, "mix");
    argument_rewrite(flag, "new_order=%.15g,payment=%.15g", 1 - share.real, share.real);
    return STATUS_OK;
}

enum status flags_make_txns(struct arguments *arguments, uint32_t workers, struct failure *failure)
{
    struct argument *flag = argument_named(arguments, TXNS_PER_WORKER);
    if (!flag)
        return STATUS_OK;
    argument_rename(flag, "txns");
    const struct option *txns = flag->claim.option;
    struct option_value each;
    TRY(option_parse(txns, flag->origin, flag->value, &each, failure));
    argument_rewrite(flag, "%" PRIu64, min_u64(each.count * workers, (uint64_t)txns->most));
    return STATUS_OK;
}

static bool payment_share_was_typed(const struct arguments *arguments)
{
    for (size_t i = 0; i < arguments->count; i++)
        if (strcmp(arguments->items[i].origin, "-Tm") == 0 && !arguments->items[i].implied)
            return true;
    return false;
}

/* The scripts give -Tp0 on every line, so that is in doubt only where -Tm might have been meant. */
static bool may_be_payment_share(const struct job *job, const struct argument *rho)
{
    double number;
    if (!parse_real(rho->typed + strlen(rho->origin), &number) || number > 1)
        return false;
    if (number > 0)
        return true;
    return strcmp(job_workload_name(job), "tpcc") == 0 && !payment_share_was_typed(&job->arguments);
}

void flags_note_doubts(struct job *job)
{
    for (size_t i = 0; i < job->arguments.count; i++) {
        const struct argument *argument = &job->arguments.items[i];
        if (strcmp(argument->origin, "-Tp") == 0 && may_be_payment_share(job, argument))
            report_note(&job->report,
                        "%s is --rho here, as in the paper's engine; for Payment's share, which "
                        "-Tp sets in upstream DBx1000, give -Tm",
                        argument->typed);
        if (strcmp(argument->origin, "-w") == 0)
            report_note(&job->report,
                        "%s is the share of writes only in upstream DBx1000; here every access "
                        "writes that -r does not make a read",
                        argument->typed);
    }
}
