#include "cli/arguments.h"

#include "cli/dbx1000.h"
#include "platform/number.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

struct argument *arguments_add(struct arguments *arguments, const char *name, const char *value,
                               const char *origin)
{
    struct argument *argument = &arguments->items[arguments->count++];
    *argument = (struct argument){.name = name, .value = value, .option = option_named(name)};
    snprintf(argument->origin, sizeof argument->origin, "%s", origin);
    return argument;
}

enum status argument_lacks_value(const struct argument *argument, struct failure *failure)
{
    return FAIL(failure, STATUS_INVALID, "%s needs a value: %s %s", argument->origin,
                argument->origin, argument->option ? argument->option->value : "VALUE");
}

/* The parsers get *words at their own word, and leave it at the last one that they used. */
static const char *take_value(char ***words)
{
    const char *next = (*words)[1];
    return next && strncmp(next, "--", 2) != 0 ? *++*words : NULL;
}

static enum status parse_long(struct arguments *arguments, char ***words, struct failure *failure)
{
    const char *word = **words;
    const char *equals = strchr(word, '=');
    struct argument *argument = arguments_add(arguments, "", equals ? equals + 1 : NULL, word);
    argument->origin[strcspn(argument->origin, "=")] = '\0';
    argument->name = argument->origin + 2;
    if (strlen(argument->name) < 2 || dbx1000_owns(argument->name))
        return FAIL(failure, STATUS_INVALID, "unknown option %s; see rundb --help",
                    argument->origin);
    argument->option = option_named(argument->name);

    if (argument->option && !argument->option->value) {
        argument->value = "on";
        return equals ? FAIL(failure, STATUS_INVALID, "%s takes no value", argument->origin)
                      : STATUS_OK;
    }
    if (!equals)
        argument->value = take_value(words);
    if (argument->option && (!argument->value || !*argument->value))
        return argument_lacks_value(argument, failure);
    return STATUS_OK;
}

static enum status parse_short(struct arguments *arguments, char ***words, struct failure *failure)
{
    const char *word = **words;
    if (strcmp(word, "-h") == 0) {
        arguments_add(arguments, "help", "on", word);
        return STATUS_OK;
    }
    const char origin[] = {'-', word[1], '\0'};
    const struct option *option = option_named(origin + 1);
    if (!option)
        return dbx1000_parse_flag(arguments, word, failure);
    const char *value = word[2] ? word + 2 : take_value(words);
    const struct argument *argument = arguments_add(arguments, option->name, value, origin);
    arguments->dbx1000 |= word[1] == 'o';
    return value ? STATUS_OK : argument_lacks_value(argument, failure);
}

static enum status parse_command(struct arguments *arguments, const char *word,
                                 struct failure *failure)
{
    if (arguments->command)
        return FAIL(failure, STATUS_INVALID,
                    "unexpected word '%.100s': values follow their options, as in --dir D", word);
    if (strcmp(word, "help") == 0) {
        arguments_add(arguments, "help", "on", word);
        return STATUS_OK;
    }
    arguments->command = command_named(word);
    if (!arguments->command)
        return FAIL(failure, STATUS_INVALID,
                    "unknown command '%.100s': give run, recover, inspect or dump", word);
    return STATUS_OK;
}

enum status arguments_parse(struct arguments *arguments, int argc, char **argv,
                            struct failure *failure)
{
    *arguments = (struct arguments){0};
    arguments->items = calloc((size_t)argc + LINK_ARGUMENTS, sizeof *arguments->items);
    if (!arguments->items)
        return fail_memory(failure, "the command line");
    if (argc == 0)
        return FAIL(failure, STATUS_INVALID, "the command line is empty");
    TRY(dbx1000_parse_link(arguments, argv[0], failure));
    for (char **words = argv + 1; *words; words++) {
        if (strncmp(*words, "--", 2) == 0)
            TRY(parse_long(arguments, &words, failure));
        else if (**words == '-' && (*words)[1])
            TRY(parse_short(arguments, &words, failure));
        else
            TRY(parse_command(arguments, *words, failure));
    }
    return dbx1000_settle_command(arguments, failure);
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
    return FAIL(failure, STATUS_INVALID, "%s cannot be '%.100s': %s", argument->origin,
                argument->value, advice);
}

enum status argument_count(const struct arguments *arguments, const char *name, uint64_t low,
                           uint64_t high, uint64_t *value, struct failure *failure)
{
    const struct argument *argument = argument_named(arguments, name);
    if (!argument || (parse_count(argument->value, value) && *value >= low && *value <= high))
        return STATUS_OK;
    char advice[100];
    snprintf(advice, sizeof advice, "give a whole number from %" PRIu64 " to %" PRIu64, low, high);
    return argument_refuse(argument, advice, failure);
}

enum status argument_real(const struct arguments *arguments, const char *name, double low,
                          double high, double *value, struct failure *failure)
{
    const struct argument *argument = argument_named(arguments, name);
    if (!argument)
        return STATUS_OK;
    uint64_t count;
    bool is_count = parse_count(argument->value, &count);
    if (is_count)
        *value = (double)count;
    if ((is_count || parse_real(argument->value, value)) && *value >= low && *value <= high)
        return STATUS_OK;
    char advice[100];
    snprintf(advice, sizeof advice, "give a number from %.15g to %.15g", low, high);
    return argument_refuse(argument, advice, failure);
}
