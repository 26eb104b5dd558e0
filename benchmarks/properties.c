#include "benchmarks/properties.h"

#include "platform/charset.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#define MAX_ORIGIN 512
#define MAX_UNIT_BYTES 3 /* of one UTF-16 unit in UTF-8 */

/* A place in a text that ends with a NUL and holds no other. */
struct reader {
    const char *at;
    const char *name;
    size_t line;
};

/* An item's three texts share one block, which starts with its name. */
static enum status append(struct properties *properties, const char *name, const char *value,
                          const char *origin, struct failure *failure)
{
    size_t count = properties->count;
    if ((count & (count - 1)) == 0) { /* the array is full at each power of two */
        struct setting *items = realloc(properties->items, max_u64(2 * count, 1) * sizeof *items);
        if (!items)
            return fail_memory(failure, "the settings");
        properties->items = items;
    }
    char *block = malloc(strlen(name) + strlen(value) + strlen(origin) + 3);
    if (!block)
        return fail_memory(failure, "the settings");
    char *own_value = stpcpy(block, name) + 1;
    char *own_origin = stpcpy(own_value, value) + 1;
    stpcpy(own_origin, origin);
    properties->items[properties->count++] =
        (struct setting){.name = block, .value = own_value, .origin = own_origin, .property = true};
    return STATUS_OK;
}

/*
 * Copies a file to `text`, which is all zeros. A file with UTF-16's byte-order mark is converted to
 * UTF-8. Any other keeps its bytes, so that its comments may be in any encoding.
 */
static enum status decode(const char *name, const void *bytes, size_t size, char *text,
                          size_t capacity, struct failure *failure)
{
    uint16_t mark = 0;
    if (size >= sizeof mark)
        memcpy(&mark, bytes, sizeof mark);
    size_t length = size;
    if (mark == 0xfeff || mark == 0xfffe) {
        struct converted done = charset_convert("UTF-16", bytes, size, "UTF-8", text, capacity - 1);
        if (done.read < size)
            return FAIL(failure, STATUS_INVALID,
                        "%s is not plain text: its UTF-16 cannot be read past byte %zu" ADVICE
                        "save it as UTF-8",
                        name, done.read);
        length = done.written;
    } else if (size > 0) {
        memcpy(text, bytes, size);
    }
    if (strlen(text) < length)
        return FAIL(failure, STATUS_INVALID,
                    "%s is not plain text: it holds NUL bytes" ADVICE "save it as UTF-8", name);
    if (length > 0 && text[length - 1] == '\x1a') /* the Ctrl-Z with which DOS ends a file */
        text[length - 1] = '\0';
    return STATUS_OK;
}

static bool at_line_end(const struct reader *reader)
{
    return *reader->at == '\0' || *reader->at == '\n' || *reader->at == '\r';
}

static void next_line(struct reader *reader)
{
    reader->at += strcspn(reader->at, "\r\n");
    reader->at += *reader->at == '\r';
    reader->at += *reader->at == '\n';
    reader->line++;
}

/* The length of the blank at text, or 0. Pasted and joined files bring the last two kinds. */
static size_t blank_length(const char *text)
{
    if (*text == ' ' || *text == '\t' || *text == '\f')
        return 1;
    if (strncmp(text, "\xc2\xa0", 2) == 0) /* no-break space */
        return 2;
    return strncmp(text, "\xef\xbb\xbf", 3) == 0 ? 3 : 0; /* byte-order mark */
}

static const char *skip_blanks(const char *text)
{
    for (size_t length; (length = blank_length(text)) > 0;)
        text += length;
    return text;
}

/* Copies a line and those that continue it. Other escapes stay as they are. */
static void join_lines(struct reader *reader, char *to)
{
    while (!at_line_end(reader)) {
        if (*reader->at == '\\') {
            reader->at++;
            if (at_line_end(reader)) {
                next_line(reader);
                reader->at = skip_blanks(reader->at);
                continue;
            }
            *to++ = '\\';
        }
        *to++ = *reader->at++;
    }
    *to = '\0';
}

/* Translates what follows a backslash. Returns false for a bad \u. */
static bool unescape(const char **from, char **to)
{
    static const char letters[] = "tnrf", meanings[] = "\t\n\r\f";
    char letter = *(*from)++;
    if (letter != 'u') {
        const char *known = strchr(letters, letter);
        *(*to)++ = *(known ? &meanings[known - letters] : &letter);
        return true;
    }
    char digits[5] = {0};
    memcpy(digits, *from, strnlen(*from, 4));
    wchar_t unit = (wchar_t)strtoul(digits, NULL, 16);
    if (strspn(digits, "0123456789abcdefABCDEF") != 4 || unit == 0)
        return false;
    *from += 4;
    if (unit >= 0xd800 && unit < 0xe000) /* half of a surrogate pair, which no setting needs */
        unit = 0xfffd;
    *to += charset_convert("WCHAR_T", &unit, sizeof unit, "UTF-8", *to, MAX_UNIT_BYTES).written;
    return true;
}

