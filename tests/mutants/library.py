"""The rules of indexes, mixed logs, increments, backups and changes of schema."""

from .files import SAFE_FILES
from .mutant import Edit, Mutant, Test

COMMAND = Test("no_wait-taurus-command", "crash-simulated")
MVCC = Test("mvcc-taurus-command", "crash-simulated")
SQLITE = Test("no_wait-taurus-command", "test_against_sqlite", "with_keys_of_one_width")
INCREMENTS = Test("unit", "test_api_schema", "a_close_writes_only_what_has_changed")

INDEXES = "system/variant/indexes.c"

ENTRIES = [
    Mutant("a dropped entry leaves its row's LVs in the guard", COMMAND,
           Edit("dropped-entry-slot", "access->slot", "NULL")),
    Mutant("a new entry folds its guard", COMMAND,
           Edit(INDEXES, "entry.data ? ON_PATH(held_entry, txn, &insertion) : STATUS_OK",
                "STATUS_OK")),
    Mutant("an entry stays while an old version has it", MVCC,
           Edit("entry-kept", "!history.versions", "true")),
    Mutant("only a settled entry is trusted", COMMAND,
           Edit("system/variant/scans.c", "(scan->leaves.settled[i] || ", "(true || ")),
    Mutant("a scan passes over entries that came after it began", SQLITE,
           Edit(INDEXES, "current->born < scan && ")),
    Mutant("a check for duplicates notes its guards", COMMAND,
           Edit(INDEXES, "TRY(txn_note_guard(&self->txn, scan.note));")),
]

SCHEMA = [
    Mutant("bytes after a text's NUL are in no entry",
           Test("no_wait-taurus-command", "test_ranges", "a_text_ends_at_its_nul"),
           Edit("system/catalog/shape.c", "column->type == TAURUS_TEXT && !index->is_raw",
                "false")),
    Mutant("a scan's bounds are encoded as the entries are",
           Test("no_wait-taurus-command", "test_ranges", "ranges_agree_with_a_model"),
           Edit("system/variant/scans.c", "if (scan.table->shape.encodes_bounds)", "if (false)")),
    Mutant("a new column overwrites only zeros",
           Test("unit", "test_api_columns", "only_the_explicit_call_overwrites"),
           Edit("system/catalog/migrate.c", "planned->add && planned->add->overwrites", "true")),
    Mutant("a name that is given again does not take the earlier calls",
           Test("unit", "test_api_columns", "a_freed_name_may_go_to_bytes_that_are_there"),
           Edit("system/catalog/history.c", "if (heir != NO_COLUMN)", "if (false)")),
]

MIXED_LOGS = [
    Mutant("under MVCC a data record leaves old versions for the commands", MVCC,
           Edit("data-record-history", "cc_history(txn)", "NO_HISTORY")),
    Mutant("a data record among commands has an LV", COMMAND,
           Edit("logging/schemes/taurus.h", "    if (UNLIKELY(commit->keeps_pace))",
                "    if (commit->writes)\n        memset(txn->lv.lanes, 0, 8 * txn->shape.lanes);\n"
                "    if (UNLIKELY(commit->keeps_pace))")),
]

FILES = [
    Mutant("an increment holds the deletes", INCREMENTS,
           Edit("storage/changes.c", "entry->generation < visit->since ||", "true ||")),
    Mutant("merged increments hold all that their parts did", INCREMENTS,
           Edit("system/checkpoint/checkpointer.c", "{FIRST_GENERATION, 0}", "{plan.since, 0}")),
    Mutant("a change of schema takes effect with a checkpoint", COMMAND,
           Edit("system/api/open.c", "results.salvaged || migrated", "results.salvaged")),
    Mutant("a backup's files are synced",
           Test("unit", "test_api_schema", "a_cut_leaves_a_whole_copy_of_the_files_or_none"),
           Edit("system/checkpoint/backup.c", "error = error ? error : to->io->sync(to);")),
]

LIBRARY = [*ENTRIES, *SCHEMA, *MIXED_LOGS, *FILES, *SAFE_FILES]
