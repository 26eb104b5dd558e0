/* The flags and binary names of the paper's DBx1000 engine, in terms of rundb's options. */
#pragma once

#include "cli/arguments.h"

#define LINK_ARGUMENTS 4 /* the most that a binary name adds */

/* Names of the flags that no option stands for. */
#define TXNS_PER_WORKER "txns-per-worker"
#define PAYMENT_SHARE "payment-share"
#define LOG_RECOVER "log-recover"
#define NO_EFFECT "no-effect"

/* Reads a name such as rundb_LC_YCSB_NOWAIT. Names of other shapes mean nothing. */
enum status dbx1000_parse_link(struct arguments *arguments, const char *path,
                               struct failure *failure);

/* Reads one word such as -t56. */
enum status dbx1000_parse_flag(struct arguments *arguments, const char *word,
                               struct failure *failure);

/* After the last word: -Lr1 means recover, and no command means run. */
enum status dbx1000_settle_command(struct arguments *arguments, struct failure *failure);

/* Whether the line is one of its scripts': whole-row records, and a folder for each set-up. */
bool dbx1000_is_script(const struct arguments *arguments);

/* Whether a flag is one that the command, the workload or the binary's name leaves no use for. */
bool dbx1000_is_idle(const struct arguments *arguments, const struct argument *argument,
                     const char *workload);
