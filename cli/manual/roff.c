#include "cli/manual/formats.h"

#include <ctype.h>

/* These characters would start an escape or a request, or be printed as others. */
static const char *escape_of(char c)
{
    static const char *const escapes[][2] = {
        {"\\", "\\e"},  {"-", "\\-"},   {"'", "\\(aq"}, {"\"", "\\(dq"},
        {"`", "\\(ga"}, {"^", "\\(ha"}, {"~", "\\(ti"}, {"\n", " "},
    };
    for (size_t i = 0; i < COUNT_OF(escapes); i++)
        if (*escapes[i][0] == c)
            return escapes[i][1];
    return NULL;
}

static void put_text(FILE *out, const char *text)
{
    /* At the start of a line, a dot would begin a request. */
    if (*text == '.')
        fputs("\\&", out);
    for (; *text; text++) {
        if (escape_of(*text))
            fputs(escape_of(*text), out);
        else
            fputc(*text, out);
    }
}

/* Writes a line that is a sentence, unless the phrase is empty. */
static void put_sentence(FILE *out, const char *opening, const char *phrase)
{
    if (!*phrase)
        return;
    fputs(opening, out);
    if (!*opening && islower((unsigned char)*phrase))
        fputc(toupper((unsigned char)*phrase++), out);
    put_text(out, phrase);
    fputs(".\n", out);
}

static void put_section(FILE *out, const struct section *section)
{
    fputs(".SS ", out);
    put_text(out, section->title);
    if (*section->selector) {
        fputs(" (", out);
        put_text(out, section->selector);
        fputc(')', out);
    }
    fputc('\n', out);
    put_sentence(out, "", section->summary);
}

static void put_entry(FILE *out, const struct entry *entry)
{
    fputs(".TP\n.B ", out);
    put_text(out, entry->usage);
    fputc('\n', out);
    put_sentence(out, "", entry->help);
    if (*entry->details) {
        put_text(out, entry->details);
        fputc('\n', out);
    }
    put_sentence(out, "It takes ", entry->values);
    put_sentence(out, "The default is ", entry->initial);
}

struct reference_writer roff_writer(FILE *out)
{
    return (struct reference_writer){out, put_section, put_entry};
}
