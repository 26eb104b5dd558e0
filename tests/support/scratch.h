/* A real directory for one test. As cmocka fixtures, these leave its path in *state. */
#pragma once

#include "platform/io.h"

int scratch_set_up(void **state);
int scratch_tear_down(void **state);

struct scratch_path {
    char text[MAX_PATH];
};

struct scratch_path scratch_path(void **state, const char *name);

/* Writes a file, and makes the directories above it. */
void scratch_write(void **state, const char *name, const char *text);

/* Makes a directory and opens it. The caller closes it. */
struct io_dir *scratch_open_dir(void **state, const char *name);

#define SCRATCH_TEST(name) cmocka_unit_test_setup_teardown(name, scratch_set_up, scratch_tear_down)
