/*
 * Every operation starts at the root, and starts again if a node that it read has changed. A
 * node's key range changes only under its own latch: it splits, or takes in its right sibling.
 */
#include "storage/ordered_index.h"

#include "platform/pause.h"
#include "storage/fingers.h"
#include "storage/ordered_node.h"

/* A node this small joins a sibling, if the two leave this much room or it has nothing. */
#define SPARSE_ENTRIES (NODE_ENTRIES / 4)

static struct layout layout_of(const struct ordered_index *index)
{
    return (struct layout){index->key_words, keys_offset(index->shape.slot_bytes),
                           index->shape.varying, index->shape.entries};
}

ALWAYS_INLINE struct layout layout_with(const struct ordered_index *index, uint32_t words,
                                        bool entries)
{
    test_assert(entries == index->shape.entries);
    return (struct layout){words, layout_of(index).keys_at, words > 2 && index->shape.varying,
                           entries};
}

/* Calls an inlined function(layout, ...), with copies of it for the common key widths. */
#define FOR_KEY_WIDTH(index, entries, function, ...)                                               \
    ((index)->key_words == 1 ? function(layout_with(index, 1, entries), __VA_ARGS__)               \
     : (index)->key_words == 2                                                                     \
         ? function(layout_with(index, 2, entries), __VA_ARGS__)                                   \
         : function(layout_with(index, (index)->key_words, entries), __VA_ARGS__))

uint32_t ordered_index_node_bytes(struct tree_shape shape, uint32_t level)
{
    struct layout layout = {key_words(shape), keys_offset(shape.slot_bytes),
                            .entries = shape.entries};
    return node_size(layout, level);
}

static struct ordered_node *new_node(struct ordered_index *index, uint32_t level,
                                     struct index_host *host)
{
    struct ordered_node *node = host->allocate(host->context, node_size(layout_of(index), level));
    if (node)
        node->level = (uint16_t)level;
    return node;
}

static void retire_node(struct ordered_index *index, struct ordered_node *node,
                        struct index_host *host)
{
    host->retire(host->context, node, node_size(layout_of(index), node->level));
}

enum status ordered_index_init(struct ordered_index *index, struct tree_shape shape,
                               struct index_host *host)
{
    assert(shape.key_size > 0 && shape.key_size <= MAX_KEY && shape.slot_bytes % 8 == 0);
    index->shape = shape;
    index->key_words = key_words(shape);
    struct ordered_node *root = new_node(index, 0, host);
    atomic_init(&index->root, root);
    return root ? STATUS_OK : STATUS_NO_MEMORY;
}

static void retire_below(struct ordered_index *index, struct ordered_node *node,
                         struct index_host *host)
{
    for (uint32_t i = 0; i < node_count(node); i++) {
        if (node->level > 0)
            retire_below(index, node_pointers(layout_of(index), node)[i], host);
        node_release_key(layout_of(index), node, i, host);
    }
    retire_node(index, node, host);
}

void ordered_index_retire_nodes(struct ordered_index *index, struct index_host *host)
{
    atomic_fetch_add_explicit(&index->retired_leaves, 1, memory_order_relaxed);
    retire_below(index, atomic_exchange_explicit(&index->root, NULL, memory_order_relaxed), host);
}

/* ---- Finding a key's node ---- */

/* Where a key falls in a node. It holds if the node is still at that version. */
struct spot {
    struct ordered_node *node;
    uint64_t version;
    uint32_t count;
    uint32_t rank; /* its keys that are at most the one sought */
};

struct path {
    struct spot spot, parent; /* parent.node is NULL at the root */
};

/* The range of a leaf: from `low` up to, but not including, `high`. */
struct fences {
    struct key low, high;
    bool has_high;
};

