"""The rules of docs/protocol.md, each with the edit that breaks it."""

from .by_row import BY_ROW
from .central import CENTRAL
from .controls import CONTROLS
from .library import LIBRARY
from .mutant import Edit, Mutant, Test
from .run_order import RUN_ORDER
from .scheduler import SCHEDULER
from .schemes import SCHEMES
from .sources import SOURCES

COMMAND = "no_wait-taurus-command"
DATA = "no_wait-taurus-data"
OCC = "occ-taurus-command"
MVCC = "mvcc-taurus-command"
SILOR = "occ-silor-data"
PLOVER = "no_wait-plover-data"
WAIT_DIE = "wait_die-taurus-command"

COMMIT = "concurrency_control/commit.h"
LIVE = "concurrency_control/live.h"
OPTIMISTIC = "concurrency_control/optimistic.h"
TAURUS_H, TAURUS_C = "logging/schemes/taurus.h", "logging/schemes/taurus.c"
LV_TABLE = "logging/schemes/lv_table.c"
LV_REPLAY = "logging/schemes/lv_replay.c"
WORDS_H, WORDS_C = "logging/schemes/lv_words.h", "logging/schemes/lv_words.c"
BATCHES = "logging/schemes/batches.c"
FENCE = "atomic_thread_fence(memory_order_seq_cst);"

NO_RESULT_LEAVES = "no_result_leaves_before_what_it_saw_is_durable"
IN_FLIGHT = "a_flush_allows_for_a_writer_in_flight"
EVERY_STEP = "a_cut_at_every_step_of_restart_checkpoint_and_close"
EVERY_WAY = "every_way_out_waits_for_what_it_saw"
NOTHING_ELSE = "an_abort_waits_for_nothing_else"
GIVES_UP = "salvage_gives_up_the_command_and_what_may_depend_on_it"
GATE = Test("simulator", "test_gate", "nothing_changes_while_it_is_closed")


def promise(variant: str, name: str) -> Test:
    return Test(variant, "test_promise", name)


def vectors(variant: str, name: str) -> Test:
    return Test(variant, "test_vectors", name)


def way_out(variant: str, name: str) -> Test:
    return Test(variant, "test_ways_out", name)


def unsound(variant: str, name: str) -> Test:
    return Test(variant, "test_unsound_commands", name)


def words(name: str) -> Test:
    return Test(COMMAND, "test_words", name)


def pair(variant: str, name: str) -> Test:
    return Test(variant, "test_interleavings", name)


def simulated_pair(variant: str, name: str) -> Test:
    return Test(variant, "test_interleavings-simulated", name)


def crash(variant: str) -> Test:
    return Test(variant, "crash-simulated")


COMMITS = [
    Mutant("rows and the wait get the record's own LSN", promise(COMMAND, NO_RESULT_LEAVES),
           Edit("own-lane", new=";")),
    Mutant("an outcome without writes waits too", promise(COMMAND, NO_RESULT_LEAVES),
           Edit("settle-outcome", "settle(", "if (outcome->wrote) settle(")),
    Mutant("an outcome without writes is validated", pair(OCC, "read skew"),
           Edit(COMMIT, "return cc_confirm(txn);", "return STATUS_OK;")),
    Mutant("a reader raises readLV", pair(COMMAND, "read, then overwrite"),
           Edit(COMMIT, "ACCESS_QUIET))\n        scheme_mark_read(&txn->scheme, access->slot);",
                "ACCESS_QUIET)) {}")),
    Mutant("data logging keeps read-after-write edges", promise(DATA, NO_RESULT_LEAVES),
           Edit(TAURUS_H, "uint32_t vectors = overwrite ?",
                "if (!overwrite) return; uint32_t vectors = overwrite ?")),
    Mutant("OCC folds readLV of what it writes", pair(OCC, "read, then overwrite"),
           Edit("occ-readers", new=";")),
    Mutant("OCC validates after reserving, with a serial log too",
           pair("occ-serial-command", "read, then overwrite"),
           Edit(COMMIT, "LIKELY(commit_validate_again(txn) == STATUS_OK)", "true")),
]

