/* A transaction's private writes: how the log sees them, and how they reach the rows. */
#pragma once

#include "concurrency_control/control.h"

static inline struct log_write txn_describe_write(const struct txn *txn,
                                                  const struct access *access)
{
    const struct table *table = access->table;
    uint32_t size = access->dirty_to - access->dirty_from;
    bool whole = txn->whole_rows || size == table->shape.row_size;
    return (struct log_write){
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
        .before = row_payload(table, access->row),
        .partition = LOGS_DATA && txn->partitioned ? table_partition(table, access->row->key) : 0,
    };
}

NEVER_INLINE uint16_t txn_checksum(const struct txn *txn)
{
    uint64_t sum = 0;
    FOR_EACH_ACCESS (access, txn) {
        if (access->flags & ACCESS_WRITTEN) {
            struct log_write write = txn_describe_write(txn, access);
            sum += write_hash(&write);
        }
    }
    return (uint16_t)sum;
}

ALWAYS_INLINE void txn_change_row(struct txn *txn, struct access *access)
{
    test_assert(access->dirty_from <= access->dirty_to &&
                access->dirty_to <= access->table->shape.row_size);
    cc_supersede(txn, access);
    if (access->flags & ACCESS_EXISTS)
        memcpy(row_payload(access->table, access->row) + access->dirty_from,
               access->buffer + access->dirty_from, access->dirty_to - access->dirty_from);
}
