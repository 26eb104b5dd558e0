/* Lines that an opening leaves for the user: what it met and dealt with, short of a failure. */
#pragma once

#include "platform/base.h"

#define NOTES_BYTES 16384

/* Appends as much as fits. */
void add_note(char notes[NOTES_BYTES], const char *format, ...) PRINTF_LIKE(2, 3);
