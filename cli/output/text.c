#include "cli/output/text.h"

#include <stdarg.h>

#define LINE_BYTES 8192 /* room for any path */

struct figure as_count(double count)
{
    char digits[24];
    snprintf(digits, sizeof digits, "%.0f", count);
    struct figure figure = {""};
    size_t used = 0;
    for (size_t i = 0, left = strlen(digits); left > 0; i++) {
        figure.text[used++] = digits[i];
        if (--left > 0 && left % 3 == 0)
            figure.text[used++] = ',';
    }
    return figure;
}

/* Three digits, in the largest unit that leaves a whole part. */
static struct figure scaled(double value, double step, const char *const *units)
{
    size_t unit = 0;
    for (; value >= step && units[unit + 1]; unit++)
        value /= step;
    struct figure figure;
    int decimals = unit == 0 || value >= 100 ? 0 : value >= 10 ? 1 : 2;
    snprintf(figure.text, sizeof figure.text, "%.*f %s", decimals, value, units[unit]);
    return figure;
}

struct figure as_bytes(double bytes)
{
    static const char *const units[] = {"bytes", "KiB", "MiB", "GiB", "TiB", "PiB", NULL};
    return scaled(bytes, 1024, units);
}

struct figure as_time(double seconds)
{
    static const char *const units[] = {"ns", "us", "ms", "s", NULL};
    return scaled(seconds * 1e9, 1000, units);
}

const char *plural(double count)
{
    return count == 1 ? "" : "s";
}

void text_append(char *text, size_t capacity, const char *format, ...)
{
    size_t used = strlen(text);
    assert(used < capacity);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text + used, capacity - used, format, arguments);
    va_end(arguments);
}

/* The bytes of the UTF-8 character at `text` if a terminal would only show it, or else 0. */
static size_t shown_length(const char *text)
{
    static const uint32_t least[] = {0, 0, 0xa0, 0x800, 0x10000};
    const uint8_t *bytes = (const uint8_t *)text;
    if (bytes[0] < 0x80)
        return bytes[0] >= ' ' && bytes[0] != 0x7f;
    if (bytes[0] < 0xc0 || bytes[0] >= 0xf8)
        return 0;
    size_t length = bytes[0] >= 0xf0 ? 4 : bytes[0] >= 0xe0 ? 3 : 2;
    uint32_t code = bytes[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (bytes[i] & 0x3f);
    }
    bool valid = code >= least[length] && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff);
    bool breaks_or_turns = (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
    return valid && !breaks_or_turns ? length : 0;
}

bool text_is_printable(const char *text)
{
    while (shown_length(text))
        text += shown_length(text);
    return !*text;
}

void text_make_printable(char *text)
{
    for (; *text; text += shown_length(text))
        if (!shown_length(text))
            *text = '?';
}

void print_line(FILE *out, const char *label, const char *format, ...)
{
    char line[LINE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    text_make_printable(line);
    fprintf(out, "%-13s%s\n", label, line);
}

void print_message(const char *kind, const char *message)
{
    char line[2048];
    snprintf(line, sizeof line, "%s", message);
    text_make_printable(line);
    fprintf(stderr, "rundb: %s%s\n", kind, line);
}
