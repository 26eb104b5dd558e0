/* cmocka, with the headers that it needs first, and whether a sanitizer is on. */
#pragma once

#include "platform/base.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

/* gcc and clang say so in different ways. */
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define UNDER_SANITIZER 1
#elif defined(__has_feature)
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
#define UNDER_SANITIZER 1
#endif
#endif

/* For a long sweep whose cases all use threads alike. The other builds try every case. */
#ifdef UNDER_TSAN
#define SWEEP_STRIDE 5
#else
#define SWEEP_STRIDE 1
#endif
