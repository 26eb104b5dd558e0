/* The command line, taken apart. Values are checked by whoever uses them. */
#pragma once

#include "cli/options/owners.h"

/* DBx1000's flags and binary names become arguments under the names of rundb's options. */
struct argument {
    const char *name, *value;
    struct claim claim; /* zeros for those of DBx1000's flags that stand for no option */
    const char *typed;  /* the whole word if it is one of DBx1000's flags, else NULL */
    bool implied;       /* it is DBx1000's default, which the binary's name brought */
    char origin[80];    /* for messages: "--rows", "-s" */
    char converted[24]; /* holds the value if it is not the one typed */
};

struct arguments {
    enum command command;
    struct argument *items;
    size_t count;
    bool dbx1000;       /* one of its flags or binary names was used */
    bool linked;        /* rundb was called by one of its binary names */
    bool without_delta; /* that name was rundb_L... or rundb_U... */
    bool ycsb_client;   /* one of the flags of YCSB's client was used */
};

/* Refuses an option that the command does not take. */
enum status arguments_fit_command(const struct arguments *arguments, struct failure *failure);

/* For the parsers. There is room for one argument per word, and those that a binary name gives. */
struct argument *arguments_add(struct arguments *arguments, const char *name, const char *value,
                               const char *origin);

/* The last of that name, or NULL. */
const struct argument *argument_named(const struct arguments *arguments, const char *name);

/* Its value, or `otherwise`. */
const char *argument_text(const struct arguments *arguments, const char *name,
                          const char *otherwise);

/* Parses one of rundb's own options. If it is absent, *value is its default, or zeros. */
enum status argument_value(const struct arguments *arguments, const char *name,
                           struct option_value *value, struct failure *failure);

/* STATUS_INVALID: "<origin> cannot be '<value>'; <advice>". */
enum status argument_refuse(const struct argument *argument, const char *advice,
                            struct failure *failure);
