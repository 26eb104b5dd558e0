#include "cli/csv.h"

#include "cli/report.h"
#include "cli/signals.h"
#include "platform/clock.h"
#include "platform/io.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

struct export
{
    FILE *out;
    const taurus_table_def *def;
    bool spreadsheet;
    struct csv_tally tally;
};

static bool is_shown(const taurus_column *column)
{
    return column->name[0] != '_';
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
    size = strnlen(text, size);
    bool formula = is_formula(text, size);
    bool escaped = formula && export->spreadsheet;
    export->tally.formulas += formula;
    bool quoted = size == 0; /* an empty field is null */
    for (size_t i = 0; i < size; i++)
        quoted |= text[i] == '"' || text[i] == ',' || text[i] == '\r' || text[i] == '\n';
    /* Some spreadsheets also split at these, and the rest could then be a formula. */
    quoted |= export->spreadsheet && (memchr(text, ';', size) || memchr(text, '\t', size));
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
    char digits[UINT8_MAX + 1];
    unsigned count = 0;
    for (; value > 0 || count <= column->decimals; value /= 10)
        digits[count++] = (char)('0' + value % 10);
    while (count > 0) {
        if (count-- == column->decimals)
            putc_unlocked('.', out);
        putc_unlocked(digits[count], out);
    }
}

static void put_value(struct export *export, const taurus_column *column, const uint8_t *bytes)
{
    if (column->zero_is_null && bytes[0] == 0 && memcmp(bytes, bytes + 1, column->size - 1) == 0)
        return;
    if (column->type == TAURUS_TEXT)
        put_text(export, (const char *)bytes, column->size);
    else if (column->type == TAURUS_BYTES)
        put_hex(export->out, bytes, column->size);
    else
        put_integer(export->out, column, bytes);
}

/* With no key, the header. */
static bool put_line(void *context, const void *key, const void *row)
{
    struct export *export = context;
    bool first = true;
    for (uint32_t i = 0; i < export->def->column_count; i++) {
        const taurus_column *column = &export->def->columns[i];
        if (!is_shown(column))
            continue;
        if (!first)
            putc_unlocked(',', export->out);
        first = false;
        if (key)
            put_value(export, column,
                      (const uint8_t *)(column->in_key ? key : row) + column->offset);
        else
            put_text(export, column->name, strlen(column->name));
    }
    fputs("\r\n", export->out);
    export->tally.rows += key != NULL;
    return !ferror(export->out);
}

enum status csv_make_dir(const char *dir, struct failure *failure)
{
    int result = io_make_dirs(real_file_system(), dir);
    if (result != 0)
        return fail_io(failure, "make the directory", dir, -result);
    return access(dir, W_OK | X_OK) == 0 ? STATUS_OK : fail_io(failure, "write to", dir, errno);
}

bool csv_has_columns(const taurus_table_def *def)
{
    for (uint32_t i = 0; i < def->column_count; i++)
        if (is_shown(&def->columns[i]))
            return true;
    return false;
}

static enum status write_and_rename(taurus_db *db, taurus_table table, struct export *export,
                                    const char *partial, const char *path, struct failure *failure)
{
    export->out = fopen(partial, "wx");
    if (!export->out)
        return fail_io(failure, "write", path, errno);
    put_line(export, NULL, NULL);
    enum status status = engine_status(db, taurus_each_row(db, table, put_line, export), failure);
    if (status == STATUS_OK)
        status = stream_status(export->out, path, failure);
    if (fclose(export->out) != 0 && status == STATUS_OK)
        status = fail_io(failure, "write", path, errno);
    if (status == STATUS_OK && rename(partial, path) != 0)
        status = fail_io(failure, "write", path, errno);
    if (status != STATUS_OK)
        unlink(partial);
    return status;
}

enum status csv_write_table(taurus_db *db, taurus_table table, const char *dir, bool spreadsheet,
                            struct csv_tally *tally, struct failure *failure)
{
    struct export export = {.def = taurus_table_info(db, table), .spreadsheet = spreadsheet};
    char path[MAX_PATH];
    char partial[MAX_PATH + 32]; /* a name that nobody else has */
    if (snprintf(path, sizeof path, "%s/%s.csv", dir, export.def->name) >= MAX_PATH)
        return fail_io(failure, "write to", dir, ENAMETOOLONG);
    snprintf(partial, sizeof partial, "%s.%" PRIx64 ".part", path, clock_now_ns());
    signals_remove_when_ended(partial);
    enum status status = write_and_rename(db, table, &export, partial, path, failure);
    signals_remove_when_ended(NULL);
    *tally = export.tally;
    return status;
}