WAYS_OUT = [
    Mutant("an abort waits for what it saw", way_out(COMMAND, EVERY_WAY),
           Edit("abort-waits", new="return STATUS_OK;")),
    Mutant("the oracle notices an abort that does not wait", crash(COMMAND),
           Edit("abort-waits", new="return STATUS_OK;")),
    Mutant("an abort after a conflict waits too",
           way_out(OCC, "an_abort_waits_after_a_conflict"),
           Edit("abort-waits", "return", "return error ? STATUS_OK :")),
    Mutant("a commit's duplicate waits for the other row", way_out(COMMAND, EVERY_WAY),
           Edit("failed-commit-waits", "status != conflict)", "status > conflict)")),
    Mutant("a commit's failure waits for what it saw", way_out(COMMAND, EVERY_WAY),
           Edit("failed-commit-waits", "status != conflict)", "status < conflict)")),
    Mutant("a request's failure waits for what it saw", way_out(COMMAND, EVERY_WAY),
           Edit("system/worker/submit.c", "TRY(worker_await_seen(worker));")),
    Mutant("a duplicate goes to the callback, and blocks no event loop",
           way_out(COMMAND, "a_later_outcome_blocks_no_call"),
           Edit("unheard-duplicate", "&& !kept")),
    Mutant("an abort's ticket is made from its own reads", way_out("occ-rfa-data", EVERY_WAY),
           Edit("settle-seen")),
    Mutant("an abort waits for no earlier commit", way_out(COMMAND, NOTHING_ELSE),
           Edit("ticket-of-seen", "true", "false")),
    *(Mutant(f"an abort waits for no earlier commit, under {scheme}",
             way_out(variant, NOTHING_ELSE),
             Edit(f"logging/schemes/{name}.h", "    txn->sequence = 0;\n"))
      for scheme, name, variant in (("serial logging", "serial", "no_wait-serial-data"),
                                    ("Silo-R", "silor", SILOR))),
]

FENCES = [
    Mutant("the fence after locking, in step 2", simulated_pair(OCC, "write, then read"),
           Edit(OPTIMISTIC, FENCE)),
    Mutant("the fence after marking, in step 5", simulated_pair(OCC, "read, then overwrite"),
           Edit(COMMIT, FENCE, ";")),
    Mutant("the fence after marking a guard, under two-phase locking",
           simulated_pair(COMMAND, "scan, then insert"), Edit(COMMIT, FENCE, ";")),
    Mutant("the fence after an insert", simulated_pair(COMMAND, "insert, then look in vain"),
           Edit(LIVE, FENCE, ";")),
    Mutant("the fence after an optimistic copy", crash("mvcc-none"),
           Edit("concurrency_control/unlocked.h", "atomic_thread_fence(memory_order_acquire);")),
    Mutant("entering the gate is sequentially consistent", GATE,
           Edit("concurrency_control/gate.h", "true, memory_order_seq_cst",
                "true, memory_order_relaxed")),
    Mutant("leaving the gate is a release", GATE,
           Edit("concurrency_control/gate.h", "false, memory_order_release",
                "false, memory_order_relaxed")),
    Mutant("a writer clears its word with a release", crash(COMMAND),
           Edit("clear-word", "inverted, 0, memory_order_release",
                "inverted, 0, memory_order_relaxed")),
]

FLUSHES = [
    Mutant("all logs flush on one beat", vectors(COMMAND, "logs_flush_on_one_beat"),
           Edit("one-beat", "- (now_ns - beat.first_ns) % beat.period_ns")),
    Mutant("a writer shows a lower bound before it reserves", promise(COMMAND, IN_FLIGHT),
           Edit("show-bound")),
    Mutant("a writer shows its exact start before it waits for room",
           promise(COMMAND, "a_stale_bound_neither_lowers_plv_nor_blocks_the_ring"),
           Edit("show-start")),
    Mutant("a new segment's directory is synced", promise(COMMAND, EVERY_STEP),
           Edit("sync-segment-dir", new=";")),
]

