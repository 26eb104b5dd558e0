/* The source of a log whose files nobody is writing. It never answers "not yet". */
#pragma once

#include "recovery/forerun.h"

struct file_source {
    alignas(CACHE_LINE) struct block_source source;
    struct log_reader reader;
    struct forerun *forerun; /* NULL if the reader works alone */
};

/* Sets a zeroed source up, with so many threads to check its blocks. It touches no file yet. */
void file_source_init(struct file_source *self, const struct volume *volume,
                      const struct manifest *manifest, const struct incarnation *incarnation,
                      uint32_t log, uint32_t threads);

void file_source_destroy(struct file_source *self);
