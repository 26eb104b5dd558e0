"""The check of the scripts' layers must be able to fail."""

import subprocess
import sys

import pytest


@pytest.fixture
def check(root, tmp_path):
    """Gives the faults of a package that has these files."""
    def run(files):
        for name, text in files.items():
            path = tmp_path / "evaluation" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text + "\n")
        done = subprocess.run([sys.executable, root / ".ci/script_layers.py", "--scripts",
                               tmp_path], capture_output=True, text=True)
        assert done.returncode == bool(done.stderr)
        return done.stderr
    return run


def test_imports_that_follow_the_layers_pass(check):
    assert not check({"draw/a.py": "from evaluation.judge.b import c\nimport matplotlib.text",
                      "judge/b.py": "from evaluation import units", "units.py": "import re",
                      "run/programs.py": "import subprocess"})


def test_each_wrong_import_is_named(check):
    wrong = {"draw/a.py": "from evaluation.run.rundb import Rundb",
             "judge/paper/b.py": "def f(): from ...draw import plot",
             "units.py": "from evaluation import store", "run/c.py": "import subprocess",
             "draw/d.py": "from csv import writer", "other/e.py": ""}
    faults = check(wrong)
    assert [name for name in wrong if f"evaluation/{name}:1: " not in faults] == []


def test_a_cycle_is_found_even_through_a_function(check):
    faults = check({"plan/a.py": "from evaluation.plan import b",
                    "plan/b.py": "def f():\n    from evaluation.plan.a import g"})
    assert "plan/a.py:1" in faults and "plan/b.py:2" in faults and "in a cycle" in faults