ALWAYS_INLINE bool try_descend(struct layout layout, struct ordered_index *index,
                               const struct key *key, uint32_t level, struct path *path,
                               struct fences *fences)
{
    /* Pairs with the release in set_root. */
    struct spot spot = {.node = atomic_load_explicit(&index->root, memory_order_acquire)};
    struct spot parent = {0};
    if (!node_read(spot.node, &spot.version) ||
        spot.node != atomic_load_explicit(&index->root, memory_order_relaxed))
        return false;
    if (fences) {
        memset(fences->low.words, 0, (size_t)layout.words * 8);
        fences->has_high = false;
    }
    for (;;) {
        spot.count = node_count(spot.node);
        spot.rank = node_rank(layout, spot.node, spot.version, spot.count, key);
        if (spot.node->level <= level) {
            *path = (struct path){spot, parent};
            return true;
        }
        if (UNLIKELY(spot.rank == 0))
            return false;
        if (fences)
            key_peek(layout, &fences->low, node_key(layout, spot.node, spot.rank - 1));
        if (fences && spot.rank < spot.count) {
            key_peek(layout, &fences->high, node_key(layout, spot.node, spot.rank));
            fences->has_high = true;
        }
        parent = spot;
        spot.node = peek_pointer(&node_pointers(layout, parent.node)[parent.rank - 1]);
        if (UNLIKELY(!node_unchanged(parent.node, parent.version)))
            return false;
        if (parent.node->level <= 2) /* higher nodes stay in the cache */
            node_prefetch(layout, spot.node);
        PAUSE("ordered.descend");
        /* The second check shows that the child had not split before its version was read. */
        if (UNLIKELY(!node_read(spot.node, &spot.version) ||
                     !node_unchanged(parent.node, parent.version)))
            return false;
    }
}

/* Goes down to the key's node of that level, or stays at the root if that is lower. */
ALWAYS_INLINE struct path descend(struct layout layout, struct ordered_index *index,
                                  const struct key *key, uint32_t level, struct fences *fences)
{
    struct path path;
    while (!try_descend(layout, index, key, level, &path, fences)) {
    }
    return path;
}

/* For changes of structure, which are too rare to need a copy for each key width. */
static struct path path_to(struct ordered_index *index, const struct key *key, uint32_t level)
{
    return descend(layout_of(index), index, key, level, NULL);
}

ALWAYS_INLINE bool spot_has(struct layout layout, struct spot spot, const struct key *key)
{
    if (spot.rank == 0)
        return false;
    const uint64_t *last = node_key(layout, spot.node, spot.rank - 1);
    return layout.varying ? !long_key_compare(last, key->words, spot.node, spot.version)
                          : key_equal(layout, last, key->words);
}

ALWAYS_INLINE struct row *spot_row(struct layout layout, struct spot spot)
{
    return peek_pointer(&node_pointers(layout, spot.node)[spot.rank - 1]);
}

static bool spot_latch(struct spot spot)
{
    return node_latch(spot.node, spot.version);
}

/* Latches all or none. */
static bool latch_all(const struct spot *spots, size_t count)
{
    size_t held = 0;
    while (held < count && spot_latch(spots[held]))
        held++;
    if (held == count)
        return true;
    while (held > 0)
        node_unlatch(spots[--held].node, VERSION_STEP);
    return false;
}

static void set_root(struct ordered_index *index, struct ordered_node *root)
{
    atomic_store_explicit(&index->root, root, memory_order_release);
}

/* ---- Guards ---- */

static struct guard_note guard_note_of(struct ordered_node *leaf)
{
    struct guard *guard = node_guard(leaf);
    /* Pairs with guard_bump, so that the slot covers every delete that the count does. */
    return (struct guard_note){guard, atomic_load_explicit(&guard->count, memory_order_acquire)};
}

static struct guard_note guard_bump(struct ordered_node *leaf)
{
    struct guard *guard = node_guard(leaf);
    return (struct guard_note){guard,
                               atomic_fetch_add_explicit(&guard->count, 1, memory_order_seq_cst)};
}

/* Call it after bumping `from`. */
static void guard_hand_over(struct ordered_node *into, struct ordered_node *from,
                            struct index_host *host)
{
    /* Pairs with a committing scanner's fence: it sees the bump, or `into` gets its mark. */
    atomic_thread_fence(memory_order_seq_cst);
    PAUSE("ordered.merge");
    host->merge(host->merge_context, node_guard(into)->slot, node_guard(from)->slot);
}

