#include "platform/helper.h"

static void set_state(struct helper *helper, unsigned state)
{
    /* Pairs with wait_while: it hands over the job, or its results. */
    atomic_store_explicit(&helper->state, state, memory_order_release);
    event_signal(&helper->changed);
}

/* Returns the state that follows. */
static unsigned wait_while(struct helper *helper, unsigned state)
{
    for (;;) {
        uint32_t prepared = event_prepare(&helper->changed);
        unsigned now = atomic_load_explicit(&helper->state, memory_order_acquire);
        if (now != state)
            return now;
        event_wait(&helper->changed, prepared, NO_DEADLINE);
    }
}

static void *run(void *argument)
{
    struct helper *helper = argument;
    while (wait_while(helper, HELPER_IDLE) == HELPER_BUSY) {
        helper->job(helper->argument);
        set_state(helper, HELPER_IDLE);
    }
    return NULL;
}

enum status helper_start(struct helper *helper, const char *name, void (*job)(void *),
                         void *argument, struct failure *failure)
{
    assert(atomic_load_explicit(&helper->state, memory_order_relaxed) == HELPER_IDLE);
    if (!helper->has_thread)
        TRY(thread_start(&helper->thread, name, run, helper, failure));
    helper->has_thread = true;
    helper->job = job;
    helper->argument = argument;
    set_state(helper, HELPER_BUSY);
    return STATUS_OK;
}

void helper_wait(struct helper *helper)
{
    wait_while(helper, HELPER_BUSY);
}

void helper_dismiss(struct helper *helper)
{
    if (wait_while(helper, HELPER_BUSY) == HELPER_IDLE && helper->has_thread)
        set_state(helper, HELPER_ENDING);
}

void helper_end(struct helper *helper)
{
    helper_dismiss(helper);
    if (helper->has_thread)
        thread_join(helper->thread);
    memset(helper, 0, sizeof *helper);
}
