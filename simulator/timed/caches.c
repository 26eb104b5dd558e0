#include "simulator/timed/caches.h"

#include "platform/memory.h"
#include "simulator/arena.h"
#include "simulator/timed/bandwidth.h"
#include "simulator/timed/contention.h"

#define NO_CORE UINT16_MAX
#define PAGE_LINES 64

/* The hardware's prefetcher follows this many pages, and runs at most this far ahead in one. */
#define STREAMS 32
#define STREAM_LEAD 8

/* The directory's entry for a line. */
struct known {
    uint64_t line;
    uint64_t holders; /* bit n: a core whose number is n modulo 64 may hold it */
    uint64_t free_at; /* when its last move, or its coming from memory, ends */
    uint32_t used;    /* for choosing a victim */
    uint16_t writer;  /* the last core that asked to write it, or NO_CORE */
    uint8_t sockets;  /* a bit for each whose caches hold it */
};
static_assert(MAX_SOCKETS <= 8, "a bit for each socket");

struct known_set {
    alignas(CACHE_LINE) struct known ways[2];
};

/* A fiber's accesses that are under way. */
struct pipeline {
    uint64_t stores_done;
    void *moving_store; /* the site of the store that ends last, if its line has to move */
    uint32_t oldest;
    uint64_t miss_ends[MOST_MISSES];
    struct stream {
        uint64_t last;
        uint32_t length;
    } streams[STREAMS];
};

struct private_cache own_cache;

static struct {
    uint32_t cores, socket_cores, sockets, misses;
    uint64_t shared_cache, line, far_line, memory, far_memory; /* latencies */
    uint64_t fill;
    bool reads_take_lines;
    struct held_set *private_sets;
    struct known_set *directory;
    uint64_t directory_sets;
    uint32_t uses;
    struct channel memories[MAX_SOCKETS], links[MAX_SOCKETS];
} all;

static struct pipeline pipelines[MAX_FIBERS];

/* Of the running fiber. */
static struct {
    uint32_t core, socket;
    struct pipeline *pipeline;
} own;

bool caches_boot(const struct machine *machine)
{
    all.cores = machine_cores(machine);
    all.socket_cores = (uint32_t)machine->cores;
    all.sockets = (uint32_t)machine->sockets;
    all.misses = (uint32_t)machine->misses;
    all.shared_cache = picoseconds(machine->shared_cache_ns);
    all.line = picoseconds(machine->line_ns);
    all.far_line = picoseconds(machine->far_line_ns);
    all.memory = picoseconds(machine->memory_ns);
    all.far_memory = picoseconds(machine->far_memory_ns);
    all.fill = picoseconds(machine->fill_ns);
    all.reads_take_lines = machine->reads_take_lines;
    for (uint32_t socket = 0; socket < all.sockets; socket++) {
        channel_init(&all.memories[socket], machine->memory_gbps);
        channel_init(&all.links[socket], machine->link_gbps);
    }
    uint64_t set_bytes = HELD_WAYS * CACHE_LINE;
    uint64_t sets = next_power_of_two(machine->private_cache / set_bytes * 3 / 4); /* the nearest */
    own_cache.mask = sets - 1;
    all.directory_sets =
        (all.cores * sets * set_bytes + all.sockets * machine->shared_cache) / (2 * CACHE_LINE);
    all.private_sets = memory_map(all.cores * sets * sizeof(struct held_set), ANY_NODE);
    all.directory = memory_map(all.directory_sets * sizeof(struct known_set), ANY_NODE);
    return all.private_sets && all.directory;
}

static struct held_set *sets_of(uint32_t core)
{
    return all.private_sets + core * (own_cache.mask + 1);
}

void caches_enter(uint32_t core)
{
    own.core = core;
    own.socket = core / all.socket_cores;
    own.pipeline = &pipelines[turn.fiber];
    own_cache.sets = sets_of(core);
}

/* ---- Private caches ---- */

static struct held *find_held(struct held_set *sets, uint64_t line)
{
    struct held *ways = sets[spread_line(line) & own_cache.mask].ways;
#pragma GCC unroll 4
    for (struct held *held = ways; held < ways + HELD_WAYS; held++)
        if (held->tag >> HELD_FLAG_BITS == line)
            return held;
    return NULL;
}

/* Makes the line the most recently used of its set. It has no flags unless it was there. */
static struct held *hold(uint64_t line)
{
    struct held *ways = own_cache.sets[spread_line(line) & own_cache.mask].ways;
    struct held *found = find_held(own_cache.sets, line);
    struct held first = found ? *found : (struct held){line << HELD_FLAG_BITS, 0};
    if (found)
        found->tag = 0;
    /* The others move down, as far as the first empty way. */
    for (size_t i = 0; i < HELD_WAYS && first.tag; i++) {
        struct held next = ways[i];
        ways[i] = first;
        first = next;
    }
    return ways;
}

