/*
 * The translator for command lines that were written for DBx1000, the paper's engine.
 *
 * It stands in front of rundb. It turns DBx1000's flags (-t56) and binary names
 * (rundb_LC_YCSB_NOWAIT) into rundb's own options, and has the lines that DBx1000's scripts read
 * printed around the summary. Only main.c calls it, so the commands know nothing of the dialect. A
 * line that has none of the dialect passes through unchanged.
 */
#pragma once

#include "cli/job.h"

/* What the translator has learnt about a command line. It starts as zeros. */
struct dialect {
    bool has_flags;     /* one of DBx1000's flags was given */
    bool linked;        /* rundb was called by one of DBx1000's binary names */
    bool without_delta; /* that name was rundb_L... or rundb_U... */
    char folder[256];   /* the directory that was named for a script's set-up, or empty */
};

/* The paragraph of --help that lists the flags. */
extern const char dbx1000_help[];

/*
 * Makes arguments of the whole command line, and passes the words that are not DBx1000's to rundb's
 * parser. argv and *dialect must outlive the arguments. Free arguments->items, also after a failure.
 */
enum status dbx1000_translate(struct dialect *dialect, int argc, char **argv,
                              struct arguments *arguments, struct failure *failure);

/*
 * Finishes the translation just before the command runs. Some flags have to wait until then, since
 * their meaning depends on the stored database or on the machine's number of CPUs.
 */
enum status dbx1000_complete(const struct dialect *dialect, struct job *job);
