/*
 * Takes the recovered tables from their stored definitions to the program's. It changes memory alone.
 * The checkpoint that follows makes it durable, so a crash leaves the old database or the new.
 */
#include "storage/reshape.h"
#include "storage/secondary.h"
#include "system/catalog/catalog.h"
#include "system/catalog/shape.h"

#include <stdlib.h>

struct migration {
    struct catalog *catalog;
    struct manifest *manifest;
    struct store *store;
    struct store_thread *thread;
    uint32_t threads;
    taurus_table handles[MAX_TABLES]; /* by id; NO_HANDLE for those to drop */
    bool changed;
    struct failure *failure;
};

static void drop_tables(struct migration *self)
{
    struct catalog *catalog = self->catalog;
    memset(self->handles, 0xff, sizeof self->handles);
    for (taurus_table handle = 0; handle < catalog->table_count; handle++) {
        if (catalog->definitions[handle].kind == DEFINITION_DROPPED)
            catalog->in_use[handle] = catalog->tables[handle].table = NULL;
        else
            self->handles[catalog->tables[handle].table->id] = handle;
    }
    for (uint32_t id = 0; id < self->store->table_count; id++) {
        struct table *table = self->store->tables[id];
        table->next_index = NULL;
        table->index_count = 0;
        table->needs_upkeep = table->shape.blobs;
        if (self->handles[id] == NO_HANDLE) {
            table_discard(table, self->thread);
            self->changed = true;
        } else if (table->parent) {
            table_attach_index(table->parent, table);
        }
    }
}

static enum status check_new_column(const struct migration *self, const struct table_entry *entry,
                                    const struct new_column *planned)
{
    const taurus_column *column = planned->column;
    uint32_t end = (uint32_t)min_u64(column->offset + column->size, entry->table->shape.row_size);
    if (column->offset >= end || (planned->add && planned->add->overwrites) ||
        table_has_zeros(entry->table, column->offset, end))
        return STATUS_OK;
    return FAIL(
        self->failure, STATUS_INVALID,
        "rows of table '%s' have bytes that are not zero where its new column '%s' lies" ADVICE
        "to keep them, %s. Only if they mean nothing, as with a struct's padding, destroy "
        "them with taurus_add_column_overwriting",
        entry->name, column->name,
        column_is_value(column) ? "put the STRING or BLOB after the end of the old row"
                                : "leave the column in the definition, and remove the "
                                  "call of taurus_add_column");
}

static enum status widen(struct migration *self, taurus_table handle)
{
    const struct table_entry *entry = &self->catalog->tables[handle];
    for (uint32_t i = 0; i < entry->new_column_count; i++)
        TRY(check_new_column(self, entry, &entry->new_columns[i]));
    struct column_fill *fills = calloc(entry->new_column_count + 1, sizeof *fills);
    for (uint32_t i = 0; fills && i < entry->new_column_count; i++) {
        const struct new_column *planned = &entry->new_columns[i];
        fills[i] = (struct column_fill){
            planned->column->offset, planned->column->size,
            column_is_value(planned->column) ? (const void *)&planned->fill : planned->fill.data};
    }
    struct table_shape shape;
    store_release_spare(self->thread);
    enum status status = fills && shape_of(self->catalog->definitions, handle, entry->name, &shape)
                             ? table_widen(entry->table, &shape, fills, entry->new_column_count,
                                           self->store, self->threads, self->failure)
                             : fail_memory(self->failure, "a new column");
    free(fills);
    self->changed = true;
    return status;
}

/*
 * Gives a raw index today's form, if that is another. No log may then hold commands that saw the old
 * one. Uniqueness is not checked, since the rows that it had must all stay.
 */
static enum status renew_index(struct migration *self, taurus_table handle)
{
    const struct table_entry *entry = &self->catalog->tables[handle];
    if (!self->manifest->definitions[entry->table->id].is_raw)
        return STATUS_OK;
    struct table_shape shape;
    if (!shape_of(self->catalog->definitions, handle, entry->name, &shape))
        return fail_memory(self->failure, "an index");
    if (!shape.encodes_bounds)
        return STATUS_OK;
    self->changed = true;
    return table_rebuild_index(entry->table, &shape, self->thread, self->threads, self->failure);
}

static enum status build_index(struct migration *self, taurus_table handle)
{
    struct catalog *catalog = self->catalog;
    struct table *index = catalog->tables[handle].table;
    table_attach_index(catalog->tables[catalog->definitions[handle].parent].table, index);
    TRY(table_fill_index(index, self->store, self->threads, self->failure));
    catalog->in_use[handle] = index;
    self->changed = true;
    return secondary_check_unique(index, self->failure);
}

/* The tables keep their order, and those after one that is dropped move up. */
static enum status describe_in_manifest(struct migration *self)
{
    struct manifest *manifest = self->manifest;
    while (manifest->table_count)
        definition_clear(&manifest->definitions[--manifest->table_count]);
    for (uint32_t id = 0; id < self->store->table_count; id++) {
        struct table *table = self->store->tables[id];
        if (self->handles[id] == NO_HANDLE)
            continue;
        struct definition *stored = &manifest->definitions[manifest->table_count];
        if (!definition_copy(stored, &self->catalog->definitions[self->handles[id]]))
            return fail_memory(self->failure, "the manifest");
        table->number = manifest->table_count++;
        stored->parent = table->parent ? table->parent->number : 0;
        manifest->tables[table->number] = (struct named){0};
        memcpy(manifest->tables[table->number].name, table->shape.name, NAME_BYTES);
    }
    return STATUS_OK;
}

static enum status migrate(struct migration *self)
{
    struct catalog *catalog = self->catalog;
    for (taurus_table handle = 0; handle < catalog->table_count; handle++)
        if (catalog->definitions[handle].kind == DEFINITION_INDEX &&
            !catalog->tables[handle].is_new)
            TRY(renew_index(self, handle));
    drop_tables(self);
    for (taurus_table handle = 0; handle < catalog->table_count; handle++)
        if (catalog->tables[handle].table && catalog->tables[handle].grows)
            TRY(widen(self, handle));
    for (taurus_table handle = 0; handle < catalog->table_count; handle++)
        if (catalog->tables[handle].table && !catalog->in_use[handle])
            TRY(build_index(self, handle));
    return describe_in_manifest(self);
}

enum status catalog_migrate(struct catalog *catalog, struct manifest *manifest, struct store *store,
                            uint32_t threads, bool *needs_checkpoint, struct failure *failure)
{
    struct migration self = {catalog, manifest,          store, store_attach(store),
                             threads, .failure = failure};
    if (!self.thread)
        return fail_memory(failure, "the tables");
    enum status status = migrate(&self);
    store_detach(self.thread);
    *needs_checkpoint = self.changed;
    return status;
}
