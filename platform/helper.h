/* A thread that does one job at a time for its owner, and sleeps between jobs. */
#pragma once

#include "platform/thread.h"
#include "platform/wait.h"

/* Zeroed, it is ready, and has no thread yet. It must not move once it is used. */
struct helper {
    void (*job)(void *argument);
    void *argument;
    _Atomic enum { HELPER_IDLE, HELPER_BUSY, HELPER_ENDING } state;
    struct event changed;
    pthread_t thread;
    bool has_thread;
};

/* The last job must have been waited for. It fails only if its thread cannot be started. */
enum status helper_start(struct helper *helper, const char *name, void (*job)(void *),
                         void *argument, struct failure *failure);

/* Returns once it has no job. */
void helper_wait(struct helper *helper);

/* Waits, and tells its thread to end. Many end sooner if all are told before any is joined. */
void helper_dismiss(struct helper *helper);

/* Waits, and ends its thread. It is then as if zeroed. */
void helper_end(struct helper *helper);
