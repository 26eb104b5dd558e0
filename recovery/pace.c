#include "recovery/pace.h"

#define TRIAL_NS (4 * NS_PER_MS)
#define HOLD_NS (100 * NS_PER_MS)
#define FEW_WAITS 100 /* records for each wait */

bool pace_step(struct pace *pace, uint64_t now_ns, uint64_t bytes)
{
    uint64_t elapsed_ns = now_ns - pace->since_ns;
    if (pace->since_ns && elapsed_ns < (pace->stage == PACE_HOLDING ? HOLD_NS : TRIAL_NS))
        return pace->serial;
    double rate = (double)(bytes - pace->since_bytes) / (double)elapsed_ns;
    if (pace->stage == PACE_TRYING_SERIAL) {
        pace->stage = PACE_HOLDING;
        pace->serial = rate > pace->parallel_rate;
    } else if (pace->stage == PACE_TRYING_PARALLEL && pace->waits * FEW_WAITS > pace->records) {
        pace->stage = PACE_TRYING_SERIAL;
        pace->parallel_rate = rate;
        pace->serial = true;
    } else {
        pace->stage = PACE_TRYING_PARALLEL;
        pace->serial = false;
    }
    pace->since_ns = now_ns;
    pace->since_bytes = bytes;
    pace->records = pace->waits = 0;
    return pace->serial;
}
