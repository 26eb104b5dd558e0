/* Whether a call's options exist. A scheme's own are known only to that scheme's binaries. */
#pragma once

#include "cli/arguments.h"

/* Refuses options that neither the command nor any scheme that is built has. */
enum status names_check(const struct arguments *arguments, struct failure *failure);
