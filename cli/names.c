#include "cli/names.h"

#include "cli/hand_over.h"
#include "cli/help.h"

#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

/* Runs that binary's --help, and looks for the option's line. */
static bool binary_offers(const char *path, const char *name)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return false;
    pid_t child = fork();
    if (child == 0) {
        dup2(ends[1], STDOUT_FILENO);
        execl(path, "rundb", "--help", (char *)NULL);
        _exit(1);
    }
    close(ends[1]);
    char wanted[128];
    char line[256];
    snprintf(wanted, sizeof wanted, SCHEME_OPTION_LINE, name);
    bool found = false;
    FILE *help = fdopen(ends[0], "r");
    while (help && fgets(line, sizeof line, help))
        found |= strcmp(line, wanted) == 0;
    if (help)
        fclose(help);
    else
        close(ends[0]);
    if (child > 0)
        waitpid(child, NULL, 0);
    return found;
}

static bool is_scheme_option(const char *name)
{
    for (uint32_t i = 0; taurus_scheme_option(i); i++)
        if (strcmp(taurus_scheme_option(i), name) == 0)
            return true;
    struct variant variant;
    char path[MAX_PATH];
    for (const char *cursor = NULL; variant_next(&cursor, &variant);)
        if (variant_find_binary(&variant, path) && binary_offers(path, name))
            return true;
    return false;
}

static enum status check_scheme_option(const struct argument *argument, enum command command,
                                       struct failure *failure)
{
    if (command != INSPECT && is_scheme_option(argument->name))
        return argument->value ? STATUS_OK : argument_lacks_value(argument, failure);
    const struct option *similar = option_resembling(argument->name);
    if (similar)
        return FAIL(failure, STATUS_INVALID, "unknown option %s; did you mean --%s?",
                    argument->origin, similar->name);
    return FAIL(failure, STATUS_INVALID, "unknown option %s; see rundb --help", argument->origin);
}

enum status names_check(const struct arguments *arguments, struct failure *failure)
{
    for (size_t i = 0; i < arguments->count; i++) {
        const struct argument *argument = &arguments->items[i];
        if (argument->typed)
            continue; /* the same line serves for logging and for recovery */
        if (!argument->option)
            TRY(check_scheme_option(argument, arguments->command, failure));
        else if (!(argument->option->commands & arguments->command))
            return FAIL(failure, STATUS_INVALID, "%s is an option of `rundb %s`, not of `rundb %s`",
                        argument->origin, command_name((enum command)argument->option->commands),
                        command_name(arguments->command));
    }
    return STATUS_OK;
}
