#include "system/catalog/catalog.h"

#include "logging/format/digest.h"

#include <stdlib.h>

/* A row with values counts as a chain of pieces: its bytes up to a slice, that value, and so on. */
uint64_t catalog_row_digest(const struct catalog *catalog, taurus_table handle, const void *key,
                            const void *payload)
{
    const struct table *table = catalog->tables[handle];
    const struct table_shape *shape = &table->shape;
    const uint8_t *row = payload;
    struct slice bytes = table_key_bytes(table, key);
    uint64_t hash = catalog->name_digests[handle];
    uint32_t at = 0;
    for (const uint32_t *offset = shape->blobs; offset && *offset != NO_MORE_SLICES; offset++) {
        struct slice value = slice_at(row + *offset);
        hash = checksum(value.data, value.size, checksum(row + at, *offset - at, hash));
        at = *offset + sizeof value;
    }
    return row_digest(hash, bytes.data, (uint32_t)bytes.size, at ? row + at : row,
                      shape->row_size - at);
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
    for (uint32_t i = 0; i < catalog->schema.count; i++) {
        free(catalog->public_definitions[i]);
        free(catalog->widenings[i].columns);
    }
    schema_clear(&catalog->schema);
    for (uint32_t i = 0; i < catalog->change_count; i++)
        fill_clear(&catalog->changes[i].fill);
    free(catalog->changes);
}

enum status catalog_fail_handle(const struct catalog *catalog, taurus_table handle,
                                struct failure *failure)
{
    if (handle >= catalog->schema.count)
        return FAIL(failure, STATUS_INVALID, "unknown table %u; %u are defined", handle,
                    catalog->schema.count);
    const struct definition *def = &catalog->schema.definitions[handle];
    if (def->kind == DEFINITION_DROPPED)
        return FAIL(failure, STATUS_INVALID, "'%s' has been dropped", def->name);
    bool awaits_migration = def->id != NO_ID && !catalog->indexes[handle];
    return FAIL(failure, STATUS_INVALID, "'%s' is an index, which can only be scanned%s", def->name,
                awaits_migration ? " once it is built" : "");
}

enum status catalog_check_key(const struct table *table, const void *key, struct failure *failure)
{
    struct slice bytes = slice_at(key);
    if (bytes.size > TAURUS_MAX_VARYING_KEY)
        return FAIL(failure, STATUS_INVALID,
                    "a key of %zu bytes is too long for table '%s'; the limit is %d", bytes.size,
                    table->shape.name, TAURUS_MAX_VARYING_KEY);
    if (!bytes.data)
        return FAIL(failure, STATUS_INVALID, "a key for table '%s' has a size and no data",
                    table->shape.name);
    return STATUS_OK;
}

enum status catalog_check_values(const struct table *table, const uint8_t *row,
                                 struct failure *failure)
{
    size_t total = 0;
    FOR_EACH_SLICE(offset, table->shape.blobs, 0U, NO_MORE_SLICES)
    {
        struct slice value = slice_at(row + *offset);
        if (value.size > TAURUS_MAX_VALUES - total)
            return FAIL(failure, STATUS_INVALID,
                        "a value of %zu bytes is too long for table '%s'; the limit is %d for all "
                        "of a row's values together",
                        value.size, table->shape.name, TAURUS_MAX_VALUES);
        if (!value.data)
            return FAIL(failure, STATUS_INVALID, "a value for table '%s' has a size and no data",
                        table->shape.name);
        total += value.size;
    }
    return STATUS_OK;
}
