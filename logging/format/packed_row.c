#include "logging/format/packed_row.h"

static const uint32_t NO_SLICES[] = {NO_MORE_SLICES};

uint64_t packed_size(const uint32_t *slices, const uint8_t *row, uint32_t from, uint32_t to)
{
    uint64_t size = to - from;
    FOR_EACH_SLICE(offset, slices ? slices : NO_SLICES, from, to)
    {
        struct slice slice = slice_at(row + *offset);
        size += varint_size(slice.size) + slice.size - sizeof slice;
    }
    return size;
}

uint8_t *packed_put(uint8_t *out, const uint32_t *slices, const uint8_t *row, uint32_t from,
                    uint32_t to)
{
    uint32_t at = from;
    FOR_EACH_SLICE(offset, slices ? slices : NO_SLICES, from, to)
    {
        struct slice slice = slice_at(row + *offset);
        out = varint_put(mempcpy(out, row + at, *offset - at), slice.size);
        out = mempcpy(out, slice.data, slice.size);
        at = *offset + sizeof slice;
    }
    return mempcpy(out, row + at, to - at);
}

bool packed_take(struct slice packed, const uint32_t *slices, uint8_t *row, uint32_t row_size,
                 uint32_t from, uint32_t *to)
{
    struct decoder in = decoder_over(packed.data, packed.size);
    uint64_t at = from;
    for (slices = slices ? slices : NO_SLICES; *slices < from; slices++)
        if (*slices + sizeof(struct slice) > from)
            return false;
    for (; *slices != NO_MORE_SLICES && decoder_left(&in) > *slices - at;
         at = *slices++ + sizeof(struct slice)) {
        memcpy(row + at, decoder_take(&in, *slices - at), *slices - at);
        uint64_t size = decoder_varint(&in);
        slice_put(row + *slices, (struct slice){decoder_take(&in, size), size});
        if (in.bad)
            return false;
    }
    if (at + decoder_left(&in) > row_size)
        return false;
    *to = (uint32_t)(at + decoder_left(&in));
    memcpy(row + at, in.at, decoder_left(&in));
    return true;
}
