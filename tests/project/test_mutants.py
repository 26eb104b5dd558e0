"""`make mutants` takes long, so these catch an edit that the source has left behind."""

import sys

import pytest
from project import ROOT

sys.path.insert(0, str(ROOT / "tests"))
from mutants.mutant import Edit  # noqa: E402
from mutants.rules import MUTANTS  # noqa: E402


def test_every_edit_applies_and_names_a_test_that_exists():
    tests = "".join(path.read_text() for path in ROOT.glob("tests/*/test_*.c"))
    for mutant in MUTANTS:
        assert mutant.edit.applied(ROOT) != (ROOT / mutant.edit.path).read_text(), mutant.rule
        assert mutant.test.name in tests, mutant.rule


@pytest.mark.parametrize("old", ["absent", "twice"])
def test_an_edit_needs_its_text_exactly_once(tmp_path, old):
    (tmp_path / "a.c").write_text("twice twice")
    with pytest.raises(LookupError, match=old):
        Edit("a.c", old).applied(tmp_path)