REPLAYS = [
    Mutant("ELV is the end of the blocks whose checksums hold", crash(COMMAND),
           Edit("block-checksum", "header->checksum != block_checksum(header) ||")),
    Mutant("a read error is not the end of a log",
           promise(COMMAND, "a_read_error_is_never_the_end_of_a_log"),
           Edit("recovery/log_reader.c", "return fail_read(reader, at->segment, verdict, failure);",
                "return STATUS_OK;")),
    Mutant("no replay thread blocks on one record", vectors(COMMAND, "the_papers_worked_example"),
           Edit("recovery/scheduler.c", "if (!has_spare(runner))",
                "if (runner->open_count || !has_spare(runner))")),
    Mutant("a record that needs a lost one is skipped, and its log goes on",
           vectors(COMMAND, "skip_do_not_cut"),
           Edit(LV_REPLAY, "VERDICT_CUT : VERDICT_SKIP", "VERDICT_CUT : VERDICT_CUT")),
    Mutant("RLV stops at a deferred record", crash(COMMAND),
           Edit("recovery/pool.c", "uint64_t lsn = portion_finished_lsn(portion);",
                "uint64_t lsn = portion->next == portion->count ? portion->end_lsn : "
                "portion->records[portion->next].lsn - portion->records[portion->next].size;")),
    Mutant("a record waits for a deferred one of its own portion", crash(COMMAND),
           Edit(LV_REPLAY, " && needed <= view->portion_finished")),
    Mutant("a deferred record notices that its log has ended", crash(COMMAND),
           Edit("recovery/runner.c", " || load(&log->limit) < awaited.lsn")),
    Mutant("salvage cuts", vectors(COMMAND, "salvage_cuts_where_an_anchor_hides_a_dependency"),
           Edit(LV_REPLAY, "VERDICT_CUT : VERDICT_SKIP", "VERDICT_SKIP : VERDICT_SKIP")),
    Mutant("salvage does not cut at what a restart skipped",
           vectors(COMMAND, "salvage_does_not_cut_at_a_record_that_a_restart_skipped"),
           Edit(LV_REPLAY, " && !is_skipped_anyway(view)")),
    Mutant("salvage gives up a command that replays differently", unsound(COMMAND, GIVES_UP),
           Edit("system/replay/replay.c", "view->salvaging ? STATUS_ROLLBACK : ")),
    Mutant("salvage gives up what may depend on such a command", unsound(COMMAND, GIVES_UP),
           Edit("recovery/runner.c", "    pool_cut(stint->pool, stint->portion);\n")),
    Mutant("salvage keeps what an LV shows not to depend on it", unsound(COMMAND, GIVES_UP),
           Edit("recovery/runner.c", "schedule->order->waits != WAITS_FOR_LV && ")),
    Mutant("salvage of a command is made final", unsound(COMMAND, GIVES_UP),
           Edit("salvaged", "found.damaged || pass.results.refusals", "found.damaged")),
    Mutant("salvage does not cut for a torn tail",
           unsound(COMMAND, "salvage_changes_nothing_where_all_replays"),
           Edit("whole-ends", "!found.damaged ||")),
]