#define FOR_EACH_HOLDER(core, known)                                                               \
    for (uint64_t bits_ = (known)->holders; bits_; bits_ &= bits_ - 1)                             \
        for (uint32_t core = (uint32_t)__builtin_ctzll(bits_); core < all.cores; core += 64)

static void invalidate(struct known *known, uint32_t spared)
{
    FOR_EACH_HOLDER (core, known) {
        struct held *held = core == spared ? NULL : find_held(sets_of(core), known->line);
        if (held)
            held->tag = 0;
    }
    known->holders = 0;
}

/* ---- The directory ---- */

static struct known *directory_ways(uint64_t line)
{
    uint64_t start = (line >> 4) * UINT64_C(0x9e3779b97f4a7c15) >> 32;
    uint64_t set = (start * all.directory_sets >> 32) + line % 16;
    return all.directory[set < all.directory_sets ? set : set - all.directory_sets].ways;
}

static struct known *find_known(uint64_t line)
{
    struct known *ways = directory_ways(line);
    return ways[0].line == line ? &ways[0] : ways[1].line == line ? &ways[1] : NULL;
}

static uint32_t home_of(uint64_t line)
{
    return address_node(line * CACHE_LINE, all.sockets);
}

/* Makes room for the line. One that was written goes back to memory, which takes bandwidth. */
static struct known *add_known(uint64_t line)
{
    struct known *ways = directory_ways(line);
    bool second_is_older = all.uses - ways[1].used > all.uses - ways[0].used;
    struct known *known = &ways[ways[0].line && (!ways[1].line || second_is_older)];
    if (known->line && known->writer != NO_CORE)
        channel_book(&all.memories[home_of(known->line)], turn.now);
    invalidate(known, NO_CORE);
    *known = (struct known){.line = line, .writer = NO_CORE};
    return known;
}

/* ---- Misses ---- */

struct trip {
    uint64_t start, end;
    bool moves; /* the line leaves another core */
};

static struct trip trip_from_memory(uint64_t line)
{
    uint32_t home = home_of(line);
    uint64_t start = channel_book(&all.memories[home], turn.now);
    if (home == own.socket)
        return (struct trip){start, start + all.memory, false};
    start = channel_book(&all.links[own.socket], start);
    return (struct trip){start, start + all.far_memory, false};
}

static uint64_t time_to_move_from(uint32_t core)
{
    return core / all.socket_cores == own.socket ? all.line : all.far_line;
}

/* How long it takes to get the line from the cores that must give it up; 0 if none must. */
static uint64_t time_to_move(const struct known *known, bool write)
{
    uint64_t time = 0;
    if (known->writer != NO_CORE && known->writer != own.core) {
        const struct held *held = find_held(sets_of(known->writer), known->line);
        bool on_its_way = write && known->free_at > turn.now;
        if (on_its_way || (held && held->tag & HELD_OWNED))
            return time_to_move_from(known->writer);
    }
    if (write)
        FOR_EACH_HOLDER (core, known)
            if (core != own.core && find_held(sets_of(core), known->line))
                time = max_u64(time, time_to_move_from(core));
    return time;
}

static struct trip trip_from_caches(const struct known *known, bool write)
{
    uint64_t start = max_u64(turn.now, known->free_at), moving = time_to_move(known, write);
    uint64_t time = find_held(own_cache.sets, known->line) ? 0
                    : known->sockets >> own.socket & 1     ? all.shared_cache
                                                           : all.far_line;
    if (max_u64(time, moving) == all.far_line && all.sockets > 1)
        start = channel_book(&all.links[own.socket], start);
    return (struct trip){start, start + max_u64(time, moving), moving != 0};
}

static struct held *settle(struct known *known, bool write, struct trip trip)
{
    if (write) {
        invalidate(known, own.core);
        known->sockets = 0;
    } else if (trip.moves) {
        struct held *theirs = find_held(sets_of(known->writer), known->line);
        if (theirs)
            theirs->tag = (theirs->tag & ~(uint64_t)HELD_OWNED) | HELD_MOVED;
    }
    known->holders |= UINT64_C(1) << own.core % 64;
    known->sockets |= 1U << own.socket;
    known->used = ++all.uses;
    struct held *held = hold(known->line);
    held->tag |= (write ? HELD_OWNED : 0) | (trip.moves ? HELD_MOVED : 0);
    held->ready = max_u64(held->ready, trip.end);
    return held;
}

static bool read_takes(const struct known *known)
{
    if (!all.reads_take_lines || !known || known->writer == NO_CORE)
        return false;
    const struct held *theirs = find_held(sets_of(known->writer), known->line);
    return theirs && (theirs->tag & (HELD_OWNED | HELD_TAKEN)) == HELD_OWNED;
}

