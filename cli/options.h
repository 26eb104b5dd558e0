/* rundb's commands and options. Parsing and --help both come from this one table. */
#pragma once

#include "platform/base.h"

enum command {
    RUN = 1,
    RECOVER = 2,
    INSPECT = 4,
    DUMP = 8,
};

/* Who reads an option's value. */
enum option_owner {
    FOR_RUNDB,
    FOR_ENGINE,   /* goes to taurus_set under its name; a flag's value is "on" */
    FOR_WORKLOAD, /* becomes a setting */
};

struct option {
    const char *name;  /* one letter is written -x, more --name */
    const char *value; /* its placeholder in the help; NULL for a flag */
    unsigned commands; /* those that take it */
    enum option_owner owner;
    const char *help;
    const char *heading; /* of the group that it starts in the help, or NULL */
};

/* NULL if there is none. */
const struct option *option_named(const char *name);

/* The option that an unknown name is probably a slip for, or NULL. */
const struct option *option_resembling(const char *name);

/* NULL past the last. */
const struct option *option_at(size_t index);

/* 0 if there is none. */
enum command command_named(const char *name);
const char *command_name(enum command command);
