"""Indexes of format 2 replay as they were, and then give today's answers. See raw_indexes.c."""

import subprocess
import tarfile
from pathlib import Path

import pytest

from conftest import BIN, DEFAULT_VARIANT, ROOT
from linking import link

FIXTURE = ROOT / "tests" / "fixtures" / "raw-indexes" / f"v2-{DEFAULT_VARIANT}.tar.xz"
DIGEST = "83667667215debda"

# A row may keep the login that it shares with another, but no other row may take it.
WRITES = ["a:ok", "c:duplicate", "d:duplicate"]

# Both users called "bo", all by their debts, and the debts from 9 down to 0.
ANSWERS = "ab/bac/ca"


@pytest.fixture(scope="module")
def program(tmp_path_factory: pytest.TempPathFactory) -> Path:
    if not (BIN.parent / "release").is_dir():
        pytest.skip("the engine's objects are not beside the binaries")
    path = tmp_path_factory.mktemp("bin") / "raw_indexes"
    link(BIN.parent, DEFAULT_VARIANT, path, "raw_indexes.c")
    return path


@pytest.mark.parametrize("name", ["db", "copy"])
def test_old_indexes_replay_and_are_then_right(program: Path, tmp_path: Path, name: str) -> None:
    def run(directory: str, mode: str) -> list[str]:
        return subprocess.check_output([program, directory, mode], cwd=tmp_path, text=True).split()

    (tmp_path / "db").mkdir()
    with tarfile.open(FIXTURE) as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            file = archive.extractfile(member)
            assert file
            (tmp_path / "db" / Path(member.name).name).write_bytes(file.read())
    run("db", "copy")  # It has the old logs under a new manifest.
    assert run(name, "read-only") == [DIGEST]
    digest = DIGEST
    for _ in range(3):
        before, *lines, after = run(name, "existing")
        assert (before, lines) == (digest, [*WRITES, ANSWERS])
        digest = after
