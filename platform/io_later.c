#include "platform/io_later.h"

static ssize_t perform(const struct io_transfer *t)
{
    return t->write ? io_write(t->file, t->bytes, t->size, t->offset)
                    : io_read(t->file, t->bytes, t->size, t->offset);
}

static void set_state(struct io_later *later, unsigned state)
{
    /* Pairs with wait_while: it hands over the transfer, or its result. */
    atomic_store_explicit(&later->state, state, memory_order_release);
    event_signal(&later->changed);
}

/* Returns the state that follows. */
static unsigned wait_while(struct io_later *later, unsigned state)
{
    for (;;) {
        uint32_t prepared = event_prepare(&later->changed);
        unsigned now = atomic_load_explicit(&later->state, memory_order_acquire);
        if (now != state)
            return now;
        event_wait(&later->changed, prepared, NO_DEADLINE);
    }
}

static void *run(void *argument)
{
    struct io_later *later = argument;
    while (wait_while(later, LATER_IDLE) == LATER_BUSY) {
        later->result = perform(&later->transfer);
        set_state(later, LATER_IDLE);
    }
    return NULL;
}

void io_later_start(struct io_later *later, struct io_transfer transfer)
{
    struct failure failure;
    later->transfer = transfer;
    if (!later->running)
        later->running =
            thread_start(&later->thread, "taurus-io", run, later, &failure) == STATUS_OK;
    if (later->running)
        set_state(later, LATER_BUSY);
    else
        later->result = perform(&transfer);
}

ssize_t io_later_finish(struct io_later *later)
{
    wait_while(later, LATER_BUSY);
    ssize_t result = later->result;
    later->result = 0;
    return result;
}

void io_later_destroy(struct io_later *later)
{
    io_later_finish(later);
    if (later->running) {
        set_state(later, LATER_STOPPING);
        thread_join(later->thread);
    }
    memset(later, 0, sizeof *later);
}
