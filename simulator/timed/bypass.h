/*
 * Lets work that is off the clock run at nearly the host's speed, by taking the calls to the hooks
 * out of the program's code as it meets them. It changes only how long a simulation takes.
 */
#pragma once

/* Takes out the call to `hook` that returns to `site`. */
void bypass_call(void *site, void *hook);

/* Puts all the calls back. */
void bypass_undo(void);
