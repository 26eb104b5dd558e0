#include "system/redo.h"

/* The table that it names, or NULL. */
static struct table *take_write(const struct store *store, struct cursor *body,
                                struct log_write *write)
{
    if (!write_take_table(body, write) || write->table >= store->table_count)
        return NULL;
    struct table *table = store->tables[write->table];
    write->key_size = table->shape.key_size;
    write->row_size = table->shape.row_size;
    return write_take_rest(body, write) ? table : NULL;
}

void redo_hint(taurus_hints *hints, const struct store *store, const struct record *record)
{
    struct cursor body = cursor_over(record->body, record->body_size);
    struct log_write write;
    for (struct table *table; cursor_left(&body) && (table = take_write(store, &body, &write));)
        prefetch_row(hints, table, write.key, write.offset, write.size);
}

/* STATUS_OK with a new placeholder, STATUS_DUPLICATE with the row there, or STATUS_NO_MEMORY. */
static enum status find_or_insert(struct table *table, const void *key, struct store_thread *thread,
                                  struct row **row)
{
    struct guard_note absent;
    struct index_insertion insertion;
    *row = table->shape.ordered ? NULL : table_find(table, key, &absent);
    return *row ? STATUS_DUPLICATE : table_insert(table, key, thread, row, &insertion);
}

/* The replay order keeps other threads away. If a log lies about that, a row is unlinked once. */
static enum status apply_in_order(struct table *table, const struct log_write *write,
                                  struct store_thread *thread)
{
    struct guard_note absent;
    struct row *row;
    enum status inserted = STATUS_DUPLICATE;
    if (write->kind == WRITE_ROW)
        inserted = find_or_insert(table, write->key, thread, &row);
    else
        row = table_find(table, write->key, &absent);
    if (inserted == STATUS_NO_MEMORY)
        return STATUS_NO_MEMORY;

    /* A transaction that inserts a key and deletes it again logs just the delete. */
    if (write->kind == WRITE_DELETE && row && row_try_lock(row, ROW_PRESENT))
        table_remove(table, row, false, thread);
    if (write->kind == WRITE_DELETE)
        return STATUS_OK;
    if (!row)
        return STATUS_DAMAGED;
    memcpy(row_payload(table, row) + write->offset, write->bytes, write->size);
    if (inserted == STATUS_OK)
        row_publish(row, ROW_PRESENT);
    return STATUS_OK;
}

static enum status apply_if_highest(struct table *table, const struct log_write *write,
                                    uint64_t sequence, struct store_thread *thread)
{
    if (write->kind == WRITE_BYTES || !sequence)
        return STATUS_DAMAGED;
    struct row *row;
    enum status status = find_or_insert(table, write->key, thread, &row);
    if (status == STATUS_NO_MEMORY)
        return status;
    for (unsigned steps = 0; status == STATUS_DUPLICATE; wait_a_little(&steps)) {
        uint64_t word = row_word(row);
        if (word >> ROW_FLAG_BITS > sequence)
            return STATUS_OK;
        if (!(word & ROW_LOCKED) && row_try_lock(row, word))
            break;
    }
    memcpy(row_payload(table, row), write->bytes, write->size);
    row_publish(row, sequence << ROW_FLAG_BITS | (write->kind == WRITE_ROW ? ROW_PRESENT : 0));
    return STATUS_OK;
}

enum status redo_apply(struct store_thread *thread, const struct record *record, bool highest_wins)
{
    for (struct cursor body = cursor_over(record->body, record->body_size); cursor_left(&body);) {
        struct log_write write;
        struct table *table = take_write(thread->store, &body, &write);
        if (!table)
            return STATUS_DAMAGED;
        TRY(highest_wins ? apply_if_highest(table, &write, record->sequence, thread)
                         : apply_in_order(table, &write, thread));
    }
    return STATUS_OK;
}

static bool forget_sequence(void *context, struct table *table, struct row *row)
{
    uint64_t word = row_word(row);
    if (!(word & ROW_PRESENT))
        table_remove(table, row, false, context);
    else if (word != ROW_PRESENT)
        row_publish(row, ROW_PRESENT);
    return true;
}

static enum status forget_part(void *context, uint32_t part, uint32_t parts,
                               struct failure *failure)
{
    struct store *store = context;
    struct store_thread *thread = store_attach(store);
    if (!thread)
        return fail_memory(failure, "replay");
    store_enter(thread);
    for (uint32_t i = 0; i < store->table_count; i++)
        store_each_row(store->tables[i], part, parts, forget_sequence, thread);
    store_leave(thread);
    store_detach(thread);
    return STATUS_OK;
}

enum status redo_forget_sequences(struct store *store, uint32_t threads, struct failure *failure)
{
    return run_in_parallel(threads, forget_part, store, failure);
}
