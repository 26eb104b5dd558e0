#include "system/variant/replayer.h"

#include "concurrency_control/replay.h"
#include "platform/memory.h"
#include "system/stored_write.h"
#include "system/variant/private.h"

#include <stdlib.h>

struct replayer {
    struct stopwatch stopwatch; /* always off */
    struct stored_write write;
    taurus_txn handle;
};

struct replayer *replayer_new(struct engine *engine, struct store_thread *thread)
{
    assert(LOGS_COMMANDS);
    struct replayer *self = memory_lines(sizeof *self);
    if (!self)
        return NULL;
    if (!handle_init(&self->handle, engine, thread, &self->stopwatch)) {
        replayer_free(self);
        return NULL;
    }
    self->handle.txn.replaying = true;
    cc_replay_attach(&self->handle.txn, engine->control);
    return self;
}

void replayer_free(struct replayer *self)
{
    if (!self)
        return;
    handle_destroy(&self->handle);
    free(self->write.unpacked);
    free(self);
}

void replayer_enter(struct replayer *self, uint64_t horizon)
{
    cc_replay_enter(&self->handle.txn, horizon);
}

void replayer_leave(struct replayer *self)
{
    cc_replay_leave(&self->handle.txn);
}

void replayer_finish(struct replayer *self)
{
    cc_replay_finish(&self->handle.txn);
}

ALWAYS_INLINE enum status attempt(taurus_txn *handle, const struct procedure *procedure,
                                  const struct command_body *command)
{
    struct txn *txn = &handle->txn;
    handle_begin(handle, TXN_RUNNING);
    taurus_status outcome =
        procedure->def.run(handle, command->args, command->args_size, procedure->def.context);
    TRY(handle->error);
    if (UNLIKELY(handle->has_lent) && outcome == TAURUS_OK)
        TRY(indexes_settle(handle));
    TRY(cc_replay_confirm(txn));
    /* A data record has no name. It may only delete rows that its transaction had inserted. */
    if (UNLIKELY(outcome != TAURUS_OK || (!txn->write_count && procedure->def.name)))
        return FAIL(txn->failure, STATUS_INVALID, "it now gives '%s', and writes nothing",
                    taurus_status_name(outcome));
    return replay_commit(txn, command);
}

enum status replayer_run(struct replayer *self, const struct procedure *procedure,
                         const struct command_body *command, uint64_t sequence,
                         struct failure *failure)
{
    taurus_txn *handle = &self->handle;
    struct txn *txn = &handle->txn;
    txn->failure = failure;
    TRY(cc_replay_begin(txn, sequence));
    /* A conflict over a row is with a commit or a collection that is under way, and so passes. */
    for (unsigned steps = 0;; wait_a_little(&steps)) {
        enum status status = attempt(handle, procedure, command);
        replay_release(txn);
        if (LIKELY(status != STATUS_CONFLICT))
            return status;
    }
}

static taurus_status redo_writes(taurus_txn *txn, const void *body, size_t size, void *context)
{
    struct stored_write *write = context;
    struct decoder writes = decoder_over(body, size);
    enum status status = STATUS_OK;
    while (status == STATUS_OK && decoder_left(&writes)) {
        status = stored_write_take(write, txn->txn.thread->store, &writes);
        if (status == STATUS_NO_MEMORY)
            status = fail_memory(txn->txn.failure, "a record's rows");
        else if (status == STATUS_OK)
            status = table_is_index(write->table)
                         ? STATUS_DAMAGED
                         : handle_redo(txn, write->table, write->kind, write->key, write->from,
                                       write->to, write->bytes);
    }
    return (taurus_status)(txn->error = status);
}

/* It takes the path of a command, so that it leaves the old versions that earlier readers need. */
enum status replayer_redo(struct replayer *self, const struct record *record,
                          struct failure *failure)
{
    struct procedure redo = {.def = {.run = redo_writes, .context = &self->write}};
    struct command_body body = {.args_size = record->body_size, .args = record->body};
    return replayer_run(self, &redo, &body, record->sequence, failure);
}
