#include "cli/options/arguments.h"

#include <stdio.h>

struct argument *arguments_add(struct arguments *arguments, const char *name, const char *value,
                               const char *origin)
{
    struct argument *argument = &arguments->items[arguments->count++];
    *argument = (struct argument){.name = name, .value = value, .claim = claim_on(name)};
    snprintf(argument->origin, sizeof argument->origin, "%s", origin);
    return argument;
}

enum status arguments_fit_command(const struct arguments *arguments, struct failure *failure)
{
    for (size_t i = 0; i < arguments->count; i++) {
        const struct argument *argument = &arguments->items[i];
        /* DBx1000's scripts give the same flags for logging and for recovery. */
        if (!argument->typed && !(argument->claim.commands & arguments->command))
            return FAIL(failure, STATUS_INVALID, "%s is an option of `rundb %s`, not of `rundb %s`",
                        argument->origin, command_name(argument->claim.commands),
                        command_name(arguments->command));
    }
    return STATUS_OK;
}

const struct argument *argument_named(const struct arguments *arguments, const char *name)
{
    for (size_t i = arguments->count; i-- > 0;)
        if (strcmp(arguments->items[i].name, name) == 0)
            return &arguments->items[i];
    return NULL;
}

const char *argument_text(const struct arguments *arguments, const char *name,
                          const char *otherwise)
{
    const struct argument *argument = argument_named(arguments, name);
    return argument ? argument->value : otherwise;
}

enum status argument_refuse(const struct argument *argument, const char *advice,
                            struct failure *failure)
{
    return FAIL(failure, STATUS_INVALID, "%s cannot be '%.100s'" ADVICE "%s", argument->origin,
                argument->value, advice);
}

enum status argument_value(const struct arguments *arguments, const char *name,
                           struct option_value *value, struct failure *failure)
{
    const struct option *option = option_find(rundb_options, name);
    assert(option);
    const struct argument *argument = argument_named(arguments, name);
    if (argument)
        return option_parse(option, argument->origin, argument->value, value, failure);
    *value = option_initial(option);
    return STATUS_OK;
}