/* Copies a key, or a value without its last blanks. Returns where it stopped; NULL for a bad \u. */
static const char *take_text(const char *from, bool is_key, char *to)
{
    char *end = to;
    while (*from) {
        size_t blank = blank_length(from);
        if (is_key && (blank > 0 || *from == '=' || *from == ':'))
            break;
        if (blank > 0) {
            memcpy(to, from, blank);
            to += blank;
            from += blank;
            continue;
        }
        char letter = *from++;
        if (letter != '\\')
            *to++ = letter;
        else if (!unescape(&from, &to))
            return NULL;
        end = to;
    }
    *end = '\0';
    return from;
}

/* `key` has room for the line's length and two NULs. */
static enum status add_line(struct properties *properties, const char *line, const char *origin,
                            char *key, struct failure *failure)
{
    const char *rest = take_text(line, true, key);
    if (rest) {
        rest = skip_blanks(rest);
        if (*rest == '=' || *rest == ':')
            rest = skip_blanks(rest + 1);
        char *value = key + strlen(key) + 1;
        if (take_text(rest, false, value))
            return append(properties, key, value, origin, failure);
    }
    return FAIL(failure, STATUS_INVALID,
                "%s: \\u needs four hexadecimal digits, not all zero" ADVICE
                "write a backslash as \\\\",
                origin);
}

static enum status add_lines(struct properties *properties, struct reader *reader, char *line,
                             char *scratch, struct failure *failure)
{
    for (; *reader->at; next_line(reader)) {
        reader->at = skip_blanks(reader->at);
        if (*reader->at == '#' || *reader->at == '!')
            continue;
        char origin[MAX_ORIGIN];
        /* Of a long path, the end says most. */
        size_t cut = strlen(reader->name) - strnlen(reader->name, MAX_ORIGIN - 32);
        snprintf(origin, sizeof origin, "%s:%zu", reader->name + cut, reader->line);
        join_lines(reader, line);
        if (*line)
            TRY(add_line(properties, line, origin, scratch, failure));
    }
    return STATUS_OK;
}

enum status properties_parse(struct properties *properties, const char *name, const void *bytes,
                             size_t size, struct failure *failure)
{
    if (size > MAX_PROPERTIES_BYTES)
        return FAIL(failure, STATUS_INVALID,
                    "%s is not a file of settings: it is larger than 1 MiB", name);
    size_t room = size + size / 2 + 2; /* UTF-16 grows by half at most */
    char *text = calloc(3, room);
    if (!text)
        return fail_memory(failure, name);

    struct reader reader = {.at = text, .name = name, .line = 1};
    enum status status = decode(name, bytes, size, text, room, failure);
    if (status == STATUS_OK)
        status = add_lines(properties, &reader, text + room, text + 2 * room, failure);
    free(text);
    return status;
}

static enum status fail_reading(struct failure *failure, const struct file_kind *kind,
                                const char *path)
{
    return FAIL(failure, STATUS_INVALID, "cannot read the %s %s: %s", kind->name, path,
                strerror(errno));
}

enum status properties_read_file(struct properties *properties, const char *path,
                                 const struct file_kind *kind, struct failure *failure)
{
    FILE *file = fopen(path, "rbe");
    if (!file)
        return fail_reading(failure, kind, path);
    size_t before = properties->count;
    enum status status;
    char *bytes = malloc(MAX_PROPERTIES_BYTES + 1);
    if (bytes) {
        size_t size = fread(bytes, 1, MAX_PROPERTIES_BYTES + 1, file);
        status = ferror(file) ? fail_reading(failure, kind, path)
                              : properties_parse(properties, path, bytes, size, failure);
    } else {
        status = fail_memory(failure, path);
    }
    free(bytes);
    fclose(file);
    if (status == STATUS_OK && properties->count == before)
        return FAIL(failure, STATUS_INVALID,
                    "the %s %s sets nothing" ADVICE "it needs lines such as `%s`", kind->name, path,
                    kind->example);
    return status;
}

/* Cuts the blanks off both ends, in place. */
static const char *trim(char *text)
{
    size_t length = strlen(text);
    while (length > 0 && strchr(" \t\r\n", text[length - 1]))
        text[--length] = '\0';
    return skip_blanks(text);
}

enum status properties_add(struct properties *properties, const char *key_equals_value,
                           struct failure *failure)
{
    size_t split = strcspn(key_equals_value, "=");
    if (split == 0 || !key_equals_value[split])
        return FAIL(failure, STATUS_INVALID, "-p needs key=value, not '%s'", key_equals_value);
    char *copy = strdup(key_equals_value);
    if (!copy)
        return fail_memory(failure, "the settings");
    copy[split] = '\0';
    const char *key = trim(copy);
    char origin[MAX_ORIGIN];
    snprintf(origin, sizeof origin, "-p %.100s", key);
    enum status status = append(properties, key, trim(copy + split + 1), origin, failure);
    free(copy);
    return status;
}

void properties_free(struct properties *properties)
{
    for (size_t i = 0; i < properties->count; i++)
        free((char *)properties->items[i].name);
    free(properties->items);
    *properties = (struct properties){0};
}
