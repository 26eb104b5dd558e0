/* A transaction's private writes: how the log sees them, and how they reach the rows. */
#pragma once

#include "concurrency_control/control.h"
#include "concurrency_control/upkeep.h"
#include "logging/format/packed_row.h"

/* For a whole row, all but the dirty range comes from the row itself, which must then be locked. */
NEVER_INLINE enum status txn_pack_write(struct txn *txn, const struct access *access,
                                        struct log_write *write)
{
    const uint32_t *blobs = access->table->shape.blobs;
    struct slice key = table_key_bytes(access->table, write->key);
    write->packed = true;
    write->key = key.data;
    write->key_size = (uint32_t)key.size;
    if (write->kind == WRITE_DELETE)
        return STATUS_OK;
    uint32_t from = access->dirty_from, to = access->dirty_to;
    uint32_t start = write->kind == WRITE_ROW ? 0 : from;
    uint32_t end = write->kind == WRITE_ROW ? write->row_size : to;
    uint64_t size = packed_size(blobs, write->before, start, from) +
                    packed_size(blobs, access->buffer, from, to) +
                    packed_size(blobs, write->before, to, end);
    uint8_t *bytes = access_set_allocate(&txn->set, size);
    if (!bytes)
        return fail_memory(txn->failure, "a log record");
    write->bytes = bytes;
    write->offset = start;
    write->size = write->row_size = (uint32_t)size;
    bytes = packed_put(bytes, blobs, write->before, start, from);
    packed_put(packed_put(bytes, blobs, access->buffer, from, to), blobs, write->before, to, end);
    return STATUS_OK;
}

static inline enum status txn_describe_write(struct txn *txn, const struct access *access,
                                             struct log_write *write)
{
    const struct table *table = access->table;
    uint32_t size = access->dirty_to - access->dirty_from;
    bool whole = txn->whole_rows || size == table->shape.row_size;
    *write = (struct log_write){
        .kind = !(access->flags & ACCESS_EXISTS) ? WRITE_DELETE
                : whole                          ? WRITE_ROW
                                                 : WRITE_BYTES,
        .table = table->id,
        .key_size = table->shape.key_size,
        .row_size = table->shape.row_size,
        .offset = access->dirty_from,
        .size = size,
        .key = access->row->key,
        .bytes = access->buffer + access->dirty_from,
        .before = access_original(access),
        .partition = LOGS_DATA && txn->partitioned ? table_partition(table, access->row->key) : 0,
    };
    return UNLIKELY(table->is_packed) ? txn_pack_write(txn, access, write) : STATUS_OK;
}

/* Whether the record will take the bytes around the dirty range from the row itself. */
static inline bool txn_write_reads_row(const struct access *access, const struct log_write *write)
{
    return write->kind == WRITE_ROW && write->size < write->row_size && !access->view;
}

NEVER_INLINE enum status txn_checksum(struct txn *txn, uint16_t *checksum)
{
    uint64_t sum = 0;
    FOR_EACH_ACCESS (access, txn) {
        if (access->flags & (ACCESS_WRITTEN | ACCESS_INSTALLED)) {
            struct log_write write;
            TRY(txn_describe_write(txn, access, &write));
            sum += write_hash(&write);
        }
    }
    *checksum = (uint16_t)sum;
    return STATUS_OK;
}

ALWAYS_INLINE void txn_change_row(struct txn *txn, const struct access *access)
{
    struct row_write write = access_write(access);
    install_write(txn->thread, cc_history(txn), &write, access->row);
}

/*
 * Drops the entries that a row no longer has, once it is stamped and while it is still locked. Whoever
 * finds one gone must depend on this transaction, so the row's slot goes into the entry's guard.
 */
NEVER_INLINE void txn_drop_old_entries(struct txn *txn, const struct access *access)
{
    const struct upkeep *upkeep = upkeep_of(access);
    for (const struct entry_claim *claim = upkeep->claims; claim; claim = claim->next) {
        if (!claim->entry.data || claim == upkeep->current[claim->index->position])
            continue;
        uint64_t *slot = access->slot; /* mutant: dropped-entry-slot */
        /* No version ever had an entry that the transaction both made and gave up. */
        struct history history = claim->is_new ? NO_HISTORY : cc_history(txn);
        install_drop_entry(txn->thread, history, claim->index, claim->entry, slot);
    }
}
