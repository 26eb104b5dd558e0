#include "cli/output/schema.h"

#include "cli/output/text.h"

#define LIST_WIDTH 80
#define ITEM_BYTES (TAURUS_MAX_NAME + 64)

static const char *const type_names[] = {
    [TAURUS_BYTES] = "bytes", [TAURUS_TEXT] = "text",     [TAURUS_INT] = "int",
    [TAURUS_UINT] = "uint",   [TAURUS_STRING] = "string", [TAURUS_BLOB] = "blob"};

static bool is_described(const struct job *job)
{
    return engine_stat(job->db, "format_version") > 1;
}

enum status schema_check(struct job *job)
{
    TRY(job_status(job, taurus_probe(job->db)));
    return is_described(job) ? job_status(job, taurus_define_stored(job->db)) : STATUS_OK;
}

static void append(struct job *job, json_t *array, json_t *item)
{
    job->report.incomplete |= json_array_append_new(array, item) != 0;
}

static json_t *size_or_null(uint32_t size)
{
    return size == TAURUS_VARYING ? json_null() : json_integer(size);
}

static json_t *describe_columns(struct job *job, const taurus_table_def *def)
{
    json_t *columns = json_array();
    for (uint32_t i = 0; i < def->column_count; i++) {
        const taurus_column *column = &def->columns[i];
        bool varies = column->type == TAURUS_STRING || column->type == TAURUS_BLOB;
        assert((size_t)column->type < COUNT_OF(type_names));
        append(job, columns,
               json_pack("{so ss sb sI so sb si}", "name", any_text(column->name), "type",
                         type_names[column->type], "in_key", column->in_key, "offset",
                         (json_int_t)column->offset, "size",
                         size_or_null(varies ? TAURUS_VARYING : column->size), "zero_is_null",
                         column->zero_is_null, "decimals", column->decimals));
    }
    return columns;
}

static json_t *describe_indexes(struct job *job, taurus_table table)
{
    json_t *indexes = json_array();
    for (taurus_table handle = 0; handle < taurus_table_count(job->db); handle++) {
        const taurus_index_def *def = taurus_index_info(job->db, handle);
        if (!def || def->table != table)
            continue;
        json_t *columns = json_array();
        for (uint32_t i = 0; i < def->column_count; i++)
            append(job, columns,
                   json_pack("{so sb}", "name", any_text(def->columns[i].name), "descending",
                             def->columns[i].descending));
        append(job, indexes,
               json_pack("{so sb so}", "name", any_text(def->name), "unique", def->unique,
                         "columns", columns));
    }
    return indexes;
}

enum status schema_report(struct job *job)
{
    TRY(schema_check(job));
    if (!is_described(job)) {
        report_note(&job->report, "format version 1 does not describe its tables; they are listed "
                                  "once this release has opened the database for writing");
        report_set(&job->report, "tables", json_null());
        return STATUS_OK;
    }
    json_t *tables = json_array();
    for (taurus_table table = 0; table < taurus_table_count(job->db); table++) {
        const taurus_table_def *def = taurus_table_info(job->db, table);
        if (def)
            append(job, tables,
                   json_pack("{so sb so so so so}", "name", any_text(def->name), "ordered",
                             def->ordered, "key_size", size_or_null(def->key_size), "row_size",
                             size_or_null(def->row_size), "columns", describe_columns(job, def),
                             "indexes", describe_indexes(job, table)));
    }
    report_set(&job->report, "tables", tables);
    return STATUS_OK;
}

static bool holds(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

/* "id uint(8) in the key" for a table's column, and "id descending" for an index's. */
static void name_column(const json_t *column, char item[ITEM_BYTES])
{
    snprintf(item, ITEM_BYTES, "%s", text_at(column, "name"));
    if (json_object_get(column, "type"))
        text_append(item, ITEM_BYTES, " %s", text_at(column, "type"));
    if (json_is_number(json_object_get(column, "size")))
        text_append(item, ITEM_BYTES, "(%.0f)", number_at(column, "size"));
    text_append(item, ITEM_BYTES, "%s%s", holds(column, "in_key") ? " in the key" : "",
                holds(column, "descending") ? " descending" : "");
}

/* Prints the lead and then the owner's columns, on as many lines as they take. */
static void print_columns(FILE *out, const char *lead, const json_t *owner)
{
    const json_t *columns = json_object_get(owner, "columns");
    char line[LIST_WIDTH + 2 * ITEM_BYTES], item[ITEM_BYTES];
    snprintf(line, sizeof line, "  %s:%s", lead, json_array_size(columns) ? "" : " none");
    for (size_t i = 0; i < json_array_size(columns); i++) {
        name_column(json_array_get(columns, i), item);
        if (i > 0 && strlen(line) + strlen(item) > LIST_WIDTH) {
            print_line(out, "", "%s", line);
            snprintf(line, sizeof line, "   ");
        }
        text_append(line, sizeof line, " %s%s", item, i + 1 < json_array_size(columns) ? "," : "");
    }
    print_line(out, "", "%s", line);
}

static struct figure size_at(const json_t *table, const char *key)
{
    struct figure figure = {"any length"};
    if (json_is_number(json_object_get(table, key)))
        snprintf(figure.text, sizeof figure.text, "%.0f byte%s", number_at(table, key),
                 plural(number_at(table, key)));
    return figure;
}

void schema_print(FILE *out, const json_t *values)
{
    const json_t *tables = json_object_get(values, "tables");
    if (json_array_size(tables) == 0)
        print_line(out, "tables", "%s", json_is_null(tables) ? "not described" : "none");
    for (size_t i = 0; i < json_array_size(tables); i++) {
        const json_t *table = json_array_get(tables, i);
        print_line(out, i == 0 ? "tables" : "", "%s: %s, keys of %s, rows of %s",
                   text_at(table, "name"), holds(table, "ordered") ? "ordered" : "hashed",
                   size_at(table, "key_size").text, size_at(table, "row_size").text);
        print_columns(out, "columns", table);
        const json_t *indexes = json_object_get(table, "indexes");
        for (size_t j = 0; j < json_array_size(indexes); j++) {
            const json_t *index = json_array_get(indexes, j);
            char lead[ITEM_BYTES];
            snprintf(lead, sizeof lead, "%sindex %s", holds(index, "unique") ? "unique " : "",
                     text_at(index, "name"));
            print_columns(out, lead, index);
        }
    }
}
