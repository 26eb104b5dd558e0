#include "cli/output/text.h"

#include "platform/charset.h"

#include <stdarg.h>

#define LINE_BYTES 8192       /* room for any path */
#define MAX_CHARACTER_BYTES 4 /* in UTF-8 */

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

/* Whether a terminal would only show the character, and not act on it. */
static bool is_only_shown(wchar_t code)
{
    static const wchar_t active[][2] = {
        {0, 0x1f},             /* control characters */
        {0x7f, 0x9f},          /* Delete, and the second set of control characters */
        {0x2028, 0x202e},      /* breaks of lines and paragraphs, and overrides of direction */
        {0x2066, 0x2069},      /* isolates of direction */
        {0x110000, WCHAR_MAX}, /* beyond Unicode */
    };
    for (size_t i = 0; i < COUNT_OF(active); i++)
        if (code >= active[i][0] && code <= active[i][1])
            return false;
    return true;
}

/* The bytes of the UTF-8 character at `text` if a terminal would only show it, or else 0. */
static size_t shown_length(const char *text)
{
    wchar_t code = (unsigned char)*text;
    size_t length = 1;
    if (code >= 0x80)
        length = charset_convert("UTF-8", text, strnlen(text, MAX_CHARACTER_BYTES), "WCHAR_T",
                                 &code, sizeof code)
                     .read;
    return is_only_shown(code) ? length : 0;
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
