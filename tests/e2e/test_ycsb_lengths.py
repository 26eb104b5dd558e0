"""YCSB's fieldlengthdistribution."""

from collections import Counter

import pytest
from test_ycsb import table

EVERY_OPERATION = ("-p insertproportion=0.3 -p scanproportion=0.2 -p maxscanlength=5 "
                   "-p updateproportion=1 -p readmodifywriteproportion=1")


def lengths(rundb):
    return [len(text) for _, row in sorted(table(rundb).items()) for text in row.values()]


@pytest.mark.parametrize("distribution, theta", [("uniform", 0), ("zipfian", 0.99)])
@pytest.mark.parametrize("run", [
    "--rows 1000 --txns 0",
    "--rows 1 --txns 1000 -p readproportion=0 -p updateproportion=0 -p insertproportion=1",
    "--rows 1000 --txns 1000 -p readproportion=0 -p writeallfields=true "
    "-p requestdistribution=sequential",
])
def test_loads_inserts_and_updates_follow_the_distribution(rundb, distribution, theta, run):
    rundb.run(f"-p fieldlengthdistribution={distribution} -p minfieldlength=3 -p fieldlength=8",
              "--threads 1 --check", run)
    seen = Counter(lengths(rundb))
    weights = {length: (length - 2) ** -theta for length in range(3, 9)}
    assert {length: count / sum(seen.values()) for length, count in seen.items()} == pytest.approx(
        {length: weight / sum(weights.values()) for length, weight in weights.items()}, abs=0.02)


def test_an_update_gives_one_field_another_length(rundb):
    rundb.run("--rows 5 --txns 0 -p fieldlengthdistribution=uniform -p fieldlength=9000",
              "-p readproportion=0")
    before = lengths(rundb)
    rundb.run("--resume --txns 1")
    assert sum(old != new for old, new in zip(before, lengths(rundb))) == 1


@pytest.mark.parametrize("variant", ["no_wait-taurus-command", "mvcc-taurus-data"])
@pytest.mark.parametrize("fields", [
    "-p fieldlengthdistribution=uniform -p minfieldlength=0 -p fieldlength=20 "
    "-p readallfields=false",
    "-p fieldlengthdistribution=zipfian -p fieldlength=2000 -p writeallfields=true",
])
def test_varying_fields_recover(rundb, variant, fields):
    ran, _ = rundb.variant(variant).round_trip(
        "--rows 100 --txns 3000 --threads 4 --logs 2 --check", EVERY_OPERATION, fields,
        recover="--threads 3 --check")
    assert all(count for name, count in ran["by_type"].items() if name != "delete")
    assert ran["rollbacks"] == 0


@pytest.mark.parametrize("distribution, digest", [("uniform", "0019c18468ce5b4b"),
                                                  ("zipfian", "c8f4dad5604928b5")])
def test_what_logs_replay_through_stays_the_same(rundb, distribution, digest):
    assert rundb.run(f"-p fieldlengthdistribution={distribution} --rows 50 --txns 500",
                     "--threads 1", EVERY_OPERATION)["digest"] == digest


def test_the_lengths_are_fixed_with_the_database(rundb):
    rundb.run("--rows 20 --txns 0 -p fieldlengthdistribution=uniform -p minfieldlength=90")
    rundb.run("--resume --txns 200 --check -p updateproportion=1")
    assert set(lengths(rundb)) == set(range(90, 101))
    resume = ["run --resume --dir", rundb.dir]
    assert "made with uniform" in rundb.fails(2, *resume, "-p fieldlengthdistribution=constant")
    assert "made with 90" in rundb.fails(2, *resume, "-p minfieldlength=1")


def test_data_integrity_needs_a_constant_length(rundb):
    assert "needs fields of a constant length" in rundb.fails(
        2, "run -p dataintegrity=true -p fieldlengthdistribution=zipfian")
