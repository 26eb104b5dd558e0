#include "cli/help.h"

#include "cli/variants.h"

#define HELP_COLUMN 26

static const char usage[] =
    "Usage: rundb [run] [OPTION]...      run a workload, logging it durably\n"
    "       rundb recover --dir D        rebuild the state in memory, and report\n"
    "       rundb inspect --dir D        describe the database's files\n"
    "       rundb dump --dir D --out DIR recover, and write each table as CSV\n"
    "\n"
    "Numbers take K, M and G. Defaults are in parentheses. A run replaces ./logs,\n"
    "but a database in a named directory only with --fresh.\n";

static const char closing[] =
    "\n"
    "DBx1000's flags, with their values attached (-t4, -z0.9):\n"
    "  -t workers, -Ln logs, -LD disks, -Gx transactions per worker\n"
    "  -Lr0 log afresh, -Lr1 recover, -h help\n"
    "  -s rows, -R accesses, -z theta, -r read share, -f fields\n"
    "  -n warehouses, -Tm Payment's share, -Tp rho, -Tl delta\n"
    "  -Lb log buffer, -Lt flush interval (ns), -Lj epoch (ms), -Ga back-off (ns)\n"
    "  no effect: -l -Lz -Lw -Ls -Lc -Lad -Lal -Li -Le -Lk -Lp -Ld -LB -LK -LR -Lf0\n"
    "\n"
    "Exit status: 0 done, 1 failed, 2 wrong call, 3 damaged database.\n";

static void print_option(FILE *out, const struct option *option)
{
    int column = fprintf(out, "  %s%s %s", option->name[1] ? "--" : "-", option->name,
                         option->value ? option->value : "");
    for (const char *line = option->help; *line; column = 0) {
        int length = (int)strcspn(line, "\n");
        fprintf(out, "%*s%.*s\n", column < HELP_COLUMN ? HELP_COLUMN - column : 1, "", length,
                line);
        line += length + (line[length] == '\n');
    }
}

static void print_scheme_options(FILE *out)
{
    bool headed = false;
    for (uint32_t i = 0; taurus_scheme_option(i); i++) {
        if (option_named(taurus_scheme_option(i)))
            continue;
        if (!headed)
            fprintf(out, "\n--log %s:\n", taurus_build_info()->log);
        headed = true;
        fprintf(out, SCHEME_OPTION_LINE, taurus_scheme_option(i));
    }
}

void help_print(FILE *out)
{
    fputs(usage, out);
    for (size_t i = 0; option_at(i); i++) {
        if (option_at(i)->heading)
            fprintf(out, "\n%s:\n", option_at(i)->heading);
        print_option(out, option_at(i));
    }
    print_scheme_options(out);
    fputs(closing, out);
}

void version_print(FILE *out)
{
    const taurus_build *build = taurus_build_info();
    fprintf(out, "rundb %s, variant %s, format version %u\n", build->version, variant_built().name,
            build->format_version);
}
