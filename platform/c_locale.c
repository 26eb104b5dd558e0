#include "platform/c_locale.h"

#include <locale.h>
#include <stdio.h>
#include <stdlib.h>

/* For this locale the C library hands out one static object, so it cannot fail and needs no freeing. */
static locale_t c_locale(void)
{
    locale_t locale = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    assert(locale);
    return locale;
}

int c_vsnprintf(char *text, size_t capacity, const char *format, va_list arguments)
{
    locale_t hosts = uselocale(c_locale());
    int length = vsnprintf(text, capacity, format, arguments);
    uselocale(hosts);
    return length;
}

int c_snprintf(char *text, size_t capacity, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int length = c_vsnprintf(text, capacity, format, arguments);
    va_end(arguments);
    return length;
}

double c_strtod(const char *text, char **end)
{
    return strtod_l(text, end, c_locale());
}

const char *c_strerror(int error)
{
    return strerror_l(error, c_locale());
}