GUARDS = [
    Mutant("an insert folds its guard", pair(COMMAND, "scan, then insert"),
           Edit(LIVE, "txn_observe(txn, insertion->bumped.guard->slot, true);")),
    Mutant("a scan or a miss folds its guard", pair(COMMAND, "delete, then scan"),
           Edit(LIVE, "txn_observe(txn, note.guard->slot, false);")),
    Mutant("a commit checks its guards' counts", pair(COMMAND, "scan, then insert"),
           Edit("concurrency_control/txn.h", "memory_order_acquire) == access->seen;",
                "memory_order_acquire) >= access->seen;")),
    Mutant("a placeholder is a conflict", pair(COMMAND, "insert, then scan"),
           Edit("concurrency_control/no_wait.h", "== ROW_LOCKED)\n            return "
                "STATUS_CONFLICT;", "== ROW_LOCKED)\n            return *word & ROW_FRESH "
                "? STATUS_OK : STATUS_CONFLICT;")),
    Mutant("a split hands the guard's LVs on", vectors(COMMAND, "a_split_hands_the_guard_on"),
           Edit("storage/ordered_index.c", "guard_hand_over(right, left, overflow->host);")),
    Mutant("a merge hands the guard's LVs on",
           vectors(COMMAND, "a_merge_after_a_rollback_hands_the_guard_on"),
           Edit("storage/ordered_index.c", "guard_hand_over(left.node, right.node, host);")),
    Mutant("fingers are dropped when a leaf is retired",
           Test("unit", "test_ordered_index", "a_finger_does_not_outlive_its_leaf"),
           Edit("storage/fingers.h", "UNLIKELY(hand->retired_leaves != retired_leaves)", "false")),
]

VERSIONS = [
    Mutant("MVCC validates its reads at commit", pair(MVCC, "write skew"),
           Edit(OPTIMISTIC, " && row_word(access->row) != access->seen", " && false")),
    Mutant("MVCC reads a version only once it is published", crash(MVCC),
           Edit("concurrency_control/mvcc/rows.h", "if (*newest & ROW_LOCKED)",
                "if (*newest & (ROW_FRESH | ROW_DEAD))")),
    Mutant("collecting a tombstone is a delete",
           vectors(MVCC, "a_collected_tombstone_leaves_its_vector_in_the_guard"),
           Edit("concurrency_control/versions.c", "row, true, thread", "row, false, thread")),
    Mutant("replay keeps versions down to the watermarks", crash(MVCC),
           Edit("concurrency_control/mvcc/replay.h", "if (horizon)\n        version_log_collect("
                "&txn->cc->versions, horizon);",
                "version_log_collect(&txn->cc->versions, UINT64_MAX);")),
    Mutant("the clock restarts above the logs", crash(MVCC),
           Edit("concurrency_control/mvcc/replay.h",
                "atomic_raise(&txn->cc->shared->timestamps.clock, txn->cc->highest_replayed);")),
]

COMPRESSION = [
    Mutant("a record follows the anchor that it is encoded against",
           vectors(COMMAND, "records_race_with_anchors"),
           Edit("anchor-unchanged", new="return true;")),
    Mutant("the anchor is restated where recovery may start",
           vectors(COMMAND, "the_anchor_is_restated_after_a_checkpoint"),
           Edit(TAURUS_C, ".at_checkpoint = at_checkpoint,")),
    Mutant("an evicted row stands for the floor",
           vectors(COMMAND, "an_evicted_row_and_its_new_entry_have_the_floor"),
           Edit(TAURUS_H, "txn->lv.lanes);\n    else\n        txn->owes_floor = true;",
                "txn->lv.lanes);")),
    Mutant("a new entry starts at the floor",
           vectors(COMMAND, "an_evicted_row_and_its_new_entry_have_the_floor"),
           Edit(LV_TABLE, "lv_merge(table->shape, entry->lvs + (size_t)i * table->shape.lanes, "
                "table->floor);", "lv_copy(table->shape, entry->lvs + (size_t)i * "
                "table->shape.lanes, (uint64_t[MAX_LOGS]){0});")),
    Mutant("marking an entry is atomic against eviction",
           vectors(COMMAND, "a_reader_does_not_mark_an_evicted_entry"),
           Edit(LV_TABLE, "            if (lv_handle_of(entry) == handle)\n")),
]

