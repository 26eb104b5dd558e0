#include "logging/schemes/serial.h"

const struct scheme_description serial_scheme = {
    .name = "serial",
    .title = "Serial",
    .summary = "one log, replayed in its order by one thread",
    .layout = LOGS_ONE,
    .open = sequence_slots_open,
    .pending = pending_by_lsn,
    .replay = {.judge = judge_at_once, .waits = WAITS_FOR_ALL, .in_log_order = true},
};
