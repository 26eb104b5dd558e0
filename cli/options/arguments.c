#include "cli/options/arguments.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

enum status arguments_init(struct arguments *arguments, size_t capacity, struct failure *failure)
{
    *arguments = (struct arguments){.items = calloc(capacity, sizeof *arguments->items),
                                    .capacity = capacity};
    return arguments->items ? STATUS_OK : fail_memory(failure, "the command line");
}

struct argument *arguments_add(struct arguments *arguments, const char *name, const char *value,
                               const char *origin)
{
    assert(arguments->count < arguments->capacity);
    struct argument *argument = &arguments->items[arguments->count++];
    *argument = (struct argument){.name = name, .value = value, .claim = claim_on(name)};
    snprintf(argument->origin, sizeof argument->origin, "%s", origin);
    return argument;
}

struct argument *arguments_imply(struct arguments *arguments, const char *name, const char *value)
{
    if (argument_named(arguments, name))
        return NULL;
    struct argument *argument = arguments_add(arguments, name, value, "");
    snprintf(argument->origin, sizeof argument->origin, "--%s", name);
    argument->implied = true;
    return argument;
}

void argument_rename(struct argument *argument, const char *name)
{
    argument->name = name;
    argument->claim = claim_on(name);
}

void argument_rewrite(struct argument *argument, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    vsnprintf(argument->rewritten, sizeof argument->rewritten, format, values);
    va_end(values);
    argument->value = argument->rewritten;
}

bool arguments_ask_about_rundb(const struct arguments *arguments)
{
    for (const char *const *name = options_about_rundb; *name; name++)
        if (argument_named(arguments, *name))
            return true;
    return false;
}

enum status arguments_fit_command(const struct arguments *arguments, struct failure *failure)
{
    for (size_t i = 0; i < arguments->count; i++) {
        const struct argument *argument = &arguments->items[i];
        if (!argument->typed && !(argument->claim.commands & arguments->command))
            return FAIL(failure, STATUS_INVALID, "%s is an option of `rundb %s`, not of `rundb %s`",
                        argument->origin, command_name(argument->claim.commands),
                        command_name(arguments->command));
    }
    return STATUS_OK;
}

uint32_t arguments_count_named(const struct arguments *arguments, const char *name)
{
    uint32_t count = 0;
    for (size_t i = 0; i < arguments->count; i++)
        count += strcmp(arguments->items[i].name, name) == 0;
    return count;
}

struct argument *argument_named(const struct arguments *arguments, const char *name)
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
