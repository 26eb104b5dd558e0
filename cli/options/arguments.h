/* The command line, taken apart. Values are checked by whoever uses them. */
#pragma once

#include "cli/options/owners.h"

/*
 * One use of an option. A translator may have made it from a word of another program's dialect. The
 * user then never chose the option, so it is not refused where it has no meaning.
 */
struct argument {
    const char *name, *value;
    struct claim claim; /* zeros if no option has the name */
    const char *typed;  /* the word that it was translated from, or NULL */
    bool implied;       /* a translator added it as a default */
    char origin[80];    /* how the user spelt the name, for messages: "--rows", "-s" */
    char rewritten[80]; /* holds the value after argument_rewrite */
};

struct arguments {
    enum command command;
    struct argument *items;
    size_t count, capacity;
    bool ycsb_client; /* one of the flags of YCSB's client was used */
};

/* Makes an empty list with room for `capacity` arguments. The caller frees arguments->items. */
enum status arguments_init(struct arguments *arguments, size_t capacity, struct failure *failure);

struct argument *arguments_add(struct arguments *arguments, const char *name, const char *value,
                               const char *origin);

/* Adds an implied argument. If the list has one of that name, it adds nothing and returns NULL. */
struct argument *arguments_imply(struct arguments *arguments, const char *name, const char *value);

/* Makes the argument a use of another option. Messages still give its origin. */
void argument_rename(struct argument *argument, const char *name);

/* Gives the argument another value. */
void argument_rewrite(struct argument *argument, const char *format, ...) PRINTF_LIKE(2, 3);

/* Whether the line asks about rundb itself, as --help does, so that no command is to run. */
bool arguments_ask_about_rundb(const struct arguments *arguments);

/* Refuses an option that the command does not take. */
enum status arguments_fit_command(const struct arguments *arguments, struct failure *failure);

uint32_t arguments_count_named(const struct arguments *arguments, const char *name);

/* The last argument of that name, or NULL. */
struct argument *argument_named(const struct arguments *arguments, const char *name);

/* The value of the last argument of that name, or `otherwise`. */
const char *argument_text(const struct arguments *arguments, const char *name,
                          const char *otherwise);

/* Parses one of rundb's own options. If it is absent, *value is its default, or zeros. */
enum status argument_value(const struct arguments *arguments, const char *name,
                           struct option_value *value, struct failure *failure);

/* STATUS_INVALID: "<origin> cannot be '<value>'; <advice>". */
enum status argument_refuse(const struct argument *argument, const char *advice,
                            struct failure *failure);
