#include "recovery/pace.h"

#define TRIAL_NS (4 * NS_PER_MS)
#define SHORTEST_HOLD_NS (10 * NS_PER_MS)
#define LONGEST_HOLD_NS (160 * NS_PER_MS)
#define HOLD_GROWTH 4
#define FEW_WAITS 100 /* records for each wait */

static void hold(struct pace *pace, bool serial)
{
    bool confirmed = pace->hold_ns && serial == pace->held_serial;
    pace->hold_ns =
        confirmed ? min_u64(pace->hold_ns * HOLD_GROWTH, LONGEST_HOLD_NS) : SHORTEST_HOLD_NS;
    pace->stage = PACE_HOLDING;
    pace->serial = pace->held_serial = serial;
}

bool pace_step(struct pace *pace, uint64_t now_ns, uint64_t bytes)
{
    uint64_t elapsed_ns = now_ns - pace->since_ns;
    if (pace->since_ns && elapsed_ns < (pace->stage == PACE_HOLDING ? pace->hold_ns : TRIAL_NS))
        return pace->serial;
    double rate = (double)(bytes - pace->since_bytes) / (double)elapsed_ns;
    if (pace->stage == PACE_TRYING_SERIAL) {
        hold(pace, rate > pace->parallel_rate);
    } else if (pace->stage == PACE_HOLDING) {
        pace->stage = PACE_TRYING_PARALLEL;
        pace->serial = false;
    } else if (pace->waits * FEW_WAITS > pace->records) {
        pace->stage = PACE_TRYING_SERIAL;
        pace->parallel_rate = rate;
        pace->serial = true;
    } else {
        pace->hold_ns = 0;
    }
    pace->since_ns = now_ns;
    pace->since_bytes = bytes;
    pace->records = pace->waits = 0;
    return pace->serial;
}
