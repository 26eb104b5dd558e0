#include "logging/schemes/raid.h"

const struct scheme_description raid_scheme = {
    .name = "raid",
    .title = "RAID-0",
    .summary = "serial logging, striped over several files",
    .layout = LOGS_STRIPED,
    .open = sequence_slots_open,
    .pending = pending_by_lsn,
    .replay = {.judge = judge_at_once, .waits = WAITS_FOR_ALL, .in_log_order = true},
};
