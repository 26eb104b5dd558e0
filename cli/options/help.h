/* --help and --version. */
#pragma once

#include <stdio.h>

void help_print(FILE *out);
void version_print(FILE *out);
