/* The flags of the paper's DBx1000 engine, in terms of rundb's options. */
#pragma once

#include "cli/options/arguments.h"

/* Names of the flags that no option stands for. */
#define TXNS_PER_WORKER "txns-per-worker"
#define PAYMENT_SHARE "payment-share"
#define LOG_RECOVER "log-recover"
#define NO_EFFECT "no-effect"

/* Whether a word that looks like one of rundb's options, as -p8 does, is one of these flags. */
bool dbx1000_claims(const char *word);

/* Reads one word such as -t56. The next word, or NULL, is only for a message. */
enum status dbx1000_parse_flag(struct arguments *arguments, const char *word, const char *next,
                               struct failure *failure);

/* After the last word: -Lr1 means recover, and no command means run. */
enum status dbx1000_settle_command(struct arguments *arguments, struct failure *failure);

/* Whether a flag is one that the command, the workload or the binary's name leaves no use for. */
bool dbx1000_is_idle(const struct arguments *arguments, const struct argument *argument,
                     const char *workload);
