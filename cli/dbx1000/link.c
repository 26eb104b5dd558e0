#include "cli/dbx1000/link.h"

#include "benchmarks/workload.h"
#include "cli/dbx1000/flags.h"

#include <stdio.h>

/* The parts of a binary's name. W differs from T only in how that engine schedules replay. */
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

enum status dbx1000_parse_link(struct arguments *arguments, const char *path,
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
    arguments->dbx1000 = arguments->linked = true;
    arguments->without_delta = log[0] == 'L' || log[0] == 'U';
    if (strchr("UMK", log[0])) /* L, T and W without SIMD */
        arguments_add(arguments, "simd", "off", link)->typed = link;
    if (add_part(arguments, "log", log, link) &&
        (log[0] == 'N' || add_part(arguments, "log-type", type, link)) &&
        add_part(arguments, "workload", workload, link) && add_part(arguments, "cc", cc, link))
        return STATUS_OK;
    return FAIL(
        failure, STATUS_INVALID,
        "the name %.100s stands for no variant" ADVICE
        "after rundb_ come N, S, T, L, W, U, M, K, B or V; D or C; _YCSB or _TPCC; and _NOWAIT, "
        "_WAIT_DIE, _SILO or _HEKATON",
        link);
}

static bool is_workload(const struct arguments *arguments, const char *name)
{
    return strcmp(argument_text(arguments, "workload", workload_names[0]), name) == 0;
}

static void add_default(struct arguments *arguments, const char *name, const char *word,
                        size_t flag_length)
{
    if (argument_named(arguments, name))
        return;
    struct argument *argument = arguments_add(arguments, name, word + flag_length, word);
    argument->origin[flag_length] = '\0';
    argument->typed = word;
    argument->implied = true;
}

void dbx1000_add_defaults(struct arguments *arguments)
{
    if (!arguments->linked || arguments->command != RUN)
        return;
    bool is_new = !argument_named(arguments, "resume"); /* a database keeps its -R and -n */
    bool is_core = argument_named(arguments, "P") || argument_named(arguments, "p");
    if (is_workload(arguments, "ycsb") && is_new && !is_core)
        add_default(arguments, "accesses", "-R8", strlen("-R"));
    if (is_workload(arguments, "tpcc") && is_new)
        add_default(arguments, "warehouses", "-n32", strlen("-n"));
    if (is_workload(arguments, "tpcc") && !argument_named(arguments, "mix"))
        add_default(arguments, PAYMENT_SHARE, "-Tm" DEFAULT_PAYMENT_SHARE, strlen("-Tm"));
    if (strcmp(argument_text(arguments, "log", ""), "silor") == 0)
        add_default(arguments, "epoch-ms", "-Lj5", strlen("-Lj"));
    if (strcmp(argument_text(arguments, "log", ""), "plover") == 0)
        add_default(arguments, "partition-by", "--partition-by=row", strlen("--partition-by="));
}
