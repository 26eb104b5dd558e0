/*
 * The description of an option. The engine, each logging scheme, each workload and rundb keep one
 * table of these. Parsing, rundb's help, the man page and the manual's tables all come from them.
 */
#pragma once

#include "platform/failure.h"

enum option_kind {
    OPTION_FLAG,   /* "off" or "on". On a command line it takes no value, and means "on" */
    OPTION_CHOICE, /* one of `keywords` */
    OPTION_COUNT,  /* a whole number; K, M and G are powers of 1,000 */
    OPTION_BYTES,  /* the same, in powers of 1,024 */
    OPTION_REAL,
    OPTION_TEXT,
};

/* The work for which an option has a meaning. rundb offers it with the commands that do that work. */
enum option_use {
    USED_TO_RUN = 1,
    USED_TO_RECOVER = 2,
    USED_TO_INSPECT = 4,
};

/* A table of options ends with one that has no name. */
struct option {
    const char *name;
    enum option_kind kind;
    const char *placeholder; /* stands for the value in the help: "BYTES" */

    /* A number's range, ends included. This type holds any count exactly. */
    long double least, most;

    /* A list that ends with NULL: the choices, or what a number takes besides, such as "off". */
    const char *const *keywords;

    /* For text with a form: whether a text has it, and the form in words ("hdd or nvme"). */
    bool (*accepts)(const char *text);
    const char *form;

    const char *initial; /* the default, as it would be typed. NULL if the owner works it out */
    const char *help;    /* a phrase for --help */
    const char *details; /* optional sentences, for the man page and the manual */
    unsigned uses;       /* of option_use; 0 if only an embedding program sets it */

    /* For the owner: where it keeps the value, and what a variant must have to offer the option. */
    size_t field;
    unsigned needs;

    /* For a scheme's number: the crash suite draws values from this range, and from `keywords`. */
    uint64_t tested_least, tested_most;
};

#define OPTION_KEYWORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

struct option_value {
    const char *keyword; /* the one of `keywords` that was given, or NULL */
    uint64_t count;      /* a whole number, a choice's place in `keywords`, or a flag's 0 or 1 */
    double real;         /* any number */
};

/* NULL if the table has no option of that name. */
const struct option *option_find(const struct option *table, const char *name);

/*
 * Parses a value. For a bad one it gives STATUS_INVALID, and a message that calls the option by
 * `spelling`, which is what the user typed: "--rows", "recordcount".
 */
enum status option_parse(const struct option *option, const char *spelling, const char *text,
                         struct option_value *value, struct failure *failure);

/* The value of `initial`, or zeros if there is none. */
struct option_value option_initial(const struct option *option);

static inline bool option_is(struct option_value value, const char *keyword)
{
    return value.keyword && strcmp(value.keyword, keyword) == 0;
}

#define OPTION_VALUE_BYTES 64

/* For all kinds but text. Equal values give equal text, which parses back to the same value. */
void option_format(const struct option *option, struct option_value value,
                   char text[OPTION_VALUE_BYTES]);

#define OPTION_FORM_BYTES 256

/* Says what the option takes: "a whole number from 1 to 64, or off". */
void option_describe(const struct option *option, char form[OPTION_FORM_BYTES]);
