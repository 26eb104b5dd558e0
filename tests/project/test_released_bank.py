"""The first release's examples/bank.c, from tests/fixtures/released, on today's shared library."""

import re
import shutil

from project import ROOT, install_library, run, shell

DEFAULT = "no_wait-taurus-command"
RELEASED = ROOT / "tests/fixtures/released"


def test_its_source_still_compiles_and_runs(tmp_path):
    env = {**install_library(DEFAULT, tmp_path), "LD_LIBRARY_PATH": str(tmp_path / "lib")}
    shutil.copy(RELEASED / "bank.c.txt", tmp_path / "bank.c")
    shell("cc -Wall -Wextra -Werror bank.c $(pkg-config --cflags --libs taurus) -o bank",
          tmp_path, env)
    transfers = 0
    for _ in range(2):
        output = run("./bank", "books", cwd=tmp_path, env=env)
        found, left = map(int, re.findall(r"^books: 100000 in all after (\d+) ", output, re.M))
        assert transfers == found < left
        transfers = left
