#include "platform/option.h"

#include "platform/c_locale.h"
#include "platform/number.h"

#include <inttypes.h>
#include <stdio.h>

static const char *const FLAG_KEYWORDS[] = {"off", "on", NULL};

static const char *const *keywords_of(const struct option *option)
{
    return option->kind == OPTION_FLAG ? FLAG_KEYWORDS : option->keywords;
}

static bool is_choice(const struct option *option)
{
    return option->kind == OPTION_FLAG || option->kind == OPTION_CHOICE;
}

const struct option *option_find(const struct option *table, const char *name)
{
    for (; table && table->name; table++)
        if (strcmp(table->name, name) == 0)
            return table;
    return NULL;
}

static bool parse_keyword(const struct option *option, const char *text, struct option_value *value)
{
    const char *const *keywords = keywords_of(option);
    for (uint32_t i = 0; keywords && keywords[i]; i++) {
        if (strcmp(keywords[i], text) == 0) {
            *value =
                (struct option_value){.keyword = keywords[i], .count = is_choice(option) ? i : 0};
            return true;
        }
    }
    return false;
}

static bool parse_number(const struct option *option, const char *text, struct option_value *value)
{
    long double number;
    if ((option->kind == OPTION_BYTES ? parse_bytes : parse_count)(text, &value->count)) {
        number = (long double)value->count;
        value->real = (double)value->count;
    } else if (option->kind == OPTION_REAL && parse_real(text, &value->real)) {
        number = value->real;
    } else {
        return false;
    }
    return number >= option->least && number <= option->most;
}

enum status option_parse(const struct option *option, const char *spelling, const char *text,
                         struct option_value *value, struct failure *failure)
{
    *value = (struct option_value){0};
    if (parse_keyword(option, text, value))
        return STATUS_OK;
    if (option->kind == OPTION_TEXT ? !option->accepts || option->accepts(text)
                                    : !is_choice(option) && parse_number(option, text, value))
        return STATUS_OK;
    char form[OPTION_FORM_BYTES];
    option_describe(option, form);
    return FAIL(failure, STATUS_INVALID, "%s cannot be '%.100s'" ADVICE "give %s", spelling, text,
                form);
}

struct option_value option_initial(const struct option *option)
{
    struct option_value value = {0};
    struct failure failure;
    if (option->initial) {
        enum status status = option_parse(option, option->name, option->initial, &value, &failure);
        assert(status == STATUS_OK);
    }
    return value;
}

void option_format(const struct option *option, struct option_value value,
                   char text[OPTION_VALUE_BYTES])
{
    if (is_choice(option)) {
        snprintf(text, OPTION_VALUE_BYTES, "%s", keywords_of(option)[value.count]);
    } else if (value.keyword) {
        snprintf(text, OPTION_VALUE_BYTES, "%s", value.keyword);
    } else if (option->kind == OPTION_REAL) {
        double parsed = 0;
        c_snprintf(text, OPTION_VALUE_BYTES, "%.15g", value.real + 0.0);
        if (!parse_real(text, &parsed) || parsed != value.real)
            c_snprintf(text, OPTION_VALUE_BYTES, "%.17g", value.real);
    } else {
        assert(option->kind == OPTION_COUNT || option->kind == OPTION_BYTES);
        snprintf(text, OPTION_VALUE_BYTES, "%" PRIu64, value.count);
    }
}

#define SIZE_TEXT_BYTES 32

/* Writes a size with the largest suffix that keeps it whole. */
static const char *size_text(uint64_t bytes, char text[SIZE_TEXT_BYTES])
{
    static const char *const suffixes[] = {"", "K", "M", "G"};
    unsigned power = 0;
    for (; bytes && bytes % KIB == 0 && power + 1 < COUNT_OF(suffixes); power++)
        bytes /= KIB;
    snprintf(text, SIZE_TEXT_BYTES, "%llu%s", (unsigned long long)bytes, suffixes[power]);
    return text;
}

static int describe_range(const struct option *option, char form[OPTION_FORM_BYTES])
{
    char least[SIZE_TEXT_BYTES], most[SIZE_TEXT_BYTES];
    switch (option->kind) {
    case OPTION_COUNT:
        return c_snprintf(form, OPTION_FORM_BYTES, "a whole number from %.0Lf to %.0Lf",
                          option->least, option->most);
    case OPTION_BYTES:
        return snprintf(form, OPTION_FORM_BYTES, "a size from %s to %s",
                        size_text((uint64_t)option->least, least),
                        size_text((uint64_t)option->most, most));
    case OPTION_REAL:
        return c_snprintf(form, OPTION_FORM_BYTES, "a number from %.15Lg to %.15Lg", option->least,
                          option->most);
    default:
        return snprintf(form, OPTION_FORM_BYTES, "%s", option->form ? option->form : "");
    }
}

void option_describe(const struct option *option, char form[OPTION_FORM_BYTES])
{
    int length = describe_range(option, form);
    const char *const *keywords = keywords_of(option);
    for (uint32_t i = 0; keywords && keywords[i] && length < OPTION_FORM_BYTES; i++) {
        const char *joint = length == 0 ? "" : keywords[i + 1] ? ", " : i == 0 ? ", or " : " or ";
        length += snprintf(form + length, (size_t)(OPTION_FORM_BYTES - length), "%s%s", joint,
                           keywords[i]);
    }
    assert(length < OPTION_FORM_BYTES);
}
