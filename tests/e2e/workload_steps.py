"""Steps that the tests of several workloads share."""

import csv


def dump(rundb):
    """Each table's rows, as dictionaries of text."""
    names = rundb.json("dump --dir", rundb.dir, "--out csv")["tables"]
    tables = {}
    for name in names:
        with open(rundb.cwd / "csv" / f"{name}.csv", newline="") as file:
            tables[name] = list(csv.DictReader(file))
    return tables


def lives_a_whole_life(rundb, options, digest, mix=""):
    """One worker must reach `digest`. Then several go on with `mix`, and all is recovered."""
    assert rundb.run(options, "--threads 1 --logs 2 --txns 2000 --seed 7")["digest"] == digest
    crowd = f"--threads 6 --txns 6000 --check {mix}"
    if rundb.binary.name.endswith("-none"):
        assert rundb.run("--fresh", options, crowd)["check"] == "passed"
        return
    reports = rundb.round_trip("--resume", crowd, recover="--threads 3 --replay parallel --check")
    assert [report["check"] for report in reports] == ["passed", "passed"]
    assert rundb.json("dump --dir", rundb.dir, "--out csv")["digest"] == reports[0]["digest"]


def survives_a_kill(rundb, options):
    acknowledged = rundb.run_and_kill(options, "--threads 4 --logs 3", writes=2000)
    recovered = rundb.recover("--check")
    assert recovered["total_writes"] >= acknowledged and recovered["check"] == "passed"


def shares(report):
    return {name: count / report["committed"] for name, count in report["by_type"].items()}
