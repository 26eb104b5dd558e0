/* Bulk loading: rows go straight into the tables, in parallel, with no locks and no log. */
#include "system/db.h"

#define SECTION_ROWS 1024 /* in one critical section */

struct load {
    taurus_db *db;
    const struct loader *loader;
    const void *params;
    size_t size;
    _Atomic uint64_t digest;
};

struct taurus_loading {
    taurus_db *db;
    struct store_thread *thread;
    uint64_t digest, rows;
    enum status status; /* the first failure, whatever the loader makes of it */
    struct failure *failure;
};

enum status db_load_row(struct table *table, const void *key, const void *payload,
                        struct store_thread *thread)
{
    struct index_insertion insertion;
    struct row *row;
    enum status status = table_insert(table, key, thread, &row, &insertion);
    if (status == STATUS_NO_MEMORY)
        return status;
    uint64_t word = status == STATUS_OK ? 0 : row_word(row);
    if (status == STATUS_DUPLICATE && /* but a tombstone may be taken over */
        (word & (ROW_PRESENT | ROW_LOCKED) || !row_try_lock(row, word)))
        return status;
    if (table->shape.row_size)
        memcpy(row_payload(table, row), payload, table->shape.row_size);
    row_publish(row, word | ROW_PRESENT);
    return STATUS_OK;
}

static enum status load_row(taurus_loading *loading, taurus_table table, const void *key,
                            const void *row)
{
    const struct catalog *catalog = &loading->db->catalog;
    const struct table_entry *entry;
    TRY(catalog_table(catalog, table, &entry, loading->failure));
    enum status status = db_load_row(entry->table, key, row, loading->thread);
    for (uint32_t i = entry->next_index; i && status == STATUS_OK;
         i = catalog->tables[i].next_index) {
        uint8_t index_key[MAX_KEY];
        catalog_index_key(&catalog->tables[i], key, row, index_key);
        status = db_load_row(catalog->tables[i].table, index_key, "", loading->thread);
    }
    if (status == STATUS_DUPLICATE)
        return FAIL(loading->failure, status, "the loader gave table '%s' a duplicate key",
                    entry->name);
    if (status != STATUS_OK)
        return store_fail_memory(&loading->db->store, "the rows being loaded", loading->failure);
    loading->digest += row_digest(entry, key, row);
    return STATUS_OK;
}

static void count_rows(taurus_loading *loading)
{
    atomic_fetch_add_explicit(&loading->db->counters.loaded_rows, loading->rows,
                              memory_order_relaxed);
    loading->rows = 0;
}

taurus_status taurus_load_row(taurus_loading *loading, taurus_table table, const void *key,
                              const void *row)
{
    if (loading->status != STATUS_OK)
        return (taurus_status)loading->status;
    enum status status = load_row(loading, table, key, row);
    if (status != STATUS_DUPLICATE)
        loading->status = status;
    if (status == STATUS_OK && ++loading->rows == SECTION_ROWS) {
        count_rows(loading);
        store_leave(loading->thread);
        store_enter(loading->thread);
    }
    return (taurus_status)status;
}

static enum status load_part(void *context, uint32_t part, uint32_t parts, struct failure *failure)
{
    struct load *load = context;
    const taurus_loader_def *def = &load->loader->def;
    taurus_loading loading = {load->db, store_attach(&load->db->store), .failure = failure};
    if (!loading.thread)
        return fail_memory(failure, "a loader");
    failure->status = STATUS_OK;
    store_enter(loading.thread);
    taurus_status status = def->run(&loading, load->params, load->size, part, parts, def->context);
    store_leave(loading.thread);
    store_detach(loading.thread);
    count_rows(&loading);
    atomic_fetch_add_explicit(&load->digest, loading.digest, memory_order_relaxed);
    TRY(loading.status);
    if (status == TAURUS_OK || (enum status)status == failure->status)
        return (enum status)status;
    return FAIL(failure, (enum status)status, "loader '%s' failed: %s", def->name,
                taurus_status_name(status));
}

