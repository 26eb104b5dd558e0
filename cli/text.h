/* Figures for people, in ASCII. Each result lasts to the end of the expression that made it. */
#pragma once

#include "platform/base.h"

#include <stdio.h>

struct figure {
    char text[32];
};

struct figure as_count(double count);  /* 1,234,567 */
struct figure as_bytes(double bytes);  /* 1.21 GiB */
struct figure as_time(double seconds); /* 412 us */

/* "s", unless there is one. */
const char *plural(double count);

/* Adds to the string in `text`, as much as fits. */
void text_append(char *text, size_t capacity, const char *format, ...) PRINTF_LIKE(3, 4);

/* One line of a summary: the label in a column of its own. */
void print_line(FILE *out, const char *label, const char *format, ...) PRINTF_LIKE(3, 4);

/* One line on standard error, with control characters made harmless. */
void print_message(const char *kind, const char *message);
