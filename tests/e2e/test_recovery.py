"""What is recovered is what ran: over the range of settings, after kill -9, and from cut logs."""

import json
import os
import random
import time
from pathlib import Path

import pytest

FIRST_FOUR = [f"no_wait-{log}-{kind}" for log in ("taurus", "serial")
              for kind in ("command", "data")]
TAURUS = FIRST_FOUR[:2]
UNCOMPRESSED = "--rho off --delta off"
SECTOR = 4096


@pytest.fixture
def rng():
    seed = int(os.environ.get("SEED", random.randrange(1 << 32)))
    print(f"SEED={seed}")
    return random.Random(seed)


@pytest.mark.parametrize("name", FIRST_FOUR)
@pytest.mark.parametrize("workers, logs, theta, accesses, txns, replayers", [
    (1, 1, 0, 2, 10000, 3),
    (2, 64, 0.6, 2, 10000, 1),
    (3, 2, 0.99, 16, 3000, 8),
    (5, 7, 1, 200, 200, 2),
    (4, 3, 0.6, 2000, 24, 5),
    (16, 16, 1.5, 2, 10000, 4),
    (16, 64, 1.5, 16, 1500, 2),
])
def test_recovered_digest_is_the_runs(rundb, name, workers, logs, theta, accesses, txns, replayers):
    ran, recovered = rundb.variant(name).round_trip(
        f"--rows 5000 --threads {workers} --logs {logs} --theta {theta} --accesses {accesses}",
        f"--txns {txns}", recover=f"--threads {replayers}")
    assert ran["committed"] == txns
    assert recovered["replayed"] == ran["total_writes"] > 0
    assert recovered["skipped"] == 0


@pytest.mark.parametrize("name", TAURUS)
def test_both_replay_modes_agree_and_write_nothing(rundb, name):
    ran = rundb.variant(name).run("--rows 500 --threads 4 --logs 4 --txns 10000")
    before = rundb.files()
    for mode in ("serial", "parallel"):
        recovered = rundb.recover("--threads 3 --replay", mode)
        assert (recovered["replay"], recovered["digest"]) == (mode, ran["digest"])
    assert rundb.files() == before


def test_sixteen_workers_keep_making_progress_on_one_hot_row(rundb):
    process, seen = rundb.start_run("--rows 1000 --threads 16 --logs 4 --theta 1.5 --accesses 16")
    for _ in range(3):
        seen = next(count for line in process.stderr
                    if (count := json.loads(line)["total_writes"]) > seen + 100)


@pytest.mark.parametrize("name", FIRST_FOUR)
def test_kill_loses_no_acknowledged_write(rundb, name, rng):
    process, seen = rundb.variant(name).start_run("--rows 2000 --threads 4 --logs 3 --rate 200K")
    time.sleep(rng.uniform(0, 0.2))
    process.kill()
    acknowledged = max([seen] + [json.loads(line)["total_writes"] for line in process.stderr])
    recovered = rundb.recover("--threads 1")
    assert recovered["total_writes"] >= acknowledged
    assert rundb.recover("--threads 4")["digest"] == recovered["digest"]


def test_a_killed_worker_leaves_a_prefix_of_its_transactions(rundb, logging_variant):
    all_write = "--rows 1000 --read-share 0 --threads 1 --logs 1"
    acknowledged = rundb.variant(logging_variant).run_and_kill(all_write, "--rate 50K")
    recovered = rundb.recover()
    assert recovered["total_writes"] >= acknowledged
    again = rundb.run("--fresh", all_write, "--txns", recovered["total_writes"])
    assert recovered["digest"] == again["digest"]


def unwrite(path, offset):
    """Leaves zeros from there on, in a file as large as a segment is before it is written."""
    size = os.path.getsize(path)
    os.truncate(path, offset)
    os.truncate(path, size)


def cut_log(files, keep):
    """Ends a log after about `keep` bytes, as if nothing later had been written.

    Later segments go too, even one that no seal points to yet: each proves that what precedes it
    was durable. The cut spares a segment's opening block, and takes its seal.
    """
    for file in files:
        if keep < file["valid_bytes"]:
            break
        keep -= file["valid_bytes"]
    path = Path(file["path"])
    unwrite(path, max(SECTOR, min(keep, file["valid_bytes"] - SECTOR)))
    for other in path.parent.glob(f"log-{file['log']:02}-*"):
        if other > path:
            other.unlink()


