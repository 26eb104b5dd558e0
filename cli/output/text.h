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

/* Whether it is UTF-8 with no control character, and none that breaks or turns the line. */
bool text_is_printable(const char *text);

/* Puts a question mark in place of each byte that keeps it from being so. */
void text_make_printable(char *text);

/* One line of a summary, made printable: the label in a column of its own. */
void print_line(FILE *out, const char *label, const char *format, ...) PRINTF_LIKE(3, 4);

/* One line on standard error, made printable. */
void print_message(const char *kind, const char *message);
