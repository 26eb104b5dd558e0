/* Takes the command line's words apart, rundb's own and DBx1000's. */
#pragma once

#include "cli/options/arguments.h"

/* argv must outlive the result. Free arguments->items, also after a failure. */
enum status arguments_parse(struct arguments *arguments, int argc, char **argv,
                            struct failure *failure);
