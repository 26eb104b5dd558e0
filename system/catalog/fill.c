#include "system/catalog/fill.h"

#include "system/catalog/shape.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/uio.h>
#include <unistd.h>

#define SMALLEST_PAGE 4096

/*
 * Copies up to `size` bytes, and returns how many. The kernel does it, so memory that is not there
 * ends the copy and not the process. Where the kernel will not, it copies just the `trusted` bytes.
 */
static size_t copy_what_exists(uint8_t *to, const uint8_t *from, size_t size, size_t trusted)
{
    assert(trusted <= size);
    size_t done = 0;
    while (done < size) {
        uintptr_t at = (uintptr_t)from + done;
        size_t step = min_u64(size - done, SMALLEST_PAGE - at % SMALLEST_PAGE);
        ssize_t copied = process_vm_readv(getpid(), &(struct iovec){to + done, step}, 1,
                                          &(struct iovec){(void *)at, step}, 1, 0);
        if (copied < 0 && errno != EFAULT) {
            memcpy(to, from, trusted);
            return trusted;
        }
        if (copied <= 0)
            break;
        done += (size_t)copied;
    }
    return done;
}

/* If the bytes can be a taurus_value, copies what that points to. False when memory is short. */
static bool copy_value(struct fill *fill, bool is_trusted)
{
    if (fill->bytes.size < sizeof(taurus_value))
        return true;
    struct slice value = slice_at(fill->bytes.data);
    if (!value.data || value.size > TAURUS_MAX_ROW)
        return true;
    uint8_t *copy = malloc(value.size + 1);
    if (!copy)
        return false;
    if (copy_what_exists(copy, value.data, value.size, is_trusted ? value.size : 0) == value.size)
        fill->value = (struct slice){copy, value.size};
    else
        free(copy);
    return true;
}

bool fill_copy(struct fill *fill, const void *given, const taurus_table_def *table,
               const char *name)
{
    static const taurus_column NONE;
    const taurus_column *namesake = &NONE; /* the column, unless it is renamed */
    size_t size = 0;
    bool has_values = false;
    for (uint32_t i = 0; i < table->column_count; i++) {
        const taurus_column *column = &table->columns[i];
        if (column->in_key)
            continue;
        size = max_u64(size, column->size);
        has_values |= column_is_value(column);
        if (!strcmp(column->name, name))
            namesake = column;
    }
    uint8_t *bytes = calloc(size + 1, 1);
    if (!bytes)
        return false;
    fill->bytes =
        (struct slice){bytes, given ? copy_what_exists(bytes, given, size, namesake->size) : size};
    if (!has_values || copy_value(fill, column_is_value(namesake)))
        return true;
    fill_clear(fill);
    return false;
}

struct slice fill_for(const struct fill *fill, const taurus_column *column)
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
