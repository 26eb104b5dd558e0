/*
 * STAND_IN(type, name, parameters...) begins a function that takes the place of `name` throughout
 * the program, and REAL(name) is the original. make/core/simulator.mk finds these lines, and has
 * the linker divert the calls.
 */
#pragma once

#define REAL(name) __real_##name

#define STAND_IN(type, name, ...)                                                                  \
    __typeof__(name) __wrap_##name, REAL(name);                                                    \
    type __wrap_##name(__VA_ARGS__)
