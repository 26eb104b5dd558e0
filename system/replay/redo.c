#include "system/replay/redo.h"

#include "logging/replay_tag.h"
#include "platform/pause.h"

/* It stops at a write that would have to be unpacked. */
void redo_hint(taurus_hints *hints, const struct store *store, const struct record *record,
               bool changes_too)
{
    struct decoder body = decoder_over(record->body, record->body_size);
    struct log_write taken;
    struct stored_write write;
    while (decoder_left(&body) && write_take_table(&body, &taken) &&
           taken.table < store->table_count && !store->tables[taken.table]->is_packed &&
           stored_write_take_rest(&write, store, &body, &taken) == STATUS_OK)
        if (changes_too || write.kind != WRITE_BYTES)
            prefetch_row(hints, write.table, write.key, write.from, write.to - write.from);
}

/* STATUS_OK with a new placeholder, STATUS_DUPLICATE with the row there, or STATUS_NO_MEMORY. */
static enum status find_or_insert(struct table *table, const void *key, struct store_thread *thread,
                                  struct row **row)
{
    struct guard_note absent;
    struct index_insertion insertion;
    *row = table->is_tree ? NULL : table_find(table, key, &absent);
    return *row ? STATUS_DUPLICATE : table_insert(table, key, thread, row, &insertion);
}

static enum status overwrite(const struct stored_write *write, struct row *row, bool exists,
                             struct store_thread *thread)
{
    store_note_change(thread, write->table, row, false);
    if (write->table->needs_upkeep)
        return table_overwrite(write->table, row, exists, write->from, write->to, write->bytes,
                               thread);
    memcpy(row_payload(write->table, row) + write->from, write->bytes, write->to - write->from);
    return STATUS_OK;
}

static void vacate(struct table *table, struct row *row, struct store_thread *thread)
{
    store_note_change(thread, table, row, true);
    table_vacate(table, row, thread);
}

/*
 * The replay order keeps other threads away. If a log lies about that, a row is still unlinked once,
 * and a blob freed once.
 */
static enum status apply_in_order(const struct stored_write *write, struct store_thread *thread)
{
    struct table *table = write->table;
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
    if (write->kind == WRITE_DELETE && row && row_try_lock(row, ROW_PRESENT)) {
        vacate(table, row, thread);
        table_remove(table, row, false, thread);
    }
    if (write->kind == WRITE_DELETE)
        return STATUS_OK;
    bool exists = inserted != STATUS_OK;
    if (!row || (exists && table->is_packed && !row_try_lock(row, ROW_PRESENT)))
        return STATUS_DAMAGED;
    TRY(overwrite(write, row, exists, thread));
    if (!exists || table->is_packed)
        row_publish(row, ROW_PRESENT);
    return STATUS_OK;
}

static uint64_t *tag_of(const struct table *table, struct row *row)
{
    return (uint64_t *)row_payload(table, row) - 1;
}

/* Whether the rule lets a write replace the row. Once it says no, it never says yes again. */
static bool replaces(const struct redo_rule *rule, uint64_t sequence, const struct table *table,
                     struct row *row)
{
    uint64_t held = __atomic_load_n(tag_of(table, row), __ATOMIC_RELAXED) & ~REPLAY_TAG;
    return rule->replaces(sequence, held - min_u64(held, rule->base));
}

/* STATUS_DUPLICATE if the rule keeps the row, and STATUS_CONFLICT if it must be looked up again. */
static enum status try_to_lock(const struct redo_rule *rule, uint64_t sequence,
                               const struct table *table, struct row *row)
{
    uint64_t word = row_word(row);
    if (!replaces(rule, sequence, table, row))
        return STATUS_DUPLICATE;
    PAUSE("replay.locking");
    if (word & ROW_LOCKED || !row_try_lock(row, word))
        return STATUS_CONFLICT;
    /* A write leaves the word as it was, so one may have come between the look and the lock. */
    if (replaces(rule, sequence, table, row))
        return STATUS_OK;
    row_publish(row, word);
    return STATUS_DUPLICATE;
}

/*
 * Locks the write's row, which for all but a change may be a new placeholder. STATUS_DUPLICATE if the
 * rule keeps it.
 */
ALWAYS_INLINE enum status lock_by_rule(const struct stored_write *write, uint64_t sequence,
                                       const struct redo_rule *rule, struct row **row)
{
    for (unsigned steps = 0;; wait_a_little(&steps)) {
        struct guard_note absent;
        enum status status;
        if (write->kind == WRITE_BYTES) {
            *row = table_find(write->table, write->key, &absent);
            status = *row ? STATUS_DUPLICATE : STATUS_DAMAGED;
        } else {
            status = find_or_insert(write->table, write->key, rule->tombstones.thread, row);
        }
        if (status == STATUS_DUPLICATE)
            status = try_to_lock(rule, sequence, write->table, *row);
        if (status != STATUS_CONFLICT)
            return status;
    }
}

/* It leaves the tag alone, since every write that is still to come is a later one. */
enum status redo_change(const struct stored_write *write, uint64_t sequence,
                        const struct redo_rule *rule)
{
    struct row *row;
    enum status status = lock_by_rule(write, sequence, rule, &row);
    if (status != STATUS_OK)
        return status == STATUS_DUPLICATE ? STATUS_OK : status;
    uint64_t word = row_word(row) & ~(uint64_t)ROW_LOCKED;
    status =
        word & ROW_PRESENT ? overwrite(write, row, true, rule->tombstones.thread) : STATUS_DAMAGED;
    row_publish(row, word);
    return status;
}

enum status redo_replace(const struct stored_write *write, uint64_t sequence,
                         struct redo_rule *rule)
{
    struct table *table = write->table;
    struct version_log *tombstones = &rule->tombstones;
    struct store_thread *thread = tombstones->thread;
    bool deletes = write->kind == WRITE_DELETE;
    if (write->kind == WRITE_BYTES || !sequence || rule->base + sequence >= REPLAY_TAG)
        return STATUS_DAMAGED;
    if (deletes &&
        !version_log_reserve(tombstones, version_bytes(table->shape.key_size), NEED_UPKEEP))
        return STATUS_NO_MEMORY;
    struct row *row;
    enum status status = lock_by_rule(write, sequence, rule, &row);
    if (status != STATUS_OK)
        return status == STATUS_DUPLICATE ? STATUS_OK : status;
    bool exists = row_word(row) & ROW_PRESENT;
    if (!deletes)
        status = overwrite(write, row, exists, thread);
    else if (exists)
        vacate(table, row, thread);
    if (deletes)
        version_log_add_tombstone(tombstones, sequence, table, row);
    rule->highest = max_u64(rule->highest, sequence);
    __atomic_store_n(tag_of(table, row), REPLAY_TAG | (rule->base + sequence), __ATOMIC_RELAXED);
    /* Also after a failure, since other threads may be waiting for it. */
    row_publish(row, deletes ? sequence << ROW_FLAG_BITS : ROW_PRESENT);
    return status;
}

enum status redo_apply(struct store_thread *thread, const struct record *record,
                       struct redo_rule *rule, struct stored_write *write)
{
    for (struct decoder body = decoder_over(record->body, record->body_size);
         decoder_left(&body);) {
        TRY(stored_write_take(write, thread->store, &body));
        if (!table_is_index(write->table))
            TRY(rule ? redo_replace(write, record->sequence, rule) : apply_in_order(write, thread));
    }
    return STATUS_OK;
}
