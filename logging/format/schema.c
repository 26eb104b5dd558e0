#include "logging/format/schema.h"

#include "logging/format/digest.h"

#include <stdlib.h>

#define LEAST_COLUMN_BYTES 7

static_assert(!(TAURUS_MAX_TABLES & (TAURUS_MAX_TABLES - 1)), "the XOR of two ids is an id");

/* An index's flags on disk. Format 2 has only the first. */
enum { INDEX_UNIQUE = 1, INDEX_NOT_RAW = 2 };

uint32_t find_column(const struct table_definition *table, const char *name)
{
    for (uint32_t i = 0; i < table->column_count; i++)
        if (!strcmp(table->columns[i].name, name))
            return i;
    return NO_COLUMN;
}

void definition_clear(struct definition *def)
{
    if (def->kind != DEFINITION_INDEX)
        free(def->table.columns);
    memset(def, 0, sizeof *def);
}

bool definition_copy(struct definition *to, const struct definition *from)
{
    struct definition copy = *from;
    if (from->kind != DEFINITION_INDEX) {
        copy.table.columns = calloc(from->table.column_count + 1, sizeof(struct column));
        if (!copy.table.columns)
            return false;
        for (uint32_t i = 0; i < from->table.column_count; i++)
            copy.table.columns[i] = from->table.columns[i];
    }
    definition_clear(to);
    *to = copy;
    return true;
}

struct definition *schema_find_name(struct schema *schema, const char *name)
{
    FOR_EACH_DEFINITION (def, schema)
        if (!strcmp(def->name, name))
            return def;
    return NULL;
}

struct definition *schema_find_id(struct schema *schema, uint32_t id)
{
    FOR_EACH_DEFINITION (def, schema)
        if (def->id == id)
            return def;
    return NULL;
}

void schema_clear(struct schema *schema)
{
    while (schema->count)
        definition_clear(&schema->definitions[--schema->count]);
}

/* ---- Format 1's fingerprints ---- */

static uint64_t hash_column(const struct column *column, uint64_t seed)
{
    uint32_t fields[] = {column->type,   column->offset,       column->size,
                         column->in_key, column->zero_is_null, column->decimals};
    return checksum(column->name, strlen(column->name), checksum(fields, sizeof fields, seed));
}

static uint64_t hash_table(const struct table_definition *table)
{
    uint32_t fields[] = {table->key_size, table->row_size, partition_size(table), table->ordered};
    uint64_t hash = checksum(fields, sizeof fields, 0);
    for (uint32_t i = 0; i < table->column_count; i++)
        hash = hash_column(&table->columns[i], hash);
    return hash;
}

/* Format 1 hashed an index as an ordered table, with its entries as keys and with empty rows. */
static uint64_t hash_index(const struct schema *schema, const struct definition *index)
{
    const struct definition *table = schema_table_of(schema, index);
    uint32_t entry_size = table->table.key_size;
    for (uint32_t i = 0; i < index->index.column_count; i++)
        entry_size += schema_indexed_column(schema, index, i)->size;
    uint32_t fields[] = {entry_size, 0, partition_size(&table->table), true};
    uint64_t hash = checksum(fields, sizeof fields, name_digest(table->name));
    for (uint32_t i = 0; i < index->index.column_count; i++)
        hash = hash_column(schema_indexed_column(schema, index, i), hash);
    return hash;
}

/* Format 1 had no sequences, and no unique or descending indexes, so those must match nothing. */
uint64_t schema_fingerprint(const struct schema *schema, const struct definition *def)
{
    if (def->kind != DEFINITION_INDEX)
        return hash_table(&def->table) + (def->kind == DEFINITION_SEQUENCE);
    uint64_t novelties = def->index.unique;
    for (uint32_t i = 0; i < def->index.column_count; i++)
        novelties += def->index.columns[i].descending;
    return hash_index(schema, def) + novelties;
}

/* ---- The manifest's bytes ---- */

