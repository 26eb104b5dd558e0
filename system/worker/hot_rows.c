#include "system/worker/hot_rows.h"

#include "platform/clock.h"

/* Each conflict or useful pile adds one to a row's heat, up to this. Its first only gives it a place. */
#define MOST_HEAT 8

/* A row whose piles do harm needs this many more conflicts before it is tried again. */
#define PENALTY 64

/* Beside a request that takes longer than this, moving the row's lines costs little. */
#define LONGEST_REQUEST_NS (2 * NS_PER_US)

/* Readers do not conflict with each other, so at least one request in so many must write. */
#define REQUESTS_PER_WRITER 3

/* A smaller pile may look harmful by chance. */
#define TELLING_REQUESTS 3

static void set_heat(struct hot_rows *rows, struct hot_row *row, int32_t heat)
{
    rows->count += (heat > 0) - (row->heat > 0);
    row->heat = heat < MOST_HEAT ? heat : MOST_HEAT;
}

void hot_rows_note_conflict(struct hot_rows *rows, uint64_t name)
{
    struct hot_row *row = &rows->places[hot_place_of(rows, name)];
    if (row->name == name)
        set_heat(rows, row, row->heat + 1);
    else if (row->heat)
        set_heat(rows, row, row->heat + (row->heat > 0 ? -1 : 1));
    else
        *row = (struct hot_row){.name = name};
}

void hot_rows_note_pile(struct hot_rows *rows, uint64_t name, struct pile_report report)
{
    struct hot_row *row = hot_rows_find(rows, name);
    if (!row)
        return;
    row->uses /= 2;
    bool harms = report.writers * REQUESTS_PER_WRITER < report.requests ||
                 report.took_ns > report.requests * LONGEST_REQUEST_NS;
    bool helps = !harms && report.requests > 1 && report.is_shared;
    if (helps)
        set_heat(rows, row, row->heat + 1);
    else if (!harms || report.requests < TELLING_REQUESTS)
        set_heat(rows, row, row->heat - 1);
    else
        set_heat(rows, row, row->heat > 2 ? row->heat - 2 : -PENALTY);
}

/* ---- Claims ---- */

/* Few piles take this long. Their holder may need the CPU, so even the heir sleeps. */
#define LONG_HOLD_NS (150 * NS_PER_US)

/* A holder that keeps a claim for this long has lost its CPU, or is stuck in a procedure. */
#define LONGEST_HOLD_NS NS_PER_MS

/* A worker that has waited this long may become the heir, for whom a free claim waits as long. */
#define HEIR_NS (20 * NS_PER_US)

/* Whatever others do, a worker that has waited this long takes the claim. */
#define LONGEST_WAIT_NS (50 * NS_PER_MS)

static enum prospect judge(struct row_claim *claim, uint64_t state, uint64_t since_ns,
                           uint64_t now_ns)
{
    bool is_held = state % 2;
    if (now_ns >= state / 2 + (is_held ? LONGEST_HOLD_NS : HEIR_NS) ||
        now_ns >= since_ns + LONGEST_WAIT_NS)
        return CLAIM_FREE;
    uint64_t heir_ns = atomic_load_explicit(&claim->heir_ns, memory_order_relaxed);
    if (heir_ns && heir_ns < since_ns)
        return CLAIM_LATER;
    if (!is_held)
        return CLAIM_FREE;
    if (heir_ns != since_ns && now_ns >= since_ns + HEIR_NS)
        atomic_store_explicit(&claim->heir_ns, since_ns, memory_order_relaxed);
    return now_ns < state / 2 + LONG_HOLD_NS ? CLAIM_SOON : CLAIM_LATER;
}

enum prospect claim_ask(struct row_claim *claim, uint64_t since_ns, uint64_t now_ns)
{
    return judge(claim, atomic_load_explicit(&claim->state, memory_order_relaxed), since_ns,
                 now_ns);
}

/* A claim guards no data, so nothing here orders memory. */
bool claim_take(struct row_claim *claim, uint32_t worker, uint64_t since_ns, uint64_t now_ns,
                bool *is_shared)
{
    uint64_t state = atomic_load_explicit(&claim->state, memory_order_relaxed);
    if (judge(claim, state, since_ns, now_ns) != CLAIM_FREE ||
        !atomic_compare_exchange_strong_explicit(&claim->state, &state, 2 * now_ns + 1,
                                                 memory_order_relaxed, memory_order_relaxed))
        return false;
    *is_shared = atomic_load_explicit(&claim->last_worker, memory_order_relaxed) != worker;
    atomic_store_explicit(&claim->last_worker, worker, memory_order_relaxed);
    atomic_store_explicit(&claim->heir_ns, 0, memory_order_relaxed);
    return true;
}

void claim_release(struct row_claim *claim, uint64_t taken_ns, uint64_t now_ns)
{
    uint64_t held = 2 * taken_ns + 1; /* unless another has taken it away */
    (void)atomic_compare_exchange_strong_explicit(&claim->state, &held, 2 * now_ns,
                                                  memory_order_relaxed, memory_order_relaxed);
}
