/* What the translator's files share. */
#pragma once

#include "cli/dbx1000/dbx1000.h"

/*
 * The names of arguments that stand for no option, so that nothing else in rundb reads them.
 * dbx1000_complete turns the first two into --txns and --mix.
 */
#define TXNS_PER_WORKER "txns-per-worker"
#define PAYMENT_SHARE "payment-share"
#define LOG_RECOVER "log-recover"
#define NO_EFFECT "no-effect"

#define DEFAULT_PAYMENT_SHARE "0.5"

/* Whether the line comes from one of DBx1000's scripts, which call a binary name or give -Lr. */
static inline bool is_script(const struct dialect *dialect, const struct arguments *arguments)
{
    return dialect->linked || argument_named(arguments, LOG_RECOVER);
}

/* flags.c */

/* Whether words[0] is one of DBx1000's flags. The list ends with NULL. */
bool flag_is_next(char *const *words);

/* Adds the argument that words[0] stands for. */
enum status flag_translate(struct arguments *arguments, char *const *words,
                           struct failure *failure);

/* After the last word: -Lr1 means recover, and no command means run. */
enum status flags_settle_command(struct arguments *arguments, struct failure *failure);

/* Disables and notes the flags that the command, the workload or the binary's name has no use for. */
void flags_drop_idle(const struct dialect *dialect, struct job *job);

/* Turns -Tm into --mix. It keeps its place in the line, so the later of two mixes wins. */
enum status flags_make_mix(struct arguments *arguments, struct failure *failure);

/* Turns -Gx into --txns. It keeps its place in the line, so the later of two lengths wins. */
enum status flags_make_txns(struct arguments *arguments, uint32_t workers, struct failure *failure);

/* Notes the flags that upstream DBx1000 reads otherwise than the paper's fork of it. */
void flags_note_doubts(struct job *job);

/* link.c */

/* Adds the arguments that a name such as rundb_LC_YCSB_NOWAIT stands for. Other names add none. */
enum status link_translate(struct dialect *dialect, const char *path, struct arguments *arguments,
                           struct failure *failure);

/* Adds DBx1000's defaults for what a run through a link leaves out. */
void link_add_defaults(struct arguments *arguments);
void link_note_defaults(struct job *job);

/* script.c */

/* Adds a --dir that is the set-up's own, and keeps its name in dialect->folder. */
enum status script_name_folder(struct dialect *dialect, struct arguments *arguments,
                               struct failure *failure);

/* Adds the options that make a run log as DBx1000 does. */
enum status script_shape_run(const struct dialect *dialect, struct job *job, uint32_t workers);

/* output.c */

/* The -t and -Ln that took effect, which a script reads before the summary. */
void print_counts_of_threads(FILE *out, const struct report *report);

/* The lines "Throughput:" and "MaxThr:". */
void print_throughput_lines(FILE *out, const struct report *report);

/* The statistics that a script plots, and then the two lines of throughput. */
void print_script_lines(FILE *out, const struct report *report);
