/* --contention: where the threads' time went, which rows' locks were held, and which lines waited. */
#pragma once

#include "cli/output/report.h"

/* Before the work. */
void follow_row_locks(void);

enum status report_contention(struct report *report, struct failure *failure);
void print_contention(FILE *out, const json_t *values);
