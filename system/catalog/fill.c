#include "system/catalog/fill.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/uio.h>
#include <unistd.h>

#define SMALLEST_PAGE 4096

/*
 * Copies bytes of one page, and returns whether they exist. The kernel does it, so memory that is not
 * there ends the copy and not the process. A pipe serves under an emulator or a strict sandbox. It is
 * not the first choice, since memory checkers object to what passes through it.
 */
static bool copy_from_page(void *to, const void *from, size_t size)
{
    ssize_t copied = process_vm_readv(getpid(), &(struct iovec){to, size}, 1,
                                      &(struct iovec){(void *)from, size}, 1, 0);
    int ends[2];
    if (copied < 0 && errno != EFAULT && pipe2(ends, O_CLOEXEC | O_NONBLOCK) == 0) {
        copied = write(ends[1], from, size) > 0 ? read(ends[0], to, size) : -1;
        (void)close(ends[0]);
        (void)close(ends[1]);
    }
    return copied == (ssize_t)size;
}

/* Copies up to `size` bytes, and returns how many. */
static size_t copy_what_exists(uint8_t *to, const void *from, size_t size)
{
    size_t done = 0;
    while (done < size) {
        uintptr_t at = (uintptr_t)from + done;
        size_t step = min_u64(size - done, SMALLEST_PAGE - at % SMALLEST_PAGE);
        if (!copy_from_page(to + done, (const void *)at, step))
            break;
        done += step;
    }
    return done;
}

/* If the bytes can be a taurus_value, copies what that points to. False when memory is short. */
static bool copy_value(struct fill *fill)
{
    if (fill->bytes.size < sizeof(taurus_value))
        return true;
    struct slice value = slice_at(fill->bytes.data);
    if (value.size > TAURUS_MAX_ROW)
        return true;
    uint8_t *copy = malloc(value.size + 1);
    if (!copy)
        return false;
    if (copy_what_exists(copy, value.data, value.size) == value.size)
        fill->value = (struct slice){copy, value.size};
    else
        free(copy);
    return true;
}

bool fill_copy(struct fill *fill, const void *given, const struct table_definition *table)
{
    size_t size = 0;
    bool has_values = false;
    for (uint32_t i = 0; i < table->column_count; i++) {
        size = max_u64(size, table->columns[i].size);
        has_values |= column_is_value(&table->columns[i]);
    }
    uint8_t *bytes = calloc(size + 1, 1);
    if (!bytes)
        return false;
    fill->bytes = (struct slice){bytes, given ? copy_what_exists(bytes, given, size) : size};
    if (!has_values || copy_value(fill))
        return true;
    fill_clear(fill);
    return false;
}

struct slice fill_for(const struct fill *fill, const struct column *column)
{
    if (column_is_value(column))
        return fill->value;
    return (struct slice){column->size <= fill->bytes.size ? fill->bytes.data : NULL, column->size};
}

void fill_clear(struct fill *fill)
{
    free((void *)fill->bytes.data);
    free((void *)fill->value.data);
    *fill = (struct fill){0};
}
