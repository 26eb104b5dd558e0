"""The rules of replay under an apply rule and by row, each with the edit that breaks it."""

from .mutant import Edit, Mutant, Test

RFA, SILOR = "no_wait-rfa-data", "occ-silor-data"


def _staged(name: str) -> Test:
    return Test("unit", "test_by_row", name)


ANY_ORDER = _staged("any_order_of_records_gives_the_rows_of_their_own_order")
CRASHES = Test(RFA, "crash-simulated")
UNLESS_KEPT = ("    if (status != STATUS_OK)\n"
               "        return status == STATUS_DUPLICATE ? STATUS_OK : status;\n")

BY_ROW = [
    Mutant("by row: a row's changes are sorted",
           _staged("a_change_waits_for_the_insert_and_the_changes_before_it"),
           Edit("sort-changes", "count && shift < 64", "count && shift < 8")),
    Mutant("by row: a change waits for the horizon", ANY_ORDER,
           Edit("changes-of-round", "|| change->sequence > by_row->horizon")),
    Mutant("by row: a change is applied in one round only", ANY_ORDER,
           Edit("changes-of-round", "change->sequence < bundle->lowest ||")),
    Mutant("by row: a bundle is held until its last change is applied", ANY_ORDER,
           Edit("hold-bundle", "was_used && held[i].highest <= by_row->horizon", "was_used")),
    Mutant("by row: only a later change takes the place of another", ANY_ORDER,
           Edit("supersede", "one->sequence > other->sequence", "true")),
    Mutant("by row: and only one of the same bytes", ANY_ORDER,
           Edit("supersede", "other->offset && one->size == other->size",
                "other->offset && one->size <= other->size")),
    Mutant("by row: a change below the row's tag is dropped",
           _staged("a_change_does_not_reach_the_next_row_of_its_key"),
           Edit("below-tag", "sequence, rule, &row);", "MAX_SEQUENCE, rule, &row);")),
    Mutant("by row: a tombstone stays for the changes below it",
           _staged("a_tombstone_stays_for_the_changes_below_it"),
           Edit("tombstone-stays", "UINT64_MAX ? horizon : min_u64(horizon, lowest - 1)",
                "UINT64_MAX ? horizon : min_u64(horizon, UINT64_MAX - 1)")),
    Mutant("by row: replay collects tombstones no further than that", CRASHES,
           Edit("collect-settled", new=";")),
    Mutant("by row: a slow round stops the taking of records",
           _staged("a_slow_round_stops_the_taking_of_records"),
           Edit("slow-round", "> MOST_ROUNDS_AHEAD * by_row->round_bytes", "== UINT64_MAX")),
    Mutant("by row: a record that needs a lost one is skipped", CRASHES,
           Edit("rfa-judge", ".judge = judge,", ".judge = judge_at_once,")),
    Mutant("tags: the rule is asked again under the lock",
           _staged("a_write_loses_to_one_that_passes_it_at_the_lock"),
           Edit("ask-under-lock", new="if (true)")),
    Mutant("tags: RFA takes a tag for no need", CRASHES,
           Edit("rfa-untagged", "max_untagged(txn->needed,", "max_u64(txn->needed,")),
    Mutant("tags: Silo-R takes a tag for no TID", Test(SILOR, "crash-simulated"),
           Edit("observe-sequence", "max_untagged(*sequence,", "max_u64(*sequence,")),
]