def cut_tails(rundb, rng):
    """Keeps a different share of each log."""
    logs = {}
    for file in rundb.inspect()["files"]:
        logs.setdefault(file["log"], []).append(file)
    for files, share in zip(logs.values(), rng.sample([0.3, 0.5, 0.7, 0.9], len(logs))):
        size = sum(file["valid_bytes"] for file in files)
        cut_log(files, int(size * (share + rng.uniform(-0.05, 0.05))))


def crash_tpcc(rundb, name, options=""):
    rundb.variant(name).run_and_kill("--workload tpcc --warehouses 1 --threads 4 --logs 4",
                                     "--rate 10K", options, writes=1500)


@pytest.mark.parametrize("name", TAURUS)
def test_cut_tails_skip_exactly_the_records_that_depend_on_lost_ones(rundb, name, rng):
    crash_tpcc(rundb, name, UNCOMPRESSED)
    cut_tails(rundb, rng)
    recovered = rundb.recover("--check --threads 3 --replay parallel")
    assert recovered["check"] == "passed"
    assert recovered["replayed"] > 0 and recovered["skipped"] > 0
    assert rundb.recover("--replay serial")["digest"] == recovered["digest"]

    records = rundb.inspect("--records")["records"]
    ends = [max(r["lsn"] for r in records if r["log"] == log) for log in range(4)]
    for record in records:
        assert record["skipped"] == any(lane > end for lane, end in zip(record["lv"], ends))
    assert sum(record["skipped"] for record in records) == recovered["skipped"]


@pytest.mark.parametrize("name", TAURUS)
def test_cut_tails_that_an_anchor_proves_durable_need_salvage(rundb, name, rng):
    crash_tpcc(rundb, name, "--rho 1K")
    cut_tails(rundb, rng)
    assert "salvage" in rundb.fails(3, "recover --dir", rundb.dir)
    salvaged = rundb.recover("--salvage --check")
    assert salvaged["check"] == "passed"
    assert salvaged["replayed"] > 0 and salvaged["notes"]


@pytest.mark.parametrize("name", FIRST_FOUR[2:])
def test_a_cut_serial_log_recovers_up_to_the_cut(rundb, name, rng):
    crash_tpcc(rundb, name)
    whole = rundb.inspect()["replayed"]
    cut_tails(rundb, rng)
    recovered = rundb.recover("--check")
    assert recovered["check"] == "passed"
    assert 0 < recovered["replayed"] < whole


def test_a_killed_runs_log_that_is_cut_short_is_damage(rundb, logging_variant):
    rundb = rundb.variant(logging_variant)
    rundb.run_and_kill("--rows 50 --threads 1 --rate 2000 --epoch-ms 1 --logs 1", writes=100)
    path = min(rundb.dir.glob("log-*"))
    os.truncate(path, 3 * SECTOR)
    for command in "verify", "recover", "backup --out copy":
        assert f"{path} is cut short" in rundb.fails(3, command, "--dir", rundb.dir)
    assert rundb.recover("--salvage --check")["check"] == "passed"


@pytest.mark.parametrize("name", FIRST_FOUR[2:])
def test_a_kill_in_a_segment_change_leaves_proof_of_what_was_durable(rundb, name):
    rundb.variant(name).run_and_kill("--rows 500 --threads 1 --rate 10K --segment-bytes 64K",
                                     "--in-flight 8", writes=300)
    first, second, *_ = files = rundb.inspect()["files"]
    cut_log(files, first["valid_bytes"] + SECTOR)
    sealed = rundb.recover()

    # The second segment has its opening block, and the first has no seal yet.
    unwrite(first["path"], first["valid_bytes"] - SECTOR)
    assert rundb.recover()["digest"] == sealed["digest"]

    unwrite(first["path"], 2 * SECTOR)
    assert first["path"] in rundb.fails(3, "recover --dir", rundb.dir)
    os.unlink(second["path"])
    assert rundb.recover()["replayed"] < sealed["replayed"]
