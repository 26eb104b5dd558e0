"""Runs the README's commands, in order, in a copy of the tree that keeps what was built."""

import re
import shutil

from project import ROOT, code_blocks, shell

# These take minutes, change the system or would run this test again, so make only plans them.
PLANNED = re.compile(r"^(?:sudo )?make (?=.*\b(test|install|figures|bench|crashtest|fuzz)\b)")
UNNEEDED = shutil.ignore_patterns(".git", "logs", "results", "testing", "address-*", "thread")


def commands():
    for block in code_blocks("README.md", "sh"):
        yield from filter(None, map(str.strip, block.replace("\\\n", " ").splitlines()))


def test_the_commands_in_the_readme_work(tmp_path):
    tree = shutil.copytree(ROOT, tmp_path / "taurus", symlinks=True, ignore=UNNEEDED)
    printed = {}
    for command in commands():
        name = command.split("#")[0].strip()
        printed[name] = shell(PLANNED.sub("make --dry-run ", command), tree)
    assert "The recovered state matches the live one" in printed["make run"]
    assert "tests/run.py" in printed["make test"]
