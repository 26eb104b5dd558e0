/*
 * Text that is the same whatever locale the host has set, for its process or for the calling thread.
 * Use these in place of the C library's functions wherever a fraction or an errno is written or read.
 */
#pragma once

#include "platform/base.h"

#include <stdarg.h>

int c_snprintf(char *text, size_t capacity, const char *format, ...) PRINTF_LIKE(3, 4);
int c_vsnprintf(char *text, size_t capacity, const char *format, va_list arguments)
    PRINTF_LIKE(3, 0);

double c_strtod(const char *text, char **end);

/* The text lasts until this thread's next call. */
const char *c_strerror(int error);
