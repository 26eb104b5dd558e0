#include "cli/text.h"

#include <ctype.h>
#include <stdarg.h>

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

void print_line(FILE *out, const char *label, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fprintf(out, "%-13s", label);
    vfprintf(out, format, arguments);
    fputc('\n', out);
    va_end(arguments);
}

void print_message(const char *kind, const char *message)
{
    char line[2048];
    snprintf(line, sizeof line, "%s", message);
    for (char *c = line; *c; c++)
        if (iscntrl((unsigned char)*c))
            *c = '?';
    fprintf(stderr, "rundb: %s%s\n", kind, line);
}
