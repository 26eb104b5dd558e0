/* --help and --version. */
#pragma once

#include <stdio.h>

/* How the help lists a scheme's own option. Other variants' binaries look for it. */
#define SCHEME_OPTION_LINE "  --%s VALUE\n"

void help_print(FILE *out);
void version_print(FILE *out);
