/*
 * Comes first in each source file that is compiled with the simulator's hooks. The compiler reports
 * loads and stores, but not what the C library does, so its block operations get other names here.
 */
#pragma once

#include <stddef.h>

void *memcpy(void *restrict, const void *restrict, size_t) __asm__("simulated_memcpy");
void *memmove(void *, const void *, size_t) __asm__("simulated_memmove");
void *memset(void *, int, size_t) __asm__("simulated_memset");
int memcmp(const void *, const void *, size_t) __asm__("simulated_memcmp");

/* What this code allocates is the simulated machine's memory: see simulator/arena.h. */
void *malloc(size_t) __asm__("simulated_malloc");
void *calloc(size_t, size_t) __asm__("simulated_calloc");
void *realloc(void *, size_t) __asm__("simulated_realloc");
char *strdup(const char *) __asm__("simulated_strdup");
