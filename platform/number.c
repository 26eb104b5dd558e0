#include "platform/number.h"

#include "platform/c_locale.h"

#include <math.h>

/* Keeps digits times the largest multiplier within 128 bits. */
#define MAX_DIGITS 28

__extension__ typedef unsigned __int128 wide;

/* Digits, perhaps with a point, then perhaps K, M or G. Returns what follows, or NULL. */
static const char *parse_scaled(const char *text, uint64_t thousand, uint64_t *value)
{
    wide number = 0, divisor = 1;
    unsigned digits = 0;
    for (bool point = false;; text++) {
        if (*text == '.' && !point) {
            point = true;
            continue;
        }
        if (*text < '0' || *text > '9')
            break;
        if (++digits > MAX_DIGITS)
            return NULL;
        number = number * 10 + (unsigned)(*text - '0');
        divisor *= point ? 10 : 1;
    }
    static const char suffixes[] = "KkMmGg";
    const char *suffix = *text ? strchr(suffixes, *text) : NULL;
    for (ptrdiff_t power = 0; suffix && power <= (suffix - suffixes) / 2; power++)
        number *= thousand;
    if (digits == 0 || number % divisor != 0 || number / divisor > UINT64_MAX)
        return NULL;
    *value = (uint64_t)(number / divisor);
    return suffix ? text + 1 : text;
}

bool parse_count(const char *text, uint64_t *value)
{
    uint64_t parsed = 0;
    const char *rest = parse_scaled(text, 1000, &parsed);
    if (!rest || *rest)
        return false;
    *value = parsed;
    return true;
}

bool parse_bytes(const char *text, uint64_t *value)
{
    uint64_t parsed = 0;
    const char *rest = parse_scaled(text, KIB, &parsed);
    if (!rest)
        return false;
    bool has_suffix = rest[-1] > '9';
    if (*rest && strcmp(rest, "B") != 0 && !(has_suffix && strcmp(rest, "iB") == 0))
        return false;
    *value = parsed;
    return true;
}

bool parse_real(const char *text, double *value)
{
    /* strtod alone would also take spaces, hexadecimal, "inf" and "nan". */
    if (text[strspn(text, "0123456789+-.eE")] != '\0')
        return false;
    char *end;
    double parsed = c_strtod(text, &end);
    if (end == text || *end || !isfinite(parsed))
        return false;
    *value = parsed;
    return true;
}
