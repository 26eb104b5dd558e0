/* The report's `settings`: every option of the command, as it took effect. */
#pragma once

#include "cli/job.h"

/* A number, a word or a flag's truth, from text that the option takes. Null for no text. */
json_t *setting_json(const struct option *option, const char *text);

/* Once the database has been opened. `plan` is NULL unless the command is run. */
void report_settings(struct job *job, const struct run_plan *plan);
