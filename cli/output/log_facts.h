/* What a run logged, what each log's manager did, and what the checkpoints took. */
#pragma once

#include "cli/job.h"

/* It also notes logs that went unused. */
void facts_of_logging(struct job *job, uint32_t workers);
void print_logging(FILE *out, const json_t *values);
