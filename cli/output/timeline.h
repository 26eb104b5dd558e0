/* --timeline: JSON lines as the command goes, of events and of samples at a steady beat. */
#pragma once

#include "benchmarks/driver.h"
#include "cli/output/report.h"

/* NULL without --timeline. Every call then does nothing. */
struct timeline;

/*
 * Before taurus_open, and after report_open_copy. The file keeps its old contents until the first
 * event, so a call that is refused loses nothing. Call timeline_free also after a failure.
 */
enum status timeline_open(struct timeline **timeline, const struct report *report, taurus_db *db,
                          struct failure *failure);

/* On any thread. */
void timeline_event(struct timeline *self, const char *event);

/* Around the warm-up, or the run: the samples between these two have what the driver measures. */
void timeline_begin_leg(struct timeline *self, struct driver *driver, bool is_warm_up);
void timeline_end_leg(struct timeline *self);

/* Writes a last sample and the event, and then nothing more. NULL for no last lines. */
void timeline_stop(struct timeline *self, const char *event);

/* STATUS_IO if a line was lost. */
enum status timeline_status(const struct timeline *self, struct failure *failure);

/* After timeline_stop, and after the database has been freed. */
void timeline_free(struct timeline *self);
