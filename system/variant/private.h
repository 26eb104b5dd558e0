/* The transaction handle that procedures get, as this variant lays it out. */
#pragma once

#include "concurrency_control/control.h"
#include "system/engine.h"

struct taurus_txn {
    const struct catalog *catalog;
    enum status error;      /* the first failure in this run, whatever the procedure makes of it */
    bool index_disagreed;   /* with its table, which was this run's conflict */
    uint32_t disagreements; /* runs in a row that have ended so */
    uint8_t *reply;         /* room for TAURUS_MAX_RESULT bytes; NULL to drop replies */
    uint32_t reply_size;
    uint32_t scans[MAX_TABLES]; /* under way, by the handle of the table */
    struct cc_txn cc;
    struct txn txn;
};

/* For a zeroed handle. Returns false when memory is short; access_set_destroy must follow anyway. */
static inline bool handle_init(taurus_txn *self, const struct engine *engine,
                               struct store_thread *thread, struct stopwatch *watch)
{
    struct txn *txn = &self->txn;
    self->catalog = &engine->catalog;
    txn->cc = &self->cc;
    txn->thread = thread;
    txn->watch = watch;
    txn->whole_rows = engine->options.whole_rows;
    txn->partitioned = variant.scheme->partitioned;
    txn->checksums_writes = engine->options.write_checksums;
    /* Now, because C forbids FOR_EACH_ACCESS even to add 0 to a null pointer. */
    return access_set_grow(&txn->set);
}

/* Returns what the procedure did. A failure of the engine's is in self->error. */
ALWAYS_INLINE taurus_status handle_run(taurus_txn *self, const struct procedure *procedure,
                                       const void *args, uint32_t size)
{
    self->error = STATUS_OK;
    self->reply_size = 0;
    return procedure->def.run(self, args, size, procedure->def.context);
}

#define MOST_DISAGREEMENTS 256

/*
 * After a conflict. An index that disagrees with its table run after run, in states that stand, will
 * never agree. `disagreed` is whether it did so in this run.
 */
static inline enum status handle_judge_conflict(taurus_txn *self, bool disagreed)
{
    self->index_disagreed = false;
    self->disagreements = disagreed ? self->disagreements + 1 : 0;
    if (self->disagreements < MOST_DISAGREEMENTS)
        return STATUS_CONFLICT;
    self->disagreements = 0;
    return FAIL(self->txn.failure, STATUS_DAMAGED,
                "a secondary index does not match its table" ADVICE
                "restore the database from a copy");
}
