/* --help and --version. */
#pragma once

#include <stdio.h>

/* `translated_flags` is the paragraph about the flags that a translator takes. */
void help_print(FILE *out, const char *translated_flags);

void version_print(FILE *out);
