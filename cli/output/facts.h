/* The parts of the report that several commands have, each with its lines of the summary. */
#pragma once

#include "cli/job.h"

/* An engine counter, for arithmetic. */
double stat_of(const struct job *job, const char *name);

/* Reports an engine counter under its own name. */
void fact_from_stat(struct job *job, const char *name);

/* The variant, the workload and the directory. */
void facts_of_database(struct job *job);
void print_database(FILE *out, const json_t *values);

/* What loading and replay did. */
void facts_of_recovery(struct job *job);
void print_recovery(FILE *out, const json_t *values);

/* The device, memory and the scheme's counters. The lines end with the check and the digest. */
void facts_of_resources(struct job *job);
void print_resources(FILE *out, const json_t *values);

/* a / b, or 0 if b is. */
double ratio(double a, double b);
