"""The rules of central logging, each with the edit that breaks it."""

from .mutant import Edit, Mutant, Test

COMMAND = "no_wait-central-command"
CRASH = Test(COMMAND, "crash-simulated")


def _case(name: str) -> Test:
    return Test(COMMAND, "test_central", name)


BATCH = _case("one_fetch_add_serves_all_who_have_joined")
CALLED_IN = _case("a_held_latch_calls_in_all_but_those_with_hot_rows")

CENTRAL = [
    Mutant("central: a record replays after its dependency", CRASH,
           Edit("central-dependency", "txn->dependency = txn->lsn;", "txn->dependency = 0;")),
    Mutant("central: an overwriter depends on the row's readers", CRASH,
           Edit("central-readers", "ORDERS_WRITE_AFTER_READ && overwrite", "false")),
    Mutant("central: a guard remembers the delete of a row", CRASH,
           Edit("central-guard",
                "uint32_t i = SLOT_WRITER; i <= (ORDERS_WRITE_AFTER_READ ? SLOT_READERS",
                "uint32_t i = SLOT_READERS; i <= (ORDERS_WRITE_AFTER_READ ? SLOT_READERS")),
    Mutant("central: a writer's space follows those that joined its bench before it", BATCH,
           Edit("seat-offset", "+ (before >> BENCH_SEATS);", ";")),
    Mutant("central: a bench's space follows those of the benches before it", CRASH,
           Edit("bench-offset")),
    Mutant("central: a writer that stands still holds up no other of its bench", BATCH,
           Edit("bench-patience", "before && steps < PATIENT_STEPS", "before")),
    Mutant("central: a writer that is alone skips the combining",
           _case("a_lone_worker_seldom_looks_for_company"),
           Edit("lone-writer", "was_alone ? start", "false ? start")),
    Mutant("central: a held latch calls its team back", CALLED_IN,
           Edit("held-latch",
                "!atomic_load_explicit(&seat->team->latch.held, memory_order_relaxed)", "true")),
    Mutant("central: a transaction with a hot row joins no bench", CALLED_IN,
           Edit("central-hot-row", "txn->lsn && txn->lsn >= txn->writer.end", "false")),
    Mutant("central: a round ends only when all its blocks are finished", CRASH,
           Edit("gang-waits", new=";")),
    Mutant("central: a block ends at a record's start", CRASH,
           Edit("block-boundary", "writer->start, memory_order_relaxed",
                "writer->start + 1, memory_order_relaxed")),
    Mutant("central: a block that is read ahead is checked", _case("damage_is_found_by_any_reader"),
           Edit("check-ahead", "is_next_sound = ahead->is_sound", "is_next_sound = true")),
    Mutant("central: what a checkpoint holds is not read ahead for replay", CRASH,
           Edit("ahead-of-checkpoint", "block->lsn >= stream->start_lsn", "true")),
]
