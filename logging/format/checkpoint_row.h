/*
 * The rows of a checkpoint. A BLOCK_ROWS block holds whole rows, one after another, of any tables:
 *
 *   1 byte   the table's id
 *   the key, and then the row, in the table's sizes
 */
#pragma once

#include "logging/format/bytes.h"

struct checkpoint_row {
    uint32_t table, key_size, row_size;
    const uint8_t *key, *payload;
};

static inline uint64_t checkpoint_row_size(uint32_t key_size, uint32_t row_size)
{
    return UINT64_C(1) + key_size + row_size;
}

static inline void checkpoint_row_put(uint8_t *to, const struct checkpoint_row *row)
{
    assert(row->table <= UINT8_MAX);
    *to++ = (uint8_t)row->table;
    memcpy(mempcpy(to, row->key, row->key_size), row->payload, row->row_size);
}

/*
 * A row is taken in two steps, because its sizes are its table's: the first sets `table`, the caller
 * sets the sizes, and the second sets `key` and `payload`. Each returns false if the block has ended.
 */
static inline bool checkpoint_row_take_table(struct cursor *rows, struct checkpoint_row *row)
{
    const uint8_t *table = cursor_take(rows, 1);
    row->table = table ? *table : 0;
    return table;
}

static inline bool checkpoint_row_take_rest(struct cursor *rows, struct checkpoint_row *row)
{
    row->key = cursor_take(rows, row->key_size);
    row->payload = cursor_take(rows, row->row_size);
    return !rows->bad;
}
