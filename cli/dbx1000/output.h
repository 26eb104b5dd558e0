/* The lines that DBx1000's scripts read, from a report's values. */
#pragma once

#include "cli/output/report.h"

/* These go before and after the summary. They print nothing unless the call was DBx1000's kind. */
void dbx1000_print_flags(FILE *out, const struct report *report);
void dbx1000_print_figures(FILE *out, const struct report *report);
