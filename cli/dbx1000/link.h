/* The names of DBx1000's binaries, as links to rundb, and the defaults that come with them. */
#pragma once

#include "cli/options/arguments.h"

#define DEFAULT_PAYMENT_SHARE "0.5"
#define LINK_ARGUMENTS 7 /* the most that a binary name adds, with its defaults */

/* Reads a name such as rundb_LC_YCSB_NOWAIT. Names of other shapes mean nothing. */
enum status dbx1000_parse_link(struct arguments *arguments, const char *path,
                               struct failure *failure);

/* Once the command is settled: adds DBx1000's defaults for what a linked run leaves out. */
void dbx1000_add_defaults(struct arguments *arguments);