/* Codes a field that is no uint32_t. Encoding stores nothing, since other threads may be reading. */
#define CODE_FIELD(codec, field, most)                                                             \
    do {                                                                                           \
        uint32_t number_ = (field);                                                                \
        code_small(codec, &number_, most);                                                         \
        if (!(codec)->out)                                                                         \
            (field) = (__typeof__(field))number_;                                                  \
    } while (0)

static void code_column(struct codec *codec, struct column *column)
{
    code_text(codec, column->name, NAME_BYTES);
    code_small(codec, &column->offset, UINT32_MAX);
    code_small(codec, &column->size, UINT32_MAX);
    CODE_FIELD(codec, column->type, UINT8_MAX);
    CODE_FIELD(codec, column->in_key, UINT8_MAX);
    CODE_FIELD(codec, column->zero_is_null, UINT8_MAX);
    CODE_FIELD(codec, column->decimals, UINT8_MAX);
}

static void code_table(struct codec *codec, struct table_definition *table)
{
    code_small(codec, &table->key_size, UINT32_MAX);
    code_small(codec, &table->row_size, UINT32_MAX);
    CODE_FIELD(codec, table->ordered, 1);
    code_small(codec, &table->partition_bytes, UINT32_MAX);
    code_small(codec, &table->column_count, TAURUS_MAX_COLUMNS);
    if (!codec->out) {
        /* A count that the rest of the file cannot hold must not cost memory. */
        if (table->column_count <= decoder_left(&codec->in) / LEAST_COLUMN_BYTES)
            table->columns = calloc(table->column_count + 1, sizeof *table->columns);
        codec->in.bad |= !table->columns;
    }
    for (uint32_t i = 0; table->columns && i < table->column_count; i++)
        code_column(codec, &table->columns[i]);
}

static void code_index(struct codec *codec, struct index_definition *index)
{
    code_small(codec, &index->table, TAURUS_MAX_TABLES - 1);
    uint32_t flags = (index->unique ? INDEX_UNIQUE : 0) | (index->is_raw ? 0 : INDEX_NOT_RAW);
    code_small(codec, &flags, INDEX_UNIQUE | INDEX_NOT_RAW);
    if (!codec->out) {
        index->unique = flags & INDEX_UNIQUE;
        index->is_raw = !(flags & INDEX_NOT_RAW);
    }
    code_small(codec, &index->column_count, TAURUS_MAX_INDEX_COLUMNS);
    for (uint32_t i = 0; i < index->column_count; i++) {
        code_small(codec, &index->columns[i].column, TAURUS_MAX_COLUMNS);
        CODE_FIELD(codec, index->columns[i].descending, 1);
        CODE_FIELD(codec, index->columns[i].is_signed, 1);
    }
}

/*
 * A number follows each name. In format 1 it is the fingerprint, and in format 2 it means nothing. In both,
 * an id is the definition's position. From format 3 on, the number is the id XOR the position.
 */
void code_schema_names(struct codec *codec, struct schema *schema)
{
    code_small(codec, &schema->count, TAURUS_MAX_TABLES);
    FOR_EACH_DEFINITION (def, schema) {
        uint32_t position = schema_position(schema, def), difference = 0;
        code_text(codec, def->name, NAME_BYTES);
        if (codec->version < 3) {
            code_number(codec, &def->fingerprint, UINT64_MAX);
        } else {
            difference = def->id ^ position;
            code_small(codec, &difference, TAURUS_MAX_TABLES - 1);
        }
        if (!codec->out)
            def->id = position ^ difference;
    }
}

void code_schema_definitions(struct codec *codec, struct schema *schema)
{
    FOR_EACH_DEFINITION (def, schema) {
        CODE_FIELD(codec, def->kind, DEFINITION_INDEX);
        if (def->kind == DEFINITION_INDEX)
            code_index(codec, &def->index);
        else
            code_table(codec, &def->table);
    }
}
