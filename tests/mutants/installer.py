"""The rules of installing a data record among commands, each with the edit that breaks it."""

from .mutant import Edit, Mutant, Test

UNTOUCHED = Test("unit", "test_redo", "an_entry_that_stays_the_same_is_not_touched")
UNSETTLED = Test("unit", "test_redo", "a_history_keeps_both_entries_and_settles_neither")

INSTALLER = [
    Mutant("installer: a blob with the same bytes keeps its entry", UNTOUCHED,
           Edit("same-blob-same-entry", "part->is_blob", "false")),
    Mutant("installer: so does a text that differs only after its NUL", UNTOUCHED,
           Edit("same-text-same-entry", "part->is_text", "false")),
    Mutant("installer: an entry that only the history has is not settled", UNSETTLED,
           Edit("kept-entry-doubted", "history.versions", "false")),
    Mutant("installer: an entry that the history lacks is not settled", UNSETTLED,
           Edit("new-entry-pending", "history.versions ?", "false ?")),
    Mutant("installer: the history keeps an old version's blob",
           Test("unit", "test_redo", "a_history_keeps_the_old_row_with_its_blob"),
           Edit("blob-kept", "history.versions", "false")),
]
