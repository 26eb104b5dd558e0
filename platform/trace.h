/*
 * Trace points tell what the logs and replay decide. In a test build they call test_trace, so that a
 * failure can be followed. Otherwise they are nothing. Each % in the text stands for a number.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define TRACE_NUMBERS 3

#ifdef TAURUS_TESTING
void test_trace(const char *text, const uint64_t numbers[TRACE_NUMBERS], const uint64_t *lv,
                uint32_t lanes);
#define TRACE_LV(lv, lanes, text, ...)                                                             \
    test_trace(text, (const uint64_t[TRACE_NUMBERS]){__VA_ARGS__}, lv, lanes)
#else
#define TRACE_LV(lv, lanes, text, ...) ((void)0)
#endif

#define TRACE(text, ...) TRACE_LV(NULL, 0, text, __VA_ARGS__)
