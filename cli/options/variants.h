/* Which variant a call is for. */
#pragma once

#include "cli/options/arguments.h"
#include "logging/scheme.h"

#include <stdio.h>

struct variant {
    char cc[32], log[32];
    char type[32]; /* "none" without logging */
    char name[96]; /* no_wait-taurus-command, mvcc-none */
};

struct variant variant_of(const char *cc, const char *log, const char *type);
struct variant variant_built(void);

/* False for a variant that writes no log. */
bool variant_logs(const struct variant *variant);

const struct scheme_description *variant_scheme(const struct variant *variant);

/* Steps through all variants, built or not. *position starts as NULL. */
bool variant_next(const char **position, struct variant *variant);

void variants_print(FILE *out);

struct variant_word {
    char text[32];
};

/*
 * Steps through the values that the variants give to an option: "cc", "log" or "log-type". False
 * past the last, and for any other option.
 */
bool variant_choice(const char *option, size_t index, struct variant_word *word);

/* The variant that the arguments ask for. What they leave open follows this binary, if it can. */
enum status variant_choose(const struct arguments *arguments, struct variant *variant,
                           struct failure *failure);

/*
 * For a run that resumes the database in dir. If the arguments ask for another variant that logs,
 * *heir becomes that one. What they leave open follows the stored variant, if it can.
 */
enum status variant_choose_heir(const struct arguments *arguments, const struct variant *stored,
                                const char *dir, struct variant *heir, struct failure *failure);

/* Refuses arguments that contradict the variant of the database in dir. */
enum status variant_confirm(const struct arguments *arguments, const struct variant *stored,
                            const char *dir, struct failure *failure);
