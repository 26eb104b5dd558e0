/*
 * A schema lists the definitions of tables, sequences and indexes. There are two while a database opens:
 * the manifest's says what is stored, and the catalog's says what the program has defined. Both have this
 * one form. The public structs are translated to it, and the layout of rows in memory is derived from it.
 *
 * A definition has a name and an id. The name matches a program's definition with a stored one. The id
 * names it in logs, in checkpoints and in the store, and never changes. A dropped definition's id may go to a
 * new one at a later opening, because the checkpoint that makes a drop durable leaves no file with that id.
 * The program knows a definition by its handle, which is just its position in the catalog's schema.
 *
 * In a sound schema, an index comes after its table, and no two definitions share a name or an id.
 */
#pragma once

#include "logging/format/codec.h"
#include "system/taurus.h"

#define NO_ID UINT32_MAX
#define NO_COLUMN UINT32_MAX

struct column {
    char name[NAME_BYTES];
    taurus_type type;
    uint32_t offset, size;
    bool in_key, zero_is_null;
    uint8_t decimals;
};

struct table_definition {
    uint32_t key_size, row_size; /* either may be TAURUS_VARYING */
    uint32_t partition_bytes;    /* 0 for the whole key */
    bool ordered;
    uint64_t expected_rows; /* the program's estimate, which is not stored */
    uint32_t column_count;
    struct column *columns; /* the schema owns them */
};

struct indexed_column {
    uint32_t column; /* its position among the table's columns */
    bool descending, is_signed;
};

struct index_definition {
    uint32_t table; /* the position of its table in the same schema */
    bool unique;
    /*
     * An index that formats 1 and 2 wrote is raw: all bytes of a TEXT column count, an INT column may
     * sort as unsigned, and taurus_scan compares its bounds with the encoded entries. The commands in
     * the logs saw it so, and it stays raw until they have been replayed. A program's is never raw.
     */
    bool is_raw;
    uint32_t column_count;
    struct indexed_column columns[TAURUS_MAX_INDEX_COLUMNS];
};

/* These numbers are on disk. */
enum definition_kind {
    DEFINITION_UNKNOWN, /* format 1 kept only a fingerprint */
    DEFINITION_TABLE,
    DEFINITION_SEQUENCE,
    DEFINITION_INDEX,
    DEFINITION_DROPPED, /* never stored: the program wants whatever has this name gone */
};

struct definition {
    char name[NAME_BYTES];
    uint32_t id; /* in the catalog, it is NO_ID until the database opens */
    enum definition_kind kind;
    uint64_t fingerprint; /* of DEFINITION_UNKNOWN */
    union {
        struct table_definition table; /* for every kind but DEFINITION_INDEX */
        struct index_definition index;
    };
};

struct schema {
    uint32_t count;
    struct definition definitions[TAURUS_MAX_TABLES];
};

#define FOR_EACH_DEFINITION(def, schema)                                                           \
    for (__auto_type def = (schema)->definitions; (def) < (schema)->definitions + (schema)->count; \
         (def)++)

/* ---- Columns and tables ---- */

static inline bool column_is_value(const struct column *column)
{
    return column->type == TAURUS_STRING || column->type == TAURUS_BLOB;
}

static inline bool column_is_integer(const struct column *column)
{
    return column->type == TAURUS_INT || column->type == TAURUS_UINT;
}

static inline bool columns_overlap(const struct column *a, const struct column *b)
{
    return a->in_key == b->in_key && a->offset < b->offset + b->size &&
           b->offset < a->offset + a->size;
}

static inline bool same_but_for_name(const struct column *a, const struct column *b)
{
    return a->type == b->type && a->offset == b->offset && a->size == b->size &&
           a->in_key == b->in_key && a->zero_is_null == b->zero_is_null &&
           a->decimals == b->decimals;
}

/* The bytes that a key or a row takes, given its key_size or row_size. */
static inline uint32_t fixed_size(uint32_t defined)
{
    return defined == TAURUS_VARYING ? (uint32_t)sizeof(taurus_value) : defined;
}

/* How many leading bytes of a key name its partition. */
static inline uint32_t partition_size(const struct table_definition *table)
{
    return table->partition_bytes ? table->partition_bytes : table->key_size;
}

/* Returns the position of the table's column that has this name, or NO_COLUMN. */
uint32_t find_column(const struct table_definition *table, const char *name);

/* ---- Definitions ---- */

/* Makes `to`, which may be zeroed, a copy with columns of its own. Returns false when memory is short. */
bool definition_copy(struct definition *to, const struct definition *from);

/* Frees its columns, and zeroes it. */
void definition_clear(struct definition *def);

static inline uint32_t schema_position(const struct schema *schema, const struct definition *def)
{
    return (uint32_t)(def - schema->definitions);
}

static inline const struct definition *schema_table_of(const struct schema *schema,
                                                       const struct definition *index)
{
    assert(index->kind == DEFINITION_INDEX);
    return &schema->definitions[index->index.table];
}

/* The table's column that is column `i` of the index. */
static inline const struct column *schema_indexed_column(const struct schema *schema,
                                                         const struct definition *index, uint32_t i)
{
    return &schema_table_of(schema, index)->table.columns[index->index.columns[i].column];
}

/* Returns the definition that has this name, or NULL. */
struct definition *schema_find_name(struct schema *schema, const char *name);

/* Returns the definition that has this id, or NULL. */
struct definition *schema_find_id(struct schema *schema, uint32_t id);

/* Frees the columns, and leaves the schema empty. */
void schema_clear(struct schema *schema);

/* ---- On disk ---- */

/* What format 1 stored in the place of that definition. */
uint64_t schema_fingerprint(const struct schema *schema, const struct definition *def);

/*
 * A manifest has its schema in two pieces: the names, and from format 2 on the definitions. To decode,
 * the schema must be zeroed. A decoded schema is not yet known to be sound.
 */
void code_schema_names(struct codec *codec, struct schema *schema);
void code_schema_definitions(struct codec *codec, struct schema *schema);
