/*
 * Pause points mark the steps of the protocol. In a test build they call test_pause, which the
 * tests define, to force an interleaving or to yield at random. Otherwise they are nothing.
 */
#pragma once

#ifdef TAURUS_TESTING
void test_pause(const char *point);
#define PAUSE(point) test_pause(point)
#else
#define PAUSE(point) ((void)0)
#endif
