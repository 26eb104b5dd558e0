#include "cli/output/csv.h"

#include "cli/output/report.h"
#include "cli/output/text.h"
#include "cli/output/unnamed.h"
#include "cli/signals.h"
#include "logging/volume.h"
#include "platform/clock.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>
#include <unistd.h>

/* The headings of the bytes that no column names. */
#define UNNAMED_KEY "(key)"
#define UNNAMED_ROW "(row)"

struct export
{
    FILE *out;
    const taurus_table_def *def;
    const struct csv_style *style;
    struct unnamed key, row;
    bool line_begun;
    struct csv_tally tally;
};

static bool is_shown(const taurus_column *column, const struct csv_style *style)
{
    return style->every_byte || column->name[0] != '_';
}

/* Percent-encodes all but letters, digits, _, and a . or a - that does not come first. */
static struct csv_name encode(const char *name)
{
    struct csv_name encoded = {""};
    for (const char *c = name; *c; c++) {
        bool plain = isalnum((unsigned char)*c) || *c == '_' || (c > name && strchr(".-", *c));
        text_append(encoded.text, sizeof encoded.text, plain ? "%c" : "%%%02X", (unsigned char)*c);
    }
    return encoded;
}

struct csv_name csv_file_name(const taurus_db *db, taurus_table table)
{
    const char *own = taurus_table_info(db, table)->name;
    uint32_t namesakes = 0;
    for (taurus_table earlier = 0; earlier < table; earlier++) {
        const taurus_table_def *def = taurus_table_info(db, earlier);
        namesakes += def && strcasecmp(def->name, own) == 0;
    }
    struct csv_name name = encode(own);
    if (namesakes)
        text_append(name.text, sizeof name.text, "~%" PRIu32, namesakes + 1);
    return name;
}

/* Spreadsheets may drop white space in front of it. */
static bool is_formula(const char *text, size_t size)
{
    size_t at = 0;
    while (at < size && strchr(" \t\r\n", text[at]))
        at++;
    return at < size && strchr("=+-@", text[at]);
}

static void put_text(struct export *export, const char *text, size_t size)
{
    FILE *out = export->out;
    bool formula = is_formula(text, size);
    bool escaped = formula && export->style->spreadsheet;
    export->tally.formulas += formula;
    bool quoted = size == 0; /* an empty field is null */
    for (size_t i = 0; i < size; i++)
        quoted |= text[i] == '"' || text[i] == ',' || text[i] == '\r' || text[i] == '\n';
    /* Some spreadsheets also split at these, and the rest could then be a formula. */
    quoted |= export->style->spreadsheet && size > 0 &&
              (memchr(text, ';', size) || memchr(text, '\t', size));
    if (!quoted) {
        if (escaped)
            putc_unlocked('\'', out);
        fwrite(text, 1, size, out);
        return;
    }
    fputs(escaped ? "\"'" : "\"", out);
    for (size_t i = 0; i < size; i++) {
        if (text[i] == '"')
            putc_unlocked('"', out);
        putc_unlocked(text[i], out);
    }
    putc_unlocked('"', out);
}

static void put_hex(FILE *out, const uint8_t *bytes, size_t size)
{
    static const char digits[] = "0123456789abcdef";
    if (size == 0)
        fputs("\"\"", out);
    for (size_t i = 0; i < size; i++) {
        putc_unlocked(digits[bytes[i] >> 4], out);
        putc_unlocked(digits[bytes[i] & 15], out);
    }
}

static void put_integer(FILE *out, const taurus_column *column, const uint8_t *bytes)
{
    uint64_t value = 0;
    if (column->in_key)
        value = taurus_get_key(bytes, column->size);
    else
        memcpy(&value, bytes, column->size);
    uint64_t sign = UINT64_C(1) << (8 * column->size - 1);
    if (column->type == TAURUS_INT && (value & sign)) {
        putc_unlocked('-', out);
        value = 2 * sign - value;
    }
    if (column->decimals == 0) {
        fprintf(out, "%" PRIu64, value);
        return;
    }
    char digits[UINT8_MAX + 2]; /* with zeros in front, so that one comes before the point */
    int count = snprintf(digits, sizeof digits, "%0*" PRIu64, column->decimals + 1, value);
    int whole = count - column->decimals;
    fprintf(out, "%.*s.%s", whole, digits, digits + whole);
}

static taurus_value value_at(const uint8_t *bytes)
{
    taurus_value value;
    memcpy(&value, bytes, sizeof value);
    return value;
}

static void put_value(struct export *export, const taurus_column *column, const uint8_t *bytes)
{
    if (column->type == TAURUS_STRING || column->type == TAURUS_BLOB) {
        taurus_value value = value_at(bytes);
        if (column->zero_is_null && value.size == 0)
            return;
        if (column->type == TAURUS_STRING)
            put_text(export, value.data, value.size);
        else
            put_hex(export->out, value.data, value.size);
        return;
    }
    if (column->zero_is_null && bytes[0] == 0 && memcmp(bytes, bytes + 1, column->size - 1) == 0)
        return;
    if (column->type == TAURUS_TEXT)
        put_text(export, (const char *)bytes, strnlen((const char *)bytes, column->size));
    else if (column->type == TAURUS_BYTES)
        put_hex(export->out, bytes, column->size);
    else
        put_integer(export->out, column, bytes);
}

static void put_heading(struct export *export, const char *name)
{
    struct csv_name encoded = encode(name);
    bool harmless = text_is_printable(name) && !is_formula(name, strlen(name)) &&
                    strcmp(name, UNNAMED_KEY) != 0 && strcmp(name, UNNAMED_ROW) != 0;
    const char *heading = harmless ? name : encoded.text;
    put_text(export, heading, strlen(heading));
}

