/* What DBx1000's scripts count on besides its flags: a folder for each set-up, and its logs. */
#pragma once

#include "cli/job.h"

/* Whether the line is one of its scripts', through a link or with -Lr. */
bool dbx1000_is_script(const struct arguments *arguments);

/* Points job->dir at the set-up's own folder in `parent`. */
enum status dbx1000_name_dir(struct job *job, const char *parent);

/* After job_set_given: lowers -Ln to `most`. */
enum status dbx1000_cap_logs(struct job *job, uint32_t most);

/* Notes the defaults that were taken, and the flags that upstream DBx1000 reads otherwise. */
void dbx1000_note_meanings(struct job *job);
