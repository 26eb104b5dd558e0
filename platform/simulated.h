/*
 * What platform/ tells the simulator, where the real machine needs no call. In any other build these
 * are not called, and cost nothing. All else that platform/ asks of the system, the simulator takes
 * over when a program is linked: see simulator/system.c.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#ifdef TAURUS_SIMULATED
#define SIMULATED 1
#else
#define SIMULATED 0
#endif

void simulated_pause(void);
void simulated_prefetch(const void *address, bool write);
uint64_t simulated_ticks(void);
void simulated_timing(bool on);