static void begin_field(struct export *export)
{
    if (export->line_begun)
        putc_unlocked(',', export->out);
    export->line_begun = true;
}

static void put_unnamed(struct export *export, const struct unnamed *unnamed, bool is_header,
                        const uint8_t *bytes)
{
    if (!unnamed->matters)
        return;
    begin_field(export);
    if (is_header)
        fputs(unnamed->in_key ? UNNAMED_KEY : UNNAMED_ROW, export->out);
    else if (unnamed->varies)
        put_hex(export->out, value_at(bytes).data, value_at(bytes).size);
    else
        for (uint32_t i = 0; i < unnamed->count; i++)
            put_hex(export->out, bytes + unnamed->offsets[i], 1);
}

/* With no key, the header. */
static bool put_line(void *context, const void *key, const void *row)
{
    struct export *export = context;
    export->line_begun = false;
    put_unnamed(export, &export->key, !key, key);
    for (uint32_t i = 0; i < export->def->column_count; i++) {
        const taurus_column *column = &export->def->columns[i];
        if (!is_shown(column, export->style))
            continue;
        begin_field(export);
        if (key)
            put_value(export, column,
                      (const uint8_t *)(column->in_key ? key : row) + column->offset);
        else
            put_heading(export, column->name);
    }
    put_unnamed(export, &export->row, !key, row);
    fputs("\r\n", export->out);
    export->tally.rows += key != NULL;
    return !ferror(export->out);
}

enum status csv_open_dir(const char *path, struct io_dir **dir, struct failure *failure)
{
    struct file_system *fs = real_file_system();
    *dir = NULL;
    int error = io_make_parents(fs, path);
    if (error)
        return fail_io(failure, "create the directory", path, -error);
    TRY(make_and_open_dir(fs, path, NULL, dir, failure));
    error = access(path, W_OK | X_OK) == 0 ? fs->restrict_to(*dir, NULL) : -errno;
    return error ? fail_io(failure, "write to", path, -error) : STATUS_OK;
}

bool csv_shows_table(const taurus_table_def *def, const struct csv_style *style)
{
    for (uint32_t i = 0; i < def->column_count; i++)
        if (is_shown(&def->columns[i], style))
            return true;
    return style->every_byte;
}

/* A new file of the I/O seam's, which gives it its permissions, behind a stream. */
struct sink {
    struct io_file *file;
    uint64_t size;
};

static ssize_t append(void *cookie, const char *bytes, size_t size)
{
    struct sink *sink = cookie;
    int error = io_write(sink->file, bytes, size, sink->size);
    sink->size += size;
    errno = -error;
    return error ? 0 : (ssize_t)size;
}

static enum status write_rows(taurus_db *db, taurus_table table, struct export *export,
                              struct sink *sink, const char *path, struct failure *failure)
{
    export->out = fopencookie(sink, "w", (cookie_io_functions_t){.write = append});
    if (!export->out)
        return fail_memory(failure, "a dump");
    put_line(export, NULL, NULL);
    enum status status = engine_status(db, taurus_each_row(db, table, put_line, export), failure);
    if (status == STATUS_OK)
        status = stream_status(export->out, path, failure);
    (void)fclose(export->out); /* it has been flushed */
    int error = status == STATUS_OK ? sink->file->io->sync(sink->file) : 0;
    return error ? fail_io(failure, "write", path, -error) : status;
}

static enum status write_and_rename(taurus_db *db, taurus_table table, struct export *export,
                                    const struct path *partial, const struct path *path,
                                    struct failure *failure)
{
    struct io_dir *dir = path->dir;
    struct sink sink = {0};
    int error = io_open(dir, path_name(partial), IO_CREATE, &sink.file);
    if (error)
        return fail_io(failure, "write", path->text, -error);
    enum status status = write_rows(db, table, export, &sink, path->text, failure);
    sink.file->io->close(sink.file);
    if (status == STATUS_OK && (error = dir->fs->rename(dir, path_name(partial), path_name(path))))
        status = fail_io(failure, "write", path->text, -error);
    if (status != STATUS_OK)
        (void)dir->fs->remove(dir, path_name(partial));
    return status;
}

static enum status write_file(taurus_db *db, taurus_table table, struct export *export,
                              struct failure *failure)
{
    struct io_dir *dir = export->style->dir;
    struct csv_name name = csv_file_name(db, table);
    struct path path, partial; /* the latter has a name that nobody else has */
    if (strlen(dir->path) + strlen(name.text) >= MAX_DIR_PATH)
        return fail_io(failure, "write to", dir->path, ENAMETOOLONG);
    path_set(&path, dir, "%s.csv", name.text);
    path_set(&partial, dir, "%s.csv.%" PRIx64 ".part", name.text, clock_now_ns());
    if (export->style->every_byte) {
        TRY(unnamed_find(db, table, true, &export->key, failure));
        TRY(unnamed_find(db, table, false, &export->row, failure));
    }
    signals_remove_when_ended(partial.text);
    enum status status = write_and_rename(db, table, export, &partial, &path, failure);
    signals_remove_when_ended(NULL);
    return status;
}

enum status csv_write_table(taurus_db *db, taurus_table table, const struct csv_style *style,
                            struct csv_tally *tally, struct failure *failure)
{
    struct export export = {.def = taurus_table_info(db, table), .style = style};
    enum status status = write_file(db, table, &export, failure);
    free(export.key.offsets);
    free(export.row.offsets);
    *tally = export.tally;
    return status;
}
