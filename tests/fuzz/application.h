/* The tables and the procedure of the fuzzed database. The procedure takes any bytes at all. */
#pragma once

#include "system/taurus.h"
#include "tests/support/disk.h"

#define DATABASE_DIR "/db"
#define LOGS 2

/* A handle on that disk, with all defined and not yet open. */
taurus_db *application_new(struct disk *disk, const char *mode);

/* Sets an option, unless this variant lacks it. */
void application_set(taurus_db *db, const char *name, const char *value);

/* Runs seeded transactions on two workers in turn, and returns the first failure. */
taurus_status application_work(taurus_db *db, uint64_t seed, uint32_t count);