/* ---- Look-ups and scans ---- */

ALWAYS_INLINE struct row *find(struct layout layout, struct ordered_index *index, const void *bytes,
                               struct guard_note *absent)
{
    struct key key;
    key_from_bytes(layout, &key, bytes, index->shape.key_size);
    for (;;) {
        struct spot spot = descend(layout, index, &key, 0, NULL).spot;
        struct row *row = spot_has(layout, spot, &key) ? spot_row(layout, spot) : NULL;
        PAUSE("ordered.find");
        if (!row && absent)
            *absent = guard_note_of(spot.node);
        if (LIKELY(node_unchanged(spot.node, spot.version)))
            return row;
    }
}

struct row *ordered_index_find(struct ordered_index *index, const void *key,
                               struct guard_note *absent)
{
    return FOR_KEY_WIDTH(index, false, find, index, key, absent);
}

/* The pointer may be out of date, but it is not followed. */
ALWAYS_INLINE void prefetch_leaf(struct layout layout, struct ordered_index *index,
                                 const void *bytes)
{
    struct key key;
    key_from_bytes(layout, &key, bytes, index->shape.key_size);
    struct spot spot = descend(layout, index, &key, 1, NULL).spot;
    if (spot.node->level == 1 && spot.rank > 0)
        node_prefetch(layout, peek_pointer(&node_pointers(layout, spot.node)[spot.rank - 1]));
}

void ordered_index_prefetch(struct ordered_index *index, const void *key)
{
    assert(!index->shape.varying);
    FOR_KEY_WIDTH(index, false, prefetch_leaf, index, key);
}

/* Fills in the scan's rows from the leaf where it stands. False if the leaf changed meanwhile. */
ALWAYS_INLINE bool read_leaf(struct layout layout, struct spot spot, const struct key *low,
                             const struct key *high, struct ordered_scan *scan)
{
    struct spot first = spot, last = spot;
    if (scan->reverse)
        first.rank = node_rank(layout, spot.node, spot.version, spot.count, low);
    else
        last.rank = node_rank(layout, spot.node, spot.version, spot.count, high);
    uint32_t start = first.rank - spot_has(layout, first, low);
    uint32_t count = last.rank > start ? last.rank - start : 0;
    void **rows = node_pointers(layout, spot.node) + (layout.entries ? 0 : start);
    for (uint32_t i = 0; !layout.entries && i < count; i++)
        scan->rows[i] = peek_pointer(&rows[scan->reverse ? count - 1 - i : i]);
    for (uint32_t i = 0; layout.entries && i < count; i++) {
        uint32_t at = start + (scan->reverse ? count - 1 - i : i);
        scan->settled[i] = peek_count(&node_counts(layout, spot.node)[at]) & COUNT_SETTLED;
        for (uint32_t word = 0; word < layout.words; word++)
            scan->entries[i * layout.words + word] =
                peek_word(node_key(layout, spot.node, at) + word);
    }
    scan->count = count;
    PAUSE("ordered.scan");
    scan->note = guard_note_of(spot.node);
    return node_unchanged(spot.node, spot.version);
}

/* Makes the high bound that key, or the last of all keys that start so. */
static void set_long_high(struct ordered_scan *scan, struct slice key, bool is_prefix)
{
    assert(key.size <= MAX_LONG_KEY);
    memmove(scan->long_high, key.data, key.size);
    if (is_prefix)
        memset(scan->long_high + key.size, 0xff, MAX_LONG_KEY - key.size);
    slice_put(scan->high, (struct slice){scan->long_high, is_prefix ? MAX_LONG_KEY : key.size});
}

