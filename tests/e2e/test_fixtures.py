"""Databases that earlier releases wrote must still open. See tests/fixtures/add_fixtures.py."""

import json
import tarfile
from pathlib import Path

import pytest

FOLDER = Path(__file__).resolve().parents[1] / "fixtures"
FIXTURES = json.loads((FOLDER / "fixtures.json").read_text())


def unpack(rundb, name):
    rundb = rundb.variant(FIXTURES[name]["variant"])
    rundb.dir.mkdir()
    with tarfile.open(FOLDER / name) as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            (rundb.dir / Path(member.name).name).write_bytes(archive.extractfile(member).read())
    return rundb


@pytest.mark.parametrize("name", [name for name in FIXTURES if "library" in name])
def test_a_programs_kept_database_opens_and_goes_on(rundb, other_program, name):
    expected = FIXTURES[name]
    unpack(rundb, name)
    assert other_program("", expected["variant"]) == expected["digest"]
    edited = other_program("edit close", expected["variant"])
    assert expected["digest"] != edited == other_program("", expected["variant"])


@pytest.mark.parametrize("name", [name for name in FIXTURES if "library" not in name])
def test_a_kept_database_recovers_its_digest_and_goes_on(rundb, name):
    expected = FIXTURES[name]
    rundb = unpack(rundb, name)
    recovered = rundb.recover("--threads 3")
    assert recovered["replayed"] > 0
    assert recovered["digest"] == expected["digest"]
    assert recovered["total_writes"] == expected["total_writes"]
    resumed, _ = rundb.round_trip("--resume --threads 2 --txns 100")
    assert resumed["total_writes"] > expected["total_writes"]


@pytest.mark.parametrize("name", [name for name in FIXTURES if "rfa" in name])
def test_a_kept_rfa_database_has_the_same_rows_by_log_and_by_row(rundb, name):
    rundb = unpack(rundb, name)
    for options in ("--threads 1", "--threads 8 --replay parallel"):
        assert rundb.recover(options)["digest"] == FIXTURES[name]["digest"]


def test_the_current_format_has_fixtures_and_all_are_listed(rundb):
    rundb.run("--rows 10 --txns 1")
    assert any(name.startswith(f"v{rundb.inspect()['format_version']}-") for name in FIXTURES)
    assert set(FIXTURES) == {path.name for path in FOLDER.glob("*.tar.xz")}
