#include "system/catalog/catalog.h"

#include "logging/format/digest.h"

#include <stdlib.h>

uint64_t catalog_row_digest(const struct table_entry *entry, const void *key, const void *payload)
{
    return row_digest(entry->name_hash, key, entry->shape.key_size, payload, entry->shape.row_size);
}

const struct loader *catalog_loader(const struct catalog *catalog, const char *name,
                                    uint64_t version)
{
    const struct loader *found = NULL;
    for (const struct loader *loader = catalog->loaders;
         loader < catalog->loaders + catalog->loader_count; loader++) {
        bool better = version == NEWEST_VERSION ? !found || loader->def.version > found->def.version
                                                : loader->def.version == version;
        if (better && !strcmp(loader->name, name))
            found = loader;
    }
    return found;
}

void catalog_destroy(struct catalog *catalog)
{
    for (uint32_t i = 0; i < catalog->table_count; i++)
        free((void *)catalog->tables[i].def.columns);
}

void catalog_index_key(const struct table_entry *index, const uint8_t *key, const uint8_t *row,
                       uint8_t *index_key)
{
    for (uint32_t i = 0; i < index->column_count; i++) {
        const taurus_column *column = index->columns[i];
        const uint8_t *from = (column->in_key ? key : row) + column->offset;
        bool swap = !column->in_key && column->type >= TAURUS_INT;
        for (uint32_t at = 0; at < column->size; at++)
            *index_key++ = from[swap ? column->size - 1 - at : at];
    }
    memcpy(index_key, key, index->shape.key_size - index->prefix_size);
}

/* Of all that the stored rows depend on. */
static uint64_t fingerprint(const struct catalog *catalog, const struct table_entry *entry)
{
    const struct table_shape *shape = &entry->shape;
    uint64_t hash =
        shape_fingerprint(shape->key_size, shape->row_size, shape->partition_size, shape->ordered,
                          entry->is_index ? catalog->tables[entry->parent].name_hash : 0);
    for (uint32_t i = 0; i < entry->def.column_count; i++)
        hash = column_fingerprint(&entry->def.columns[i], hash);
    for (uint32_t i = 0; i < entry->column_count; i++)
        hash = column_fingerprint(entry->columns[i], hash);
    return hash;
}

static enum status make_table(struct table_entry *entry, struct store *store,
                              struct failure *failure)
{
    entry->table = store_add_table(store, entry->shape);
    return entry->table ? STATUS_OK : store_fail_memory(store, "a table's index", failure);
}

static enum status bind_stored_table(struct catalog *catalog, const struct named *stored,
                                     struct store *store, struct failure *failure)
{
    for (uint32_t i = 0; i < catalog->table_count; i++) {
        struct table_entry *entry = &catalog->tables[i];
        if (strcmp(entry->name, stored->name) != 0 || entry->table)
            continue;
        if (fingerprint(catalog, entry) != stored->number)
            return FAIL(failure, STATUS_INVALID,
                        "%s '%s' has changed since the database was made" ADVICE
                        "define it as it was, and "
                        "give the new shape a new name",
                        entry->is_index ? "index" : "table", entry->name);
        return make_table(entry, store, failure);
    }
    return FAIL(failure, STATUS_INVALID,
                "the database has a table or index '%s' that is not defined" ADVICE
                "define it as it was",
                stored->name);
}

static void add_named(struct named *list, uint32_t *count, const char *name, uint64_t number)
{
    memcpy(list[*count].name, name, NAME_BYTES);
    list[(*count)++].number = number;
}

static enum status bind_tables(struct catalog *catalog, struct manifest *manifest,
                               struct store *store, struct failure *failure)
{
    uint32_t stored = manifest->table_count;
    for (uint32_t id = 0; id < stored; id++)
        TRY(bind_stored_table(catalog, &manifest->tables[id], store, failure));
    for (uint32_t i = 0; i < catalog->table_count; i++) {
        struct table_entry *entry = &catalog->tables[i];
        if (entry->table)
            continue;
        if (entry->is_index && catalog->tables[entry->parent].table->id < stored)
            return FAIL(failure, STATUS_INVALID,
                        "index '%s' is new, but table '%s' is not" ADVICE
                        "an index must be made with its "
                        "table",
                        entry->name, catalog->tables[entry->parent].name);
        TRY(make_table(entry, store, failure));
        add_named(manifest->tables, &manifest->table_count, entry->name,
                  fingerprint(catalog, entry));
    }
    return STATUS_OK;
}

enum status catalog_bind(struct catalog *catalog, struct manifest *manifest, struct store *store,
                         struct failure *failure)
{
    for (uint32_t i = 0; i < catalog->procedure_count; i++) {
        struct procedure *procedure = &catalog->procedures[i];
        uint32_t id = 0;
        while (id < manifest->procedure_count &&
               (strcmp(manifest->procedures[id].name, procedure->name) != 0 ||
                manifest->procedures[id].number != procedure->def.version))
            id++;
        if (id == MAX_PROCEDURES)
            return FAIL(failure, STATUS_INVALID,
                        "procedure '%s' is too many: a database takes %d versions in its life",
                        procedure->name, MAX_PROCEDURES);
        if (id == manifest->procedure_count)
            add_named(manifest->procedures, &manifest->procedure_count, procedure->name,
                      procedure->def.version);
        procedure->id = id;
        catalog->by_id[id] = procedure;
    }
    return bind_tables(catalog, manifest, store, failure);
}
