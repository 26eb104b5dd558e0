#include "platform/io_later.h"

static void perform(void *argument)
{
    struct io_later *later = argument;
    const struct io_transfer *t = &later->transfer;
    later->result = t->write ? io_write(t->file, t->bytes, t->size, t->offset)
                             : io_read(t->file, t->bytes, t->size, t->offset);
}

void io_later_do(struct io_later *later, struct io_transfer transfer)
{
    later->transfer = transfer;
    perform(later);
}

void io_later_start(struct io_later *later, struct io_transfer transfer)
{
    struct failure failure;
    later->transfer = transfer;
    if (helper_start(&later->helper, "taurus-io", perform, later, &failure) != STATUS_OK)
        perform(later);
}

ssize_t io_later_finish(struct io_later *later)
{
    helper_wait(&later->helper);
    ssize_t result = later->result;
    later->result = 0;
    return result;
}

void io_later_destroy(struct io_later *later)
{
    helper_end(&later->helper);
    later->result = 0;
}
