/* cmocka, with the headers that it needs first, and how far to thin a sweep. */
#pragma once

#include "platform/base.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

/* For a long sweep whose cases all use threads alike. The other builds try every case. */
#ifdef UNDER_TSAN
#define SWEEP_STRIDE 11
#else
#define SWEEP_STRIDE 1
#endif
