#pragma once

#include "platform/base.h"

/* Makes a closed pipe and a file size limit show as failed writes, not as sudden death. */
void signals_ignore_write_errors(void);

/*
 * From now on SIGINT and SIGTERM set the flag returned. Another one, half a second or more later,
 * ends the process at once.
 */
const _Atomic bool *signals_catch_stop(void);

/* A signal that ends the process first removes this file, whose path must last. NULL for none. */
void signals_remove_when_ended(const char *path);
