/* Keeps what the trace points say, where a parent process can read it however its child ends. */
#pragma once

#include "platform/trace.h"

#include <stdio.h>

/* Starts an empty trace. Until the first call, trace points do nothing. */
void trace_begin(void);

/* Prints the last lines, at most so many. No thread may be adding one. */
void trace_print(FILE *out, uint64_t most);