static void pass_long_fence(struct ordered_scan *scan, const struct fences *fences)
{
    struct slice fence = long_key_in((scan->reverse ? &fences->low : &fences->high)->words[2]);
    if (!scan->reverse) {
        slice_put(scan->low, fence);
    } else if (fence.data[fence.size - 1] == 0) {
        set_long_high(scan, (struct slice){fence.data, fence.size - 1}, false);
    } else {
        set_long_high(scan, fence, true);
        scan->long_high[fence.size - 1]--;
    }
}

ALWAYS_INLINE bool scan_next(struct layout layout, struct ordered_index *index,
                             struct ordered_scan *scan)
{
    uint32_t size = index->shape.key_size;
    struct key low, high;
    key_from_bytes(layout, &low, scan->low, size);
    key_from_bytes(layout, &high, scan->high, size);
    struct fences fences;
    while (!read_leaf(layout, descend(layout, index, scan->reverse ? &high : &low, 0, &fences).spot,
                      &low, &high, scan)) {
    }
    if (scan->reverse)
        scan->done = key_at_most(layout, fences.low.words, low.words);
    else
        scan->done = !fences.has_high || !key_at_most(layout, fences.high.words, high.words);
    if (scan->done)
        return true;
    if (layout.varying) {
        pass_long_fence(scan, &fences);
        return true;
    }
    if (!scan->reverse) {
        key_to_bytes(fences.high.words, scan->low, size);
        return true;
    }
    /* The key before the leaf's lower bound. That bound is above `low`, so it is not zero. */
    key_to_bytes(fences.low.words, scan->high, size);
    while (scan->high[--size]-- == 0) {
    }
    return true;
}

bool ordered_index_next(struct ordered_index *index, struct ordered_scan *scan)
{
    return !scan->done && FOR_KEY_WIDTH(index, index->shape.entries, scan_next, index, scan);
}

static struct slice bound_of(const struct ordered_index *index, const uint8_t *bound)
{
    return index->shape.varying ? slice_at(bound) : (struct slice){bound, index->shape.key_size};
}

void ordered_scan_start(const struct ordered_index *index, struct ordered_scan *scan,
                        struct slice low, struct slice high, bool high_is_prefix, bool reverse)
{
    if (index->shape.varying) {
        slice_put(scan->low, low);
        set_long_high(scan, high, high_is_prefix);
    } else {
        assert(max_u64(low.size, high.size) <= index->shape.key_size);
        memcpy(memset(scan->low, 0, MAX_KEY), low.data, low.size);
        memcpy(memset(scan->high, 0xff, MAX_KEY), high.data, high.size);
    }
    scan->reverse = reverse;
    scan->done = slice_compare(bound_of(index, scan->low), bound_of(index, scan->high)) > 0;
    scan->count = 0;
}

void ordered_scan_skip_to(const struct ordered_index *index, struct ordered_scan *scan,
                          struct slice key)
{
    uint8_t *start = scan->reverse ? scan->high : scan->low;
    int order = slice_compare(key, bound_of(index, start));
    if (scan->reverse ? order >= 0 : order <= 0)
        return;
    if (index->shape.varying)
        slice_put(start, key);
    else
        memcpy(start, key.data, index->shape.key_size);
    scan->done = slice_compare(bound_of(index, scan->low), bound_of(index, scan->high)) > 0;
}

struct slice ordered_scan_entry(const struct ordered_index *index, const struct ordered_scan *scan,
                                uint32_t i, uint8_t room[MAX_KEY])
{
    const uint64_t *words = scan->entries + (size_t)i * index->key_words;
    if (index->shape.varying)
        return long_key_in(words[2]);
    key_to_bytes(words, room, index->shape.key_size);
    return (struct slice){room, index->shape.key_size};
}

/* ---- Inserts ---- */

/* An insert into a full leaf. */
struct overflow {
    struct ordered_index *index;
    struct index_host *host;
    const struct key *key;
    uintptr_t value;
    struct index_insertion *insertion;
    struct ordered_node *spare; /* taken before any latch, so that no step fails half way */
};

static struct ordered_node *use_spare(struct overflow *overflow)
{
    struct ordered_node *node = overflow->spare;
    overflow->spare = NULL;
    return node;
}