/*
 * Asks for a line that the core lacks, or may not write. A fiber that `waits` takes its place in
 * the line's queue in the order of time, and the line stays with its owner until the request is there.
 * A line is `asked_for` by an instruction, and otherwise by the hardware's prefetcher.
 */
static struct held *fetch(uint64_t line, bool write, bool waits, bool asked_for)
{
    struct known *known = find_known(line);
    if (waits && known && time_to_move(known, write)) {
        fiber_yield();
        known = find_known(line);
    }
    bool takes = !write && read_takes(known), from_memory = !known;
    write |= takes;
    struct trip trip = known ? trip_from_caches(known, write) : trip_from_memory(line);
    if (!known || trip.moves) {
        known = known ? known : add_known(line);
        known->free_at = trip.end;
    }
    if (write)
        known->writer = (uint16_t)own.core;
    if (waits && trip.moves && write) {
        turn.now = (trip.start + trip.end) / 2;
        fiber_yield();
        known = find_known(line) ? find_known(line) : add_known(line);
    }
    struct held *held = settle(known, write, trip);
    held->tag |= takes ? HELD_TAKEN : 0;
    if (from_memory && asked_for)
        turn.now += all.fill;
    return held;
}

/* A core has only so many misses in flight. */
static struct held *miss(uint64_t line, bool write, bool waits)
{
    struct pipeline *pipeline = own.pipeline;
    uint64_t *end = &pipeline->miss_ends[pipeline->oldest];
    turn.now = max_u64(turn.now, *end);
    struct held *held = fetch(line, write, waits, true);
    if (held->ready > turn.now) {
        *end = held->ready;
        pipeline->oldest = pipeline->oldest + 1 == all.misses ? 0 : pipeline->oldest + 1;
    }
    return held;
}

/* After three lines in a row, the hardware fetches those that follow in the page. */
static void follow_stream(uint64_t line, bool write)
{
    struct stream *stream = &own.pipeline->streams[line / PAGE_LINES % STREAMS];
    stream->length = line == stream->last + 1 ? stream->length + 1 : 0;
    stream->last = line;
    uint64_t last = line + (stream->length < 2 ? 0 : min_u64(stream->length, STREAM_LEAD));
    for (uint64_t ahead = line + 1; ahead <= last && ahead % PAGE_LINES; ahead++)
        if (!find_held(own_cache.sets, ahead))
            fetch(ahead, write, false, false)->tag |= HELD_AHEAD;
}

static struct held touch(uint64_t line, enum intent intent, bool waits)
{
    bool write = intent != TO_LOAD && intent != TO_PREFETCH;
    bool demanded = intent == TO_LOAD || intent == TO_STORE;
    struct held *held = find_held(own_cache.sets, line);
    bool streams = demanded && (!held || held->tag & HELD_AHEAD);
    held = held && (!write || held->tag & HELD_OWNED) ? hold(line) : miss(line, write, waits);
    held->tag &= ~(uint64_t)(write ? HELD_AHEAD | HELD_TAKEN : HELD_AHEAD);
    struct held result = *held;
    if (streams)
        follow_stream(line, write);
    return result;
}

void caches_access(const void *address, size_t size, enum intent intent, void *site)
{
    uint64_t first = (uintptr_t)address / CACHE_LINE, asked = turn.now;
    uint64_t last = ((uintptr_t)address + size - 1) / CACHE_LINE;
    bool waits = intent == TO_LOAD || intent == TO_UPDATE;
    struct held latest = {0};
    for (uint64_t line = first; line <= last; line++) {
        struct held held = touch(line, intent, waits && first == last);
        latest = held.ready >= latest.ready ? held : latest;
        if (line < last)
            fiber_yield_if_due();
    }
    if (waits && latest.ready > turn.now) {
        turn.now = latest.ready;
        if (latest.tag & HELD_MOVED)
            contention_add(site, USE_LINE, asked);
    } else if (intent == TO_STORE && latest.ready > own.pipeline->stores_done) {
        own.pipeline->stores_done = latest.ready;
        own.pipeline->moving_store = latest.tag & HELD_MOVED ? site : NULL;
    }
}

bool caches_is_moving(const void *address)
{
    const struct held *held = find_held(own_cache.sets, (uintptr_t)address / CACHE_LINE);
    return held && held->tag & HELD_MOVED;
}

void caches_drain(void)
{
    const struct pipeline *pipeline = own.pipeline;
    if (pipeline->stores_done <= turn.now)
        return;
    uint64_t from = turn.now;
    turn.now = pipeline->stores_done;
    if (pipeline->moving_store)
        contention_add(pipeline->moving_store, USE_LINE, from);
}

void caches_forget(const void *address, size_t size)
{
    for (uint64_t at = (uintptr_t)address; at < (uintptr_t)address + size; at += CACHE_LINE) {
        struct known *known = find_known(at / CACHE_LINE);
        if (known) {
            invalidate(known, NO_CORE);
            known->line = 0;
        }
    }
}
