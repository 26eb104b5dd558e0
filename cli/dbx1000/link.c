/* The names of DBx1000's binaries, as links to rundb, and the defaults that come with them. */
#include "cli/dbx1000/private.h"
#include "cli/output/text.h"

#include <stdio.h>

/* The parts of a binary's name. W differs from T only in how DBx1000 schedules replay. */
/* clang-format off */
static const struct part {
    const char *option, *spelling, *value;
} parts[] = {
    {"log", "N", "none"},   {"log", "S", "serial"}, {"log", "T", "taurus"}, {"log", "L", "taurus"},
    {"log", "W", "taurus"}, {"log", "B", "silor"},  {"log", "V", "plover"},
    {"log", "U", "taurus"}, {"log", "M", "taurus"}, {"log", "K", "taurus"},
    {"log-type", "D", "data"},   {"log-type", "C", "command"},
    {"workload", "YCSB", "ycsb"}, {"workload", "TPCC", "tpcc"},
    {"cc", "NOWAIT", "no_wait"}, {"cc", "SILO", "occ"}, {"cc", "HEKATON", "mvcc"},
    {"cc", "WAITDIE", "wait_die"}, {"cc", "WAIT_DIE", "wait_die"},
};
/* clang-format on */

static bool add_part(struct arguments *arguments, const char *option, const char *spelling,
                     const char *link)
{
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        if (strcmp(parts[i].option, option) == 0 && strcmp(parts[i].spelling, spelling) == 0) {
            arguments_add(arguments, option, parts[i].value, link)->typed = link;
            return true;
        }
    return false;
}

enum status link_translate(struct dialect *dialect, const char *path, struct arguments *arguments,
                           struct failure *failure)
{
    const char *slash = strrchr(path, '/');
    const char *link = slash ? slash + 1 : path;
    char log[2];
    char type[2];
    char workload[16];
    char cc[16];
    if (sscanf(link, "rundb_%1[A-Z]%1[A-Z]_%15[A-Z]_%15s", log, type, workload, cc) != 4)
        return STATUS_OK;
    dialect->linked = true;
    dialect->without_delta = log[0] == 'L' || log[0] == 'U';
    if (strchr("UMK", log[0])) /* L, T and W without SIMD */
        arguments_add(arguments, "simd", "off", link)->typed = link;
    bool known = add_part(arguments, "log", log, link);
    if (log[0] != 'N')
        known &= add_part(arguments, "log-type", type, link);
    known &= add_part(arguments, "workload", workload, link);
    known &= add_part(arguments, "cc", cc, link);
    if (known)
        return STATUS_OK;
    return FAIL(
        failure, STATUS_INVALID,
        "the name %.100s stands for no variant" ADVICE
        "after rundb_ come N, S, T, L, W, U, M, K, B or V; D or C; _YCSB or _TPCC; and _NOWAIT, "
        "_WAIT_DIE, _SILO or _HEKATON",
        link);
}

static bool has_value(const struct arguments *arguments, const char *name, const char *value)
{
    return strcmp(argument_text(arguments, name, ""), value) == 0;
}

/* `word` is the default as a user would type it, with its value after `flag_length` bytes. */
static void add_default(struct arguments *arguments, const char *name, const char *word,
                        size_t flag_length)
{
    struct argument *argument = arguments_imply(arguments, name, word + flag_length);
    if (!argument)
        return;
    snprintf(argument->origin, sizeof argument->origin, "%.*s", (int)flag_length, word);
    argument->typed = word;
}

void link_add_defaults(struct arguments *arguments)
{
    bool is_new = !argument_named(arguments, "resume"); /* a database keeps its -R and -n */
    if (has_value(arguments, "workload", "ycsb")) {
        bool has_properties = argument_named(arguments, "P") || argument_named(arguments, "p");
        if (is_new && !has_properties)
            add_default(arguments, "accesses", "-R8", strlen("-R"));
    }
    if (has_value(arguments, "workload", "tpcc")) {
        if (is_new)
            add_default(arguments, "warehouses", "-n32", strlen("-n"));
        if (!argument_named(arguments, "mix"))
            add_default(arguments, PAYMENT_SHARE, "-Tm" DEFAULT_PAYMENT_SHARE, strlen("-Tm"));
    }
    if (has_value(arguments, "log", "silor"))
        add_default(arguments, "epoch-ms", "-Lj5", strlen("-Lj"));
    if (has_value(arguments, "log", "plover"))
        add_default(arguments, "partition-by", "--partition-by=row", strlen("--partition-by="));
}

void link_note_defaults(struct job *job)
{
    char defaults[64] = "";
    for (size_t i = 0; i < job->arguments.count; i++) {
        const struct argument *argument = &job->arguments.items[i];
        if (argument->implied && argument->typed)
            text_append(defaults, sizeof defaults, " %s", argument->typed);
    }
    if (defaults[0])
        report_note(&job->report, "by this name, rundb takes DBx1000's defaults:%s", defaults);
}