WORDS = [
    Mutant("a record names a writer that has needs",
           words("a_later_predecessor_in_its_log_does_not_hide_a_skipped_one"),
           Edit("name-writer", new="if ((has_needs = false))")),
    Mutant("a record waits for a writer that has no needs",
           words("a_writer_without_needs_still_comes_first"),
           Edit(WORDS_H, "sparse_raise(lv, writer);", ";")),
    Mutant("a record that names a skipped one is skipped",
           words("what_follows_a_skipped_record_is_skipped"),
           Edit(LV_REPLAY, "names_a_skipped_record(view) ?", "false ?")),
    Mutant("a record's LV covers the needs of writers that it cannot name",
           words("a_record_with_too_many_predecessors_is_skipped_too"),
           Edit(WORDS_H, "UNLIKELY(txn->has_unnamed)", "false")),
    Mutant("a ticket covers the needs", words("a_read_waits_for_all_that_its_writer_needs"),
           Edit(TAURUS_H, "lv_words_settle(&txn->words);", ";")),
    Mutant("a ticket waits for an open batch",
           words("a_read_waits_for_all_that_its_writer_needs"),
           Edit(BATCHES, "if (end != NOT_ENDED)\n        return end <= durable;",
                "return end <= durable || end == NOT_ENDED;")),
    Mutant("needs cover the record's LV", words("needs_cover_the_writers_lv"),
           Edit(WORDS_H, "lv->lanes[lane] > lv_lane(batches->logs->plv, (uint32_t)lane)", "false")),
    Mutant("needs cover the writer's own record",
           words("a_read_waits_for_a_writer_that_has_needs"),
           Edit(WORDS_H, "*needs ^= (*needs ^ open) & coarse_lane_mask(log);")),
    Mutant("a batch is closed only once the one before it is durable",
           words("a_batch_that_is_not_durable_is_never_forgotten"),
           Edit(BATCHES, " > lv_lane(logs->plv, (uint32_t)i))", " == NOT_ENDED)")),
    Mutant("a batch is durable only in all the logs that share its lane",
           Test("unit", "test_batches", "a_batch_is_pending_until_all_its_logs_are_durable"),
           Edit(BATCHES, "(i, logs_sharing_lane(batches, log))", "(i, UINT64_C(1) << log)")),
    Mutant("a batch's end is read after the next one has opened",
           Test("unit", "test_batches", "a_batch_has_what_came_while_it_was_being_closed"),
           Edit(BATCHES, '    PAUSE("batches.closing");\n',
                "    struct log early[MAX_LOGS];\n"
                "    memcpy(early, logs->logs, logs->count * sizeof *early);\n"
                "    logs = &(struct log_set){.count = logs->count, .logs = early};\n"
                '    PAUSE("batches.closing");\n')),
    Mutant("a row keeps its readers in several logs",
           words("a_writer_waits_for_its_readers_logs_and_no_others"),
           Edit(WORDS_C, " | logs_of(old) | logs_of(more)", " | logs_of(more)")),
    Mutant("a later reader moves the readers' batch on",
           words("a_writer_waits_for_a_reader_in_a_later_batch"),
           Edit(WORDS_C, " || batch != batches_open_name(batches, batch / BATCH_NUMBERS)")),
    Mutant("a guard keeps every deleter", words("a_guard_keeps_the_deletes_of_several_logs"),
           Edit(WORDS_C, "        sparse_raise(&lv, writer);\n")),
    Mutant("a guard covers its deleters' needs", words("what_follows_a_skipped_delete_is_skipped"),
           Edit(WORDS_C, "lv.raised = batches_fold(batches, needs, lv.lanes);")),
]

