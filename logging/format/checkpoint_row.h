/*
 * The rows of a checkpoint. A BLOCK_ROWS block holds whole rows, one after another, of any tables:
 *
 *   1 byte   the table's id
 *   the key, and then the row, in the table's sizes
 *
 * If a table's keys or rows vary in length, each of the two comes after a varint of its size, and the
 * row is packed (packed_row.h). Version 1 also has rows for the entries of secondary indexes.
 *
 * The blocks of an increment hold writes instead, as a data record does (record.h).
 */
#pragma once

#include "logging/format/record.h"

/* These take a WRITE_ROW with all its sizes. The first stops where the row's bytes go. */
static inline uint8_t *checkpoint_row_put_key(uint8_t *to, const struct log_write *row)
{
    assert(row->table <= UINT8_MAX);
    *to++ = (uint8_t)row->table;
    to = write_put_key(to, row);
    return row->packed ? varint_put(to, row->row_size) : to;
}

static inline uint64_t checkpoint_row_size(const struct log_write *row)
{
    return write_size(row) - varint_size((uint64_t)row->table << 2) + 1;
}

/* In the place of write_take_table. write_take_rest follows. */
static inline bool checkpoint_row_take_table(struct decoder *rows, struct log_write *row)
{
    const uint8_t *table = decoder_take(rows, 1);
    row->kind = WRITE_ROW;
    row->table = table ? *table : 0;
    return table;
}
