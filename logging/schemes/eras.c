#include "logging/schemes/eras.h"

/* Each rise of the floor costs every busy log an anchor. */
#define ERAS_PER_FLOOR 8

void eras_init(struct eras *eras, const struct log_set *logs)
{
    eras->logs = logs;
    atomic_init(&eras->now, 1);
}

static size_t place_of(const struct eras *eras, uint64_t era)
{
    return era % KEPT_ERAS * round_up(1 + eras->logs->count, CACHE_LINE / sizeof(uint64_t));
}

/* The end of that era or of a later one; NULL if it has not been noted yet. */
static const uint64_t *end_of(const struct eras *eras, uint64_t era)
{
    const uint64_t *place = eras->ends + place_of(eras, era);
    return __atomic_load_n(place, __ATOMIC_ACQUIRE) >= era ? place + 1 : NULL;
}

static void raise_floor(struct eras *eras)
{
    struct lv_shape shape = eras->logs->shape;
    uint64_t plv[MAX_LOGS], old = eras_floor_era(eras), era = old;
    lv_copy(shape, plv, eras->logs->plv);
    for (const uint64_t *end; (end = end_of(eras, era + 1)) && !lv_above(shape, end, plv);)
        era++;
    if (era == old && !lv_above(shape, plv, eras->floor))
        return;
    atomic_fetch_add_explicit(&eras->floor_version, 1, memory_order_release);
    PAUSE("eras.raising");
    atomic_thread_fence(memory_order_release);
    for (uint32_t lane = 0; lane < shape.lanes; lane++)
        lv_raise(eras->floor, lane, plv[lane]);
    atomic_raise(&eras->floor_era, era);
    PAUSE("eras.raised");
}

void eras_end(struct eras *eras)
{
    const struct log_set *logs = eras->logs;
    uint64_t era = atomic_fetch_add_explicit(&eras->now, 1, memory_order_seq_cst);
    uint64_t *place = eras->ends + place_of(eras, era);
    PAUSE("eras.ending");
    for (uint32_t lane = 0; lane < logs->count; lane++)
        prefetch_for_read(&logs->logs[lane].next_lsn);
    for (uint32_t lane = 0; lane < logs->count; lane++)
        lv_raise(place + 1, lane, log_next_lsn(&logs->logs[lane]));
    atomic_thread_fence(memory_order_release); /* pairs with end_of */
    lv_raise(place, 0, era);
    if (era % ERAS_PER_FLOOR == 0)
        raise_floor(eras);
}

uint64_t eras_bound(const struct eras *eras, uint64_t era, uint32_t lane)
{
    const uint64_t *end = end_of(eras, era);
    return end ? lv_lane(end, lane) : log_next_lsn(&eras->logs->logs[lane]);
}