RESTARTS = [
    Mutant("a restart syncs the logs up to ELV",
           promise(COMMAND, "what_is_found_after_a_kill_is_made_durable"),
           Edit("recovery/settle.c", "error = io->sync(file);", ";")),
    Mutant("a restart records ELV",
           vectors(COMMAND, "salvage_does_not_cut_at_a_record_that_a_restart_skipped"),
           Edit("record-ends", "results->found_ends", "false")),
    Mutant("the manifest is synced before its rename", promise(COMMAND, NO_RESULT_LEAVES),
           Edit("sync-before-rename", new=";")),
    Mutant("the gate waits for committers", pair(COMMAND, "write, then checkpoint"),
           Edit("concurrency_control/gate.c", "wait_a_little(&steps);", "break;")),
    Mutant("a checkpoint takes pre-images", pair(COMMAND, "checkpoint, then write"),
           Edit(COMMIT, "if (UNLIKELY(snapshot))", "if (false)")),
    Mutant("a checkpoint is published before anything is deleted", promise(COMMAND, EVERY_STEP),
           Edit("system/directory/directory.c",
                "MODE_READ_ONLY);\n    TRY(manifest_write(", "MODE_READ_ONLY);\n    "
                "TRY(sweep_volume(&self->volume, &self->manifest, failure));\n    "
                "TRY(manifest_write(")),
]

BASELINES = [
    Mutant("a reader waits for the LSN that it read in a serial log",
           promise("no_wait-serial-command", NO_RESULT_LEAVES),
           Edit("logging/schemes/serial.h", "last_only ? txn->sequence : txn->settled",
                "txn->writer.end")),
    *(Mutant(f"a reader waits for the {sequence} that it read", promise(variant, NO_RESULT_LEAVES),
             Edit("logging/schemes/sequence_slots.h",
                  "*sequence = max_untagged(*sequence, __atomic_load_n(slot, __ATOMIC_RELAXED));"))
      for sequence, variant in (("TID", SILOR), ("GSN", PLOVER))),
    Mutant("Silo-R's marker allows for writers in flight", promise(SILOR, IN_FLIGHT),
           Edit("logging/schemes/silor.h", "LIKELY(silor_epoch(txn->silor) == epoch)", "true")),
    Mutant("Silo-R logs whole rows", pair(SILOR, "two columns of one row"),
           Edit("logging/schemes/silor.c", ".whole_rows = true,")),
    Mutant("nothing replays past the lowest marker", crash(SILOR),
           Edit("logging/replay_order.c", "return VERDICT_SKIP;", "return VERDICT_REPLAY;")),
    Mutant("TIDs of different incarnations are never compared", promise(SILOR, EVERY_STEP),
           Edit("system/replay/replay.c", "rule.base += highest;", "rule.base += 0;")),
    Mutant("Plover's heartbeat raises a lagging GSN", promise(PLOVER, NO_RESULT_LEAVES),
           Edit("heartbeat")),
]

AGES = [
    Mutant("a WAIT_DIE retry keeps its age",
           Test(WAIT_DIE, "test_wait_die", "a_retry_keeps_its_age"),
           Edit("concurrency_control/wait_die.h", "LIKELY(!cc->age)", "true")),
    Mutant("no younger reader passes a waiting writer",
           Test(WAIT_DIE, "test_wait_die", "a_waiting_writer_keeps_younger_readers_out"),
           Edit("concurrency_control/wait_die.h", "if (yields || (readers", "if ((readers")),
    Mutant("the oldest request waits for readers",
           Test(WAIT_DIE, "test_wait_die",
                "the_oldest_waits_though_the_row_shows_a_reader_that_has_left"),
           Edit("concurrency_control/wait_die.h", " && wait_die_is_oldest(cc)", " && false")),
]

MUTANTS = [*COMMITS, *WAYS_OUT, *FENCES, *FLUSHES, *REPLAYS, *GUARDS, *VERSIONS, *COMPRESSION,
           *WORDS, *RESTARTS, *BASELINES, *SCHEMES, *AGES, *LIBRARY, *CENTRAL, *BY_ROW,
           *RUN_ORDER, *SCHEDULER, *SOURCES, *CONTROLS]