/* Gives the root a parent, so that it splits like any other node. */
static void grow_root(struct overflow *overflow, struct spot root)
{
    static const struct key lowest;
    if (!spot_latch(root))
        return;
    struct ordered_node *parent = use_spare(overflow);
    node_put(layout_of(overflow->index), parent, 0, lowest.words, (uintptr_t)root.node);
    set_root(overflow->index, parent);
    node_unlatch(root.node, VERSION_STEP);
}

/*
 * Moves the upper entries of a full node to `right`. An insert just after the previous one is
 * taken for an ascending run, and the cut is made there: the run then ends its node and leaves
 * full nodes behind, wherever in the tree it is.
 */
static void cut(struct layout layout, struct spot full, struct ordered_node *right)
{
    struct ordered_node *left = full.node;
    bool ascending = full.rank > 0 && full.rank == left->after_last;
    uint32_t kept = ascending ? full.rank : NODE_ENTRIES / 2;
    if (kept == NODE_ENTRIES && left->level > 0) {
        kept--; /* the child that is about to split moves */
        right->after_last = 1;
    }
    entries_move(layout, right, 0, left, kept, NODE_ENTRIES - kept);
    node_set_count(right, NODE_ENTRIES - kept);
    node_set_count(left, kept);
    left->after_last = kept == full.rank && kept < NODE_ENTRIES ? (uint16_t)kept : 0;
}

/* Splits a node whose parent has room; a leaf takes the key too. False if either has changed. */
static bool split(struct overflow *overflow, struct path path)
{
    struct layout layout = layout_of(overflow->index);
    if (!latch_all((struct spot[]){path.parent, path.spot}, 2))
        return false;
    struct ordered_node *left = path.spot.node, *right = use_spare(overflow);
    cut(layout, path.spot, right);
    if (left->level == 0) {
        *overflow->insertion =
            (struct index_insertion){.bumped = guard_bump(left), .split_off = node_guard(right)};
        guard_hand_over(right, left, overflow->host); /* mutant: split-guard */
        uint32_t kept = node_count(left), rank = path.spot.rank;
        if (rank <= kept && kept < NODE_ENTRIES)
            node_put(layout, left, rank, overflow->key->words, overflow->value);
        else
            node_put(layout, right, rank - kept, overflow->key->words, overflow->value);
    }
    PAUSE("ordered.split");
    /* A reader follows the new pointer only after it has seen the parent unlatched. */
    node_put(layout, path.parent.node, path.parent.rank, node_key(layout, right, 0),
             (uintptr_t)right);
    if (layout.varying)
        long_key_hold(long_key_in(node_key(layout, right, 0)[2]).data);
    node_unlatch(left, VERSION_STEP);
    node_unlatch(path.parent.node, VERSION_STEP);
    return true;
}

/* Splits the full leaf, or first its highest full ancestor. STATUS_CONFLICT: start again. */
static enum status make_room(struct overflow overflow, struct path path)
{
    while (path.parent.node && path.parent.count == NODE_ENTRIES) {
        path = path_to(overflow.index, overflow.key, path.parent.node->level);
        if (path.spot.count < NODE_ENTRIES || path.spot.node->level == 0)
            return STATUS_CONFLICT;
    }
    struct index_host *host = overflow.host;
    overflow.spare = new_node(overflow.index, path.spot.node->level + !path.parent.node, host);
    if (!overflow.spare)
        return STATUS_NO_MEMORY;
    bool inserted = false;
    if (path.parent.node)
        inserted = split(&overflow, path) && path.spot.node->level == 0;
    else
        grow_root(&overflow, path.spot);
    if (overflow.spare)
        retire_node(overflow.index, overflow.spare, host);
    return inserted ? STATUS_OK : STATUS_CONFLICT;
}

/* The spot is latched, and has room. */
ALWAYS_INLINE void put_in_leaf(struct layout layout, struct spot spot, const struct key *key,
                               uintptr_t value, struct index_insertion *insertion)
{
    *insertion = (struct index_insertion){.bumped = guard_bump(spot.node)};
    node_put(layout, spot.node, spot.rank, key->words, value);
    node_unlatch(spot.node, VERSION_STEP);
}

