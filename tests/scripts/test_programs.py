"""Starting the programs that are measured."""

import shlex
import sys

import pytest
from evaluation.messages import Failed
from evaluation.run.programs import call


@pytest.mark.parametrize("script, status, cause", [
    ("echo first >&2; echo last >&2; exit 3", 3, "last"), ("exit 4", 4, "sh ended with status 4"),
    ("kill -9 $$", -9, "sh was ended by a signal: Killed")])
def test_a_failure_has_its_status_and_cause(script, status, cause):
    with pytest.raises(Failed) as failure:
        call(["sh", "-c", script])
    assert (failure.value.status, failure.value.cause) == (status, cause)
    assert shlex.split(str(failure.value).removesuffix(f": {cause}")) == ["sh", "-c", script]


def test_a_program_that_is_missing_or_never_ends_has_failed(tmp_path):
    with pytest.raises(Failed, match="cannot run .*absent"):
        call([tmp_path / "absent"])
    with pytest.raises(Failed, match="no result after"):
        call(["sleep", 600], 0.05, watch=lambda: None)


def test_a_program_can_be_confined_to_some_cpus():
    assert call([sys.executable, "-Sc", "import os; print(len(os.sched_getaffinity(0)))"],
                cpus=1) == "1\n"
