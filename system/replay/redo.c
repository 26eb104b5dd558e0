#include "system/replay/redo.h"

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

/* Locks the key's row, a new placeholder if need be. STATUS_DUPLICATE if the rule keeps it. */
static enum status lock_to_replace(struct table *table, const void *key, uint64_t sequence,
                                   apply_rule_fn *rule, struct store_thread *thread,
                                   struct row **row)
{
    for (unsigned steps = 0;; wait_a_little(&steps)) {
        enum status status = find_or_insert(table, key, thread, row);
        if (status != STATUS_DUPLICATE)
            return status;
        uint64_t word = row_word(*row);
        if (!rule(sequence, version_time(word)))
            return STATUS_DUPLICATE;
        if (!(word & ROW_LOCKED) && row_try_lock(*row, word))
            return STATUS_OK;
    }
}

static enum status apply_by_rule(struct table *table, const struct log_write *write,
                                 uint64_t sequence, apply_rule_fn *rule,
                                 struct version_log *tombstones)
{
    bool deletes = write->kind == WRITE_DELETE;
    if (write->kind == WRITE_BYTES || !sequence)
        return STATUS_DAMAGED;
    if (deletes && !version_log_reserve(tombstones, version_bytes(write->key_size), NEED_UPKEEP))
        return STATUS_NO_MEMORY;
    struct row *row;
    enum status status =
        lock_to_replace(table, write->key, sequence, rule, tombstones->thread, &row);
    if (status != STATUS_OK)
        return status == STATUS_DUPLICATE ? STATUS_OK : status;
    memcpy(row_payload(table, row), write->bytes, write->size);
    if (deletes)
        memcpy(version_log_add(tombstones, write->key_size, sequence, table)->bytes, write->key,
               write->key_size);
    row_publish(row, sequence << ROW_FLAG_BITS | (deletes ? 0 : ROW_PRESENT));
    return STATUS_OK;
}

enum status redo_apply(struct store_thread *thread, const struct record *record,
                       apply_rule_fn *rule, struct version_log *tombstones)
{
    for (struct cursor body = cursor_over(record->body, record->body_size); cursor_left(&body);) {
        struct log_write write;
        struct table *table = take_write(thread->store, &body, &write);
        if (!table)
            return STATUS_DAMAGED;
        TRY(rule ? apply_by_rule(table, &write, record->sequence, rule, tombstones)
                 : apply_in_order(table, &write, thread));
    }
    return STATUS_OK;
}

static bool forget_sequence(void *context, struct table *table, struct row *row)
{
    (void)context, (void)table;
    uint64_t word = row_word(row);
    assert(word & ROW_PRESENT);
    if (word != ROW_PRESENT)
        row_publish(row, ROW_PRESENT);
    return true;
}

struct forgetting {
    struct store *store;
    struct slab_walk walks[MAX_TABLES];
};

static enum status forget_part(void *context, uint32_t part, uint32_t parts,
                               struct failure *failure)
{
    (void)part, (void)parts, (void)failure;
    struct forgetting *job = context;
    for (uint32_t i = 0; i < job->store->table_count; i++)
        store_each_row(job->store->tables[i], &job->walks[i], forget_sequence, NULL);
    return STATUS_OK;
}

enum status redo_forget_sequences(struct store *store, uint32_t threads, struct failure *failure)
{
    struct forgetting job = {.store = store};
    for (uint32_t i = 0; i < store->table_count; i++)
        slab_walk_start(&job.walks[i], &store->tables[i]->rows);
    return run_in_parallel(threads, forget_part, &job, failure);
}
