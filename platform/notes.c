#include "platform/notes.h"

#include "platform/c_locale.h"

void add_note(char notes[NOTES_BYTES], const char *format, ...)
{
    size_t used = strlen(notes);
    va_list arguments;
    va_start(arguments, format);
    (void)c_vsnprintf(notes + used, NOTES_BYTES - used, format, arguments);
    va_end(arguments);
}
