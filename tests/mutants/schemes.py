"""The rules of docs/schemes.md, each with the edit that breaks it."""

from .mutant import Edit, Mutant, Test

RFA, POPLAR = "no_wait-rfa-data", "occ-poplar-data"


def _overtaking(name: str, variant: str = RFA) -> Test:
    return Test(variant, "test_overtaking", name)


PASSES = "a_local_commit_passes_a_remote_one_and_survives_it"
ONLY_BLIND = _overtaking("only_a_blind_write_passes_the_write_that_it_replaces", POPLAR)
SALVAGE = "salvage_gives_up_a_local_commit_that_read_what_is_lost"
FORGOTTEN = _overtaking("an_insert_replays_after_a_delete_that_its_guard_forgot")
TWO_WRITERS = _overtaking("a_record_replays_after_the_writers_in_other_logs")
JUDGED = "judge_by_marker(view, needed)"

REMOTE_FLUSHES = [
    Mutant("RFA: a reader needs the other logs' rows that it saw",
           _overtaking("in_order_a_local_commit_waits_behind_a_remote_one"),
           Edit("rfa-ticket", "own : gsn_of(txn->foreign)", "own : 0")),
    Mutant("RFA: a row keeps what its writer needed", _overtaking(PASSES),
           Edit("rfa-needed", "txn->needed = max_u64(base, named);", "txn->needed = base;")),
    Mutant("RFA: and no more than that",
           _overtaking("a_busy_row_is_remote_only_until_what_it_needed_is_durable"),
           Edit("rfa-row-needs", "[SLOT_NEEDED], txn->needed,",
                "[SLOT_NEEDED], gsn_of(txn->seen),")),
    Mutant("RFA: a local transaction waits for no other log",
           _overtaking("a_row_that_is_durable_everywhere_makes_nobody_wait"),
           Edit("rfa-ticket", "txn->is_passive ? own", "true ? own")),
    Mutant("RFA: with passive group commit it does",
           _overtaking("passive_group_commit_waits_for_every_log"),
           Edit("rfa-ticket", "txn->is_passive ? own", "false ? own")),
    Mutant("RFA: a guard remembers that several logs wrote it",
           _overtaking("a_guard_remembers_the_deletes_of_every_log"),
           Edit("rfa-mixed-guard", "SLOT_LOG ? SLOT_MIXED : 0", "SLOT_LOG ? 0 : 0")),
    Mutant("RFA: a guard remembers what its writers needed",
           _overtaking("a_guard_remembers_a_remote_delete"),
           Edit("rfa-guard-needs", "__atomic_load_n(&from[SLOT_NEEDED], __ATOMIC_RELAXED)", "0")),
    Mutant("RFA: a record's base covers the floor", FORGOTTEN,
           Edit("rfa-floor", "max_u64(log_clock_floor(txn->logs), txn->needed)", "txn->needed")),
    Mutant("RFA: it covers the writers that the record does not name", TWO_WRITERS,
           Edit("rfa-unnamed", "named : gsn_of(txn->second_foreign)", "named : 0")),
    Mutant("RFA: a record replays after its base", FORGOTTEN,
           Edit("rfa-after-base", "judge_by_sequence(view, record, base) : verdict",
                "verdict : verdict")),
    Mutant("RFA: and after the writer that it names", TWO_WRITERS,
           Edit("named-writer", "(i, view->doubtful)", "(i, 0)")),
    Mutant("RFA: local records replay above the lowest marker", _overtaking(PASSES),
           Edit("rfa-marker", "judge_by_marker(view, needed)",
                "judge_by_marker(view, record->sequence)")),
    Mutant("RFA: a record that names a lost writer is skipped", _overtaking(PASSES),
           Edit("rfa-marker", "judge_by_marker(view, needed)",
                "judge_by_marker(view, view->lv[view->log])")),
    Mutant("RFA: so is one whose base is lost", _overtaking(SALVAGE),
           Edit("rfa-lost-base", "needed = view->lv[view->log];", "needed = 0;")),
]