enum status db_reload(taurus_db *db, struct failure *failure)
{
    const struct manifest *manifest = &db->manifest;
    const struct named *wanted = &manifest->loader;
    struct load load = {db, NULL, manifest->loader_params.bytes, manifest->loader_params.size, 0};
    for (uint32_t i = 0; i < db->catalog.loader_count; i++) {
        const struct loader *loader = &db->catalog.loaders[i];
        if (!strcmp(loader->name, wanted->name) && loader->def.version == wanted->number)
            load.loader = loader;
    }
    if (!load.loader)
        return FAIL(failure, STATUS_INVALID,
                    "the database needs version %llu of loader '%s', which is not defined" ADVICE
                    "keep it "
                    "defined until there has been a checkpoint",
                    (unsigned long long)wanted->number, wanted->name);
    TRY(run_in_parallel(db->threads, load_part, &load, failure));
    if (counter_get(&load.digest) != manifest->loader_digest)
        return FAIL(failure, STATUS_DAMAGED,
                    "loader '%s' no longer makes the rows that %s/" MANIFEST_NAME " records; open "
                    "the database with the program that made it",
                    wanted->name, db->volume.dirs[0]->path);
    return STATUS_OK;
}

static bool is_untouched(const taurus_db *db)
{
    for (uint32_t i = 0; i < db->logs.count; i++)
        if (log_next_lsn(&db->logs.logs[i]))
            return false;
    return db->manifest.base == BASE_EMPTY && db->manifest.incarnation_count == 1;
}

static enum status run_load(struct load *load, struct failure *failure)
{
    taurus_db *db = load->db;
    struct manifest *manifest = &db->manifest;
    uint64_t start_ns = clock_now_ns();
    TRY(run_in_parallel(db->threads, load_part, load, failure));
    counter_add(&db->counters.load_ns, clock_now_ns() - start_ns);
    if (!db->writable)
        return STATUS_OK;
    if (!load->loader->def.repeatable || load->size > MAX_BLOB_BYTES || !is_untouched(db))
        return db_checkpoint(db, failure);
    if (!blob_set(&manifest->loader_params, load->params, load->size))
        return fail_memory(failure, "the manifest");
    manifest->base = BASE_LOADER;
    memcpy(manifest->loader.name, load->loader->name, NAME_BYTES);
    manifest->loader.number = load->loader->def.version;
    manifest->loader_digest = counter_get(&load->digest);
    return db_publish(db, failure);
}

static enum status load(taurus_db *db, const char *name, const void *params, size_t size,
                        struct failure *failure)
{
    TRY(db_expect(db, DB_OPEN, "taurus_load", failure));
    TRY(db_expect_quiet(db, "taurus_load", failure));
    TRY(first_failure_get(&db->logs.failure, failure));
    if (db->options.mode == MODE_READ_ONLY)
        return FAIL(failure, STATUS_INVALID, "the database is open read-only, so it cannot load");
    struct load job = {db, NULL, params, size, 0};
    for (uint32_t i = 0; name && i < db->catalog.loader_count; i++) {
        const struct loader *loader = &db->catalog.loaders[i];
        if (!strcmp(loader->name, name) &&
            (!job.loader || loader->def.version > job.loader->def.version))
            job.loader = loader;
    }
    if (!job.loader)
        return FAIL(failure, STATUS_INVALID,
                    "unknown loader '%s'" ADVICE "define it before taurus_open", name ? name : "");

    pthread_mutex_lock(&db->checkpointer.mutex);
    enum status status = run_load(&job, failure);
    /* Rows that are not durable must never be built on, or reach a checkpoint. */
    if (status != STATUS_OK)
        log_set_fail(&db->logs, failure);
    db->checkpointer.covered.elapsed_ns = clock_now_ns(); /* loading is not time in arrears */
    pthread_mutex_unlock(&db->checkpointer.mutex);
    return status;
}

taurus_status taurus_load(taurus_db *db, const char *loader, const void *params, size_t size)
{
    struct failure failure;
    return db_report(db, load(db, loader, params, size, &failure), &failure);
}