/* Succeeds if the leaf is as this thread left it, has room, and has only lower keys. */
ALWAYS_INLINE bool append_at(struct layout layout, struct finger *finger, const struct key *key,
                             uintptr_t value, struct index_insertion *insertion)
{
    struct spot spot = {.node = finger->leaf, .version = finger->version};
    spot.rank = spot.count = node_count(spot.node);
    if (spot.count == 0 || spot.count == NODE_ENTRIES ||
        peek_word(node_key(layout, spot.node, spot.count - 1)) >= key->words[0])
        return false;
    PAUSE("ordered.insert");
    if (!spot_latch(spot))
        return false;
    put_in_leaf(layout, spot, key, value, insertion);
    finger->version += VERSION_STEP;
    return true;
}

/* After an append at `spot`. */
ALWAYS_INLINE void leave_finger(struct hand *hand, uint64_t key, struct spot spot,
                                const struct fences *fences)
{
    uint64_t high = fences->has_high ? fences->high.words[0] - 1 : UINT64_MAX;
    hand_keep(hand, key, fences->low.words[0],
              (struct finger){high, spot.version + VERSION_STEP, spot.node});
}

/* For an insert that has found its key. Returns false if the leaf has changed meanwhile. */
ALWAYS_INLINE bool meet_key(struct layout layout, struct spot spot, uintptr_t value,
                            struct index_insertion *insertion)
{
    if (!layout.entries) {
        *insertion = (struct index_insertion){.existing = spot_row(layout, spot)};
        return node_unchanged(spot.node, spot.version);
    }
    uint32_t *count = &node_counts(layout, spot.node)[spot.rank - 1];
    *insertion = (struct index_insertion){.bumped = {node_guard(spot.node), NOT_BUMPED}};
    if (!value && !(peek_count(count) & COUNT_SETTLED))
        return node_unchanged(spot.node, spot.version);
    if (!spot_latch(spot))
        return false;
    insertion->bumped = guard_bump(spot.node);
    *count = (*count & ~(uint32_t)COUNT_SETTLED) + (value & COUNT_HOLDER);
    node_unlatch(spot.node, VERSION_STEP);
    return true;
}

/* A count of 0 adds nothing. */
ALWAYS_INLINE enum status insert(struct layout layout, struct ordered_index *index,
                                 const void *bytes, uintptr_t value, struct index_host *host,
                                 struct index_insertion *insertion)
{
    struct key key;
    key_from_bytes(layout, &key, bytes, index->shape.key_size);
    struct fingers *fingers = layout.words == 1 && value ? host->fingers : NULL;
    /* A leaf that this misses cannot be freed before this critical section ends. */
    uint64_t retired = atomic_load_explicit(&index->retired_leaves, memory_order_relaxed);
    struct hand *hand = fingers ? fingers_hand(fingers, index, retired) : NULL;
    struct finger *finger = hand ? hand_find(hand, key.words[0]) : NULL;
    if (finger && append_at(layout, finger, &key, value, insertion))
        return STATUS_OK;
    for (;;) {
        struct fences fences;
        fences.high.words[0] = 0;
        struct path path = descend(layout, index, &key, 0, layout.words == 1 ? &fences : NULL);
        struct spot spot = path.spot;
        PAUSE("ordered.insert");
        if (spot_has(layout, spot, &key)) {
            if (meet_key(layout, spot, value, insertion))
                return STATUS_DUPLICATE;
        } else if (layout.entries && !value) {
            if (node_unchanged(spot.node, spot.version))
                return STATUS_NOT_FOUND;
        } else if (UNLIKELY(spot.count == NODE_ENTRIES)) {
            enum status status =
                make_room((struct overflow){index, host, &key, value, insertion, NULL}, path);
            if (status != STATUS_CONFLICT)
                return status;
        } else if (spot_latch(spot)) {
            put_in_leaf(layout, spot, &key, value, insertion);
            if (fingers && spot.rank == spot.count)
                leave_finger(hand ? hand : fingers_new_hand(fingers, index, retired), key.words[0],
                             spot, &fences);
            return STATUS_OK;
        }
    }
}

