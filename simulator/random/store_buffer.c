#include "simulator/random/store_buffer.h"

#include "platform/list.h"
#include "simulator/arena.h"
#include "simulator/fiber.h"

#define ENTRIES 64
#define ENTRY_BYTES 32
#define LONGEST_DELAYED (ENTRIES * ENTRY_BYTES / 2)

/* So many of the newest stores may show before older ones. */
#define OVERTAKERS 16

struct entry {
    uint8_t *address;
    uint8_t size; /* 0 once it shows */
    uint8_t kind;
    uint8_t bytes[ENTRY_BYTES]; /* the old ones during the fiber's turn, and otherwise the new */
};

static struct buffer {
    uint64_t first, end;
    uint64_t sequential_end; /* just past the last sequential store */
    uint64_t atomics;        /* while hidden, a hash of the words with atomic stores */
    struct link in_hidden;
    struct entry entries[ENTRIES];
} buffers[MAX_FIBERS];

/* The buffers that hold an atomic store, of fibers that are not running. */
static struct list hidden;

static struct entry *entry_at(struct buffer *buffer, uint64_t i)
{
    return &buffer->entries[i % ENTRIES];
}

/* Most stores are of a word, for which a call would cost more than the rest. */
ALWAYS_INLINE void copy(void *to, const void *from, size_t size)
{
    if (size == 8)
        memcpy(to, from, 8);
    else if (size == 4)
        memcpy(to, from, 4);
    else if (size)
        memmove(to, from, size);
}

static bool overlaps(const struct entry *entry, const uint8_t *address, size_t size)
{
    return entry->size && entry->address < address + size && address < entry->address + entry->size;
}

static uint64_t word_bit(const void *address)
{
    return UINT64_C(1) << ((uintptr_t)address / 8 * UINT64_C(0x9e3779b97f4a7c15) >> 58);
}

/* All atomic writes to one place are in one order, so a new one comes after any that is delayed. */
static void show_others(const uint8_t *address, size_t size)
{
    for (struct link *link = hidden.first; link; link = link->next) {
        struct buffer *buffer = ITEM_OF(link, struct buffer, in_hidden);
        if (!(buffer->atomics & word_bit(address)))
            continue;
        uint64_t end = buffer->end;
        while (end > buffer->first && !overlaps(entry_at(buffer, end - 1), address, size))
            end--;
        for (; buffer->first < end; buffer->first++) {
            const struct entry *entry = entry_at(buffer, buffer->first);
            memcpy(entry->address, entry->bytes, entry->size);
        }
    }
}

void buffer_store(void *address, size_t size, enum store_kind kind)
{
    struct buffer *buffer = &buffers[turn.fiber];
    if (kind != STORE_PLAIN)
        show_others(address, size);
    if (kind == STORE_SEQUENTIAL)
        buffer_drain_sequential();
    /* A frame may be gone, and a block of the C library's unmapped, before a delayed store shows. */
    bool delayed = address_is_fixed(address) && !fiber_owns(address) && size <= LONGEST_DELAYED;
    if (!delayed && (kind >= STORE_RELEASE || size > LONGEST_DELAYED))
        buffer_drain();
    for (size_t done = 0; delayed && done < size; done += ENTRY_BYTES) {
        buffer->first += buffer->end - buffer->first == ENTRIES;
        struct entry *entry = entry_at(buffer, buffer->end++);
        entry->address = (uint8_t *)address + done;
        entry->size = (uint8_t)min_u64(size - done, ENTRY_BYTES);
        entry->kind = (uint8_t)kind;
        copy(entry->bytes, entry->address, entry->size);
    }
    if (kind == STORE_SEQUENTIAL)
        buffer->sequential_end = buffer->end;
}

void buffer_drain(void)
{
    buffers[turn.fiber].first = buffers[turn.fiber].end;
}

void buffer_drain_sequential(void)
{
    struct buffer *buffer = &buffers[turn.fiber];
    buffer->first = max_u64(buffer->first, buffer->sequential_end);
}

static bool may_overtake(struct buffer *buffer, uint64_t i)
{
    const struct entry *entry = entry_at(buffer, i);
    bool may = entry->kind < STORE_RELEASE;
    for (uint64_t earlier = buffer->first; may && earlier < i; earlier++)
        may = !overlaps(entry_at(buffer, earlier), entry->address, entry->size);
    return may;
}

/* Half the time nothing shows. Otherwise the oldest stores do, or some of the newest. */
void buffer_show_some(uint64_t chance)
{
    struct buffer *buffer = &buffers[turn.fiber];
    uint64_t count = buffer->end - buffer->first, choice = chance % 4;
    chance /= 4;
    if (choice == 0)
        buffer->first += chance % (count + 1);
    for (uint64_t i = buffer->end - min_u64(count, OVERTAKERS); choice == 1 && i < buffer->end; i++)
        if (chance >> i % OVERTAKERS & 1 && may_overtake(buffer, i))
            entry_at(buffer, i)->size = 0;
}

static void swap_bytes(struct entry *entry)
{
    uint8_t bytes[ENTRY_BYTES];
    memcpy(bytes, entry->bytes, sizeof bytes);
    copy(entry->bytes, entry->address, entry->size);
    copy(entry->address, bytes, entry->size);
}

void buffer_hide(void)
{
    struct buffer *buffer = &buffers[turn.fiber];
    assert(!buffer->atomics);
    for (uint64_t i = buffer->end; i > buffer->first; i--) {
        struct entry *entry = entry_at(buffer, i - 1);
        swap_bytes(entry);
        if (entry->kind != STORE_PLAIN)
            buffer->atomics |= word_bit(entry->address);
    }
    if (buffer->atomics)
        list_append(&hidden, &buffer->in_hidden);
}

void buffer_reveal(void)
{
    struct buffer *buffer = &buffers[turn.fiber];
    if (buffer->atomics)
        list_remove(&hidden, &buffer->in_hidden);
    buffer->atomics = 0;
    for (uint64_t i = buffer->first; i < buffer->end; i++)
        swap_bytes(entry_at(buffer, i));
}
