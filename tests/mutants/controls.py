"""The rules by which the concurrency controls and the indexes avoid shared cache lines."""

from .mutant import Edit, Mutant, Test

COMMAND = "no_wait-taurus-command"
MVCC = "mvcc-taurus-command"


def pair(variant: str, name: str) -> Test:
    return Test(variant, "test_interleavings", name)


def independence(variant: str, name: str) -> Test:
    return Test(variant, "test_independence", name)


PEEK_SKEW = pair(COMMAND, "read skew, by a known reader")
QUIET = pair(COMMAND, "read a quiet table, then wake it")
GROWTH = Test("unit", "test_store", "a_stripe_takes_changes_while_it_grows")

PEEKS = [
    Mutant("a commit raises the row's version", PEEK_SKEW,
           Edit("raise-version", "access->seen + ONE_VERSION", "access->seen")),
    Mutant("only a reader's last row goes unchecked", PEEK_SKEW,
           Edit("last-peek", "i + 1 < txn->set.count", "i + 2 < txn->set.count")),
    Mutant("a writer locks what it has peeked at", pair(COMMAND, "write skew, by a known reader"),
           Edit("lock-peeked", new=";")),
    Mutant("a peeked row is locked at the same version",
           pair(COMMAND, "write skew, by a known reader"),
           Edit("peeked-version", "no_wait_is_unchanged(word, access->seen) ? STATUS_OK",
                "true ? STATUS_OK")),
    Mutant("a writer gives way to a row's readers", pair(COMMAND, "write skew"),
           Edit("give-way", "LIKELY(!(word & CC_READER_BITS))", "true")),
    Mutant("a run that has lost a shortcut takes none",
           independence(COMMAND, "a_reader_loses_only_once"),
           Edit("no-second-shortcut")),
    Mutant("a record that takes bytes from a row is written under its lock",
           independence("no_wait-taurus-data", "a_whole_row_is_logged_as_its_writer_left_it"),
           Edit("record-under-lock", "|| txn->record_reads_rows")),
]

QUIET_TABLES = [
    Mutant("a reader of a quiet table marks its thread's slot", QUIET,
           Edit("quiet-reader", new=";")),
    Mutant("a waking fails the quiet table's readers", QUIET,
           Edit("waking", "quiet_wakings(txn->thread->store) != txn->wakings", "false")),
    Mutant("a woken table's writers come after its quiet readers", QUIET,
           Edit("after-quiet-readers", new=";")),
]

CLOCK = [
    Mutant("a read time slides only if all that was read still stands", pair(MVCC, "read skew"),
           Edit("slide-read-time", new="if (true)")),
    Mutant("a reader moves the clock up to the version that it reads",
           pair(MVCC, "write, then read"),
           Edit("raise-clock", "while (now < time &&", "while (false &&")),
    Mutant("a fixed read time takes in every finished commit",
           independence(MVCC, "a_fixed_read_time_takes_in_what_has_finished"),
           Edit("fixed-read-time", new="if (false)")),
]

INDEXES = [
    Mutant("a dropped entry comes after the scans that trusted it",
           pair(COMMAND, "scan of an index, then delete"),
           Edit("entry-readers", new=";")),
    Mutant("a dropped entry comes after no other delete",
           independence(COMMAND, "a_delete_waits_for_no_other_delete"),
           Edit("entry-readers", "observe(txn, insertion->bumped.guard->slot)",
                "txn_observe(txn, insertion->bumped.guard->slot, true)")),
    Mutant("a stripe that has grown takes in the inserts of the meantime", GROWTH,
           Edit("grown-inserts")),
    Mutant("a stripe that has grown takes in the deletes of the meantime", GROWTH,
           Edit("grown-deletes", new=";")),
]

CONTROLS = [*PEEKS, *QUIET_TABLES, *CLOCK, *INDEXES]