enum status ordered_index_insert(struct ordered_index *index, const void *key, struct row *row,
                                 struct index_host *host, struct index_insertion *insertion)
{
    return FOR_KEY_WIDTH(index, false, insert, index, key, (uintptr_t)row, host, insertion);
}

enum status ordered_index_hold(struct ordered_index *index, const void *key, enum entry_hold how,
                               struct index_host *host, struct index_insertion *insertion)
{
    uintptr_t count = how == ENTRY_DOUBTED ? 0 : COUNT_HOLDER + (how == ENTRY_LOADED);
    return FOR_KEY_WIDTH(index, true, insert, index, key, count, host, insertion);
}

/* Latches the key's leaf, and returns whether the key is at that spot. */
ALWAYS_INLINE bool latch_key(struct layout layout, struct ordered_index *index,
                             const struct key *key, struct spot *spot)
{
    for (;;) {
        *spot = descend(layout, index, key, 0, NULL).spot;
        bool has = spot_has(layout, *spot, key);
        if (spot_latch(*spot))
            return has;
    }
}

ALWAYS_INLINE void replace_row(struct layout layout, struct ordered_index *index, const void *key,
                               struct row *row)
{
    struct key words = {0};
    key_from_bytes(layout, &words, key, index->shape.key_size);
    struct spot spot;
    bool has = latch_key(layout, index, &words, &spot);
    assert(has);
    node_pointers(layout, spot.node)[spot.rank - 1] = row;
    node_unlatch(spot.node, VERSION_STEP);
}

void ordered_index_replace(struct ordered_index *index, const void *key, struct row *row)
{
    FOR_KEY_WIDTH(index, false, replace_row, index, key, row);
}

/* ---- Removal ---- */

enum step { STEP_DONE, STEP_NOT_NEEDED, STEP_AGAIN };

static bool worth_merging(struct spot sparse, struct spot sibling)
{
    /* An inner node is never empty; with one child it is as good as that. */
    bool empty = sparse.count <= (sparse.node->level > 0);
    return sparse.count + sibling.count <= NODE_ENTRIES - (empty ? 0 : SPARSE_ENTRIES);
}

/* `left` takes in `right`, which is the parent's child at that position. */
static enum step merge(struct ordered_index *index, struct spot parent, struct spot left,
                       struct spot right, uint32_t position, struct index_host *host)
{
    struct layout layout = layout_of(index);
    if (!latch_all((struct spot[]){parent, left, right}, 3))
        return STEP_AGAIN;
    if (left.node->level == 0) {
        guard_bump(left.node);
        guard_bump(right.node);
        guard_hand_over(left.node, right.node, host); /* mutant: merge-guard */
        atomic_fetch_add_explicit(&index->retired_leaves, 1, memory_order_relaxed);
    }
    PAUSE("ordered.merge");
    entries_move(layout, left.node, left.count, right.node, 0, right.count);
    node_set_count(left.node, left.count + right.count);
    if (right.node->after_last)
        left.node->after_last = (uint16_t)(left.count + right.node->after_last);
    node_drop(layout, parent.node, position, host);
    node_unlatch(right.node, VERSION_RETIRED);
    node_unlatch(left.node, VERSION_STEP);
    node_unlatch(parent.node, VERSION_STEP);
    retire_node(index, right.node, host);
    return STEP_DONE;
}

