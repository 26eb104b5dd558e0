/* The tables that a database's manifest describes. */
#pragma once

#include "cli/job.h"

/* Defines them on job->db, and so checks them. Format version 1 describes none, which is no fault. */
enum status schema_check(struct job *job);

/* The same, and reports them as `tables`, which is null for version 1. */
enum status schema_report(struct job *job);

void schema_print(FILE *out, const json_t *values);