BLIND_WRITES = [
    Mutant("Poplar: one read makes a transaction wait for all logs", ONLY_BLIND,
           Edit("all-blind", "txn->blind_count == txn->set.count", "txn->blind_count > 0")),
    Mutant("Poplar: a put after a read is not blind", ONLY_BLIND,
           Edit("put-after-read", "&& txn->set.count > count)",
                "&& !((*access)->flags & ACCESS_BLIND))")),
    Mutant("Poplar: a put to a table with an index is not blind", ONLY_BLIND,
           Edit("put-with-index", "if (access->table->needs_upkeep) return;")),
    Mutant("Poplar: a blind transaction waits for no other log", ONLY_BLIND,
           Edit("blind-ticket", "txn->is_blind ? 0 :")),
    Mutant("Poplar: blind records replay above the lowest marker", ONLY_BLIND,
           Edit("blind-replay", "record->flags & POPLAR_BLIND ? VERDICT_REPLAY :")),
    Mutant("Poplar: other records do not", _overtaking(PASSES, POPLAR),
           Edit("blind-replay", "record->flags & POPLAR_BLIND ?", "true ?")),
    Mutant("Poplar: a put is ordered after the version that it finds at commit",
           _overtaking("a_blind_write_loses_to_no_writer_and_replays_last", POPLAR),
           Edit("occ-blind-writer", new=";")),
    Mutant("Poplar: the highest SSN wins",
           Test(POPLAR, "test_interleavings", "two columns of one row"),
           Edit("highest-ssn")),
]

CLOCKS = [
    Mutant("clocks: a local commit waits for its own log",
           _overtaking("a_read_passes_an_unrelated_write_only_on_request"),
           Edit("own-log", "< wanted.own)", "< 0 * wanted.own)")),
    Mutant("clocks: the floor is the lowest marker", _overtaking(PASSES),
           Edit("clock-floor", "atomic_raise(&set->lowest_marker, lowest);",
                "atomic_raise(&set->lowest_marker, lv_lane(set->markers, 0));")),
    Mutant("clocks: a group waits for its remote transactions",
           _overtaking("in_order_a_local_commit_waits_behind_a_remote_one"),
           Edit("group-ticket", "max_u64(tickets->settled.all, all)", "all")),
    Mutant("clocks: a clock rises only after the reservation", Test(RFA, "crash-simulated"),
           Edit("reserve-first", "enum status status = log_reserve(writer, record_size(head)",
                "atomic_store(&writer->log->clock, head->sequence); enum status status = "
                "log_reserve(writer, record_size(head)")),
]

ANY_ORDER = [
    Mutant("any order: a request has a ticket of its own",
           _overtaking("a_read_passes_an_unrelated_write_only_on_request"),
           Edit("own-ticket", "true", "false")),
    Mutant("any order: a request waits for each of its logs",
           _overtaking("a_request_waits_for_each_of_its_logs"),
           Edit("refile", "file_waiter(backlog, list, waiter)",
                "memset(waiter->ticket, 0, list->waiter_bytes - sizeof *waiter); "
                "file_waiter(backlog, list, waiter)")),
    Mutant("any order: a reply is kept until its own acknowledgement",
           _overtaking("a_reply_is_kept_while_later_ones_pass_it"),
           Edit("oldest-reply", "oldest ? oldest->results_before : ")),
    Mutant("any order: a call waits for no earlier request",
           _overtaking("a_call_waits_for_no_earlier_request"),
           Edit("newest-alone", "list->newest ? list->newest->ticket",
                "list->by_age.first ? list->ticket_of_all")),
    Mutant("any order: the descriptor rings for any request",
           _overtaking("the_descriptor_rings_for_a_later_request"),
           Edit("alarm-positions", new="if (false)")),
]

AUTONOMY = [
    Mutant("autonomous commit: a worker flushes each full batch",
           _overtaking("an_autonomous_worker_flushes_each_batch_itself"),
           Edit("flush-full-batches", new=";")),
    Mutant("autonomous commit: one thread at a time flushes a log", Test(RFA, "crash-simulated"),
           Edit("one-flusher", "if (!latch_try(&log->flush_latch)) return",
                "atomic_store(&log->flush_latch.held, 1)")),
]

SCHEMES = [*REMOTE_FLUSHES, *BLIND_WRITES, *CLOCKS, *ANY_ORDER, *AUTONOMY]