static enum step merge_with_sibling(struct ordered_index *index, struct path path,
                                    struct index_host *host)
{
    struct spot parent = path.parent;
    uint32_t own = parent.rank - 1;
    for (uint32_t at = own ? own - 1 : 1; at <= own + 1 && at < parent.count; at += 2) {
        struct spot sibling = {.node =
                                   peek_pointer(&node_pointers(layout_of(index), parent.node)[at])};
        if (!node_unchanged(parent.node, parent.version) ||
            !node_read(sibling.node, &sibling.version))
            return STEP_AGAIN;
        sibling.count = node_count(sibling.node);
        if (worth_merging(path.spot, sibling))
            return at < own ? merge(index, parent, sibling, path.spot, own, host)
                            : merge(index, parent, path.spot, sibling, at, host);
    }
    return STEP_NOT_NEEDED;
}

static enum step shrink_root(struct ordered_index *index, struct spot root, struct index_host *host)
{
    if (root.node->level == 0 || root.count > 1)
        return STEP_NOT_NEEDED;
    if (!spot_latch(root))
        return STEP_AGAIN;
    set_root(index, node_pointers(layout_of(index), root.node)[0]);
    node_unlatch(root.node, VERSION_RETIRED);
    retire_node(index, root.node, host);
    return STEP_DONE;
}

/* Merges sparse nodes on the key's path. Merged parents make new siblings, so it starts over. */
static void shrink(struct ordered_index *index, const struct key *key, struct index_host *host)
{
    for (uint32_t level = 0;;) {
        struct path path = path_to(index, key, level);
        enum step step = STEP_NOT_NEEDED;
        if (!path.parent.node)
            step = shrink_root(index, path.spot, host);
        else if (path.spot.count <= SPARSE_ENTRIES)
            step = merge_with_sibling(index, path, host);
        if (step == STEP_NOT_NEEDED && (!path.parent.node || path.parent.count > SPARSE_ENTRIES))
            return;
        level = step == STEP_NOT_NEEDED ? level + 1 : 0;
    }
}

/* The spot is latched. */
ALWAYS_INLINE void unlink_key(struct layout layout, struct ordered_index *index, struct spot spot,
                              const struct key *key, struct index_host *host)
{
    PAUSE("ordered.remove");
    node_drop(layout, spot.node, spot.rank - 1, host);
    node_unlatch(spot.node, VERSION_STEP);
    /* Looking at the siblings costs cache misses, so a sparse leaf does it every few removals. */
    uint32_t left = spot.count - 1;
    if (left <= SPARSE_ENTRIES && left % (SPARSE_ENTRIES / 2) == 0)
        shrink(index, key, host);
}

ALWAYS_INLINE void remove_key(struct layout layout, struct ordered_index *index, const void *bytes,
                              uint64_t *deleted_slot, struct index_host *host)
{
    struct key key;
    key_from_bytes(layout, &key, bytes, index->shape.key_size);
    struct spot spot;
    bool has = latch_key(layout, index, &key, &spot);
    assert(has);
    if (deleted_slot) {
        host->merge(host->merge_context, node_guard(spot.node)->slot, deleted_slot);
        guard_bump(spot.node);
    }
    unlink_key(layout, index, spot, &key, host);
}

void ordered_index_remove(struct ordered_index *index, const void *key, uint64_t *deleted_slot,
                          struct index_host *host)
{
    FOR_KEY_WIDTH(index, false, remove_key, index, key, deleted_slot, host);
}

ALWAYS_INLINE void drop_entry(struct layout layout, struct ordered_index *index, const void *bytes,
                              uint64_t *slot, bool release, struct index_host *host)
{
    struct key key;
    key_from_bytes(layout, &key, bytes, index->shape.key_size);
    struct spot spot;
    bool has = latch_key(layout, index, &key, &spot);
    if (slot)
        host->merge(host->merge_context, node_guard(spot.node)->slot, slot);
    if (has && release &&
        (node_counts(layout, spot.node)[spot.rank - 1] -= COUNT_HOLDER) < COUNT_HOLDER)
        unlink_key(layout, index, spot, &key, host);
    else
        node_unlatch(spot.node, VERSION_STEP);
}

void ordered_index_drop(struct ordered_index *index, const void *key, uint64_t *slot, bool release,
                        struct index_host *host)
{
    FOR_KEY_WIDTH(index, true, drop_entry, index, key, slot, release, host);
}
