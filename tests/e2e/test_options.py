"""Each option has its effect."""

import json
import os
import shutil
import tempfile
from pathlib import Path

import pytest

SMALL = "--fresh --rows 1000"


@pytest.mark.parametrize("txns, threads", [(0, 2), (1, 4), (1001, 3), (20000, 16)])
def test_txns_is_exact(rundb, txns, threads):
    ran = rundb.run(SMALL, "--txns", txns, "--threads", threads)
    assert ran["committed"] == sum(ran["by_type"].values()) == txns
    assert ran["threads"] == threads


def test_values_take_suffixes_and_equals_signs_and_the_last_wins(rundb):
    ran = rundb.run("--rows=2K --txns 5 --txns=1.5k --threads 9 --threads=1")
    assert (ran["loaded_rows"], ran["committed"], ran["threads"]) == (2000, 1500, 1)


def test_a_dry_run_checks_the_options_and_touches_nothing(rundb):
    assert rundb.run("--dry-run --workload tpcc --warehouses 1 --theta 0") == {
        "notes": ["--theta has no meaning for this tpcc workload, and is ignored"]}
    assert not rundb.dir.exists()
    rundb.run(SMALL, "--txns 10")
    before = rundb.files()
    assert "accepted" in rundb.succeeds("--dry-run --dir", rundb.dir, SMALL).stdout
    assert rundb.files() == before
    assert "--theta" in rundb.fails(2, "--dry-run --theta x")
    assert "too little memory" in rundb.fails(1, "--dry-run --rows 10G")


def test_seconds(rundb):
    ran = rundb.run(SMALL, "--seconds 0.2")
    assert ran["seconds"] >= 0.2
    window = ran["window"]
    assert (window["start_seconds"], window["end_seconds"]) == (0.05, 0.2)
    assert ran["throughput"] == pytest.approx(
        ran["committed"] / ran["log_busy_seconds"] if ran["log_limited"]
        else window["transactions"] / 0.15)


def test_rate_spaces_the_arrivals(rundb):
    ran = rundb.run(SMALL, "--rate 1K --txns 201 --threads 3")
    assert ran["committed"] == 201 and ran["seconds"] >= 0.2
    assert 0 < rundb.run(SMALL, "--rate 100 --seconds 0.2 --threads 4")["committed"] <= 20


def test_latency_under_a_rate_includes_the_time_in_the_queue(rundb):
    slow = "--threads 1 --txns 10 --read-share 0 --in-flight 1 --device 1000,20000"
    ran = rundb.run(SMALL, slow, "--rate 1M")
    assert ran["latency_us"]["p50"] >= 99_000 and ran["latency_us"]["max"] >= 199_000
    assert ran["flushes"] >= 10


def test_the_device_is_throttled_for_writing_and_reading(rundb):
    # A disk may catch up by 20 ms, which must be well under a tenth of the run.
    ran = rundb.run(SMALL, "--txns 40000 --logs 2 --threads 2 --device 1 --disks 1")
    assert ran["seconds"] >= 0.9 * ran["log_bytes"] / 1e6
    recovered = rundb.recover("--device 1 --disks 1")
    assert recovered["replay_seconds"] >= 0.9 * ran["log_bytes"] / 1e6
    assert 0 < recovered["device_bytes_per_s"] <= 1.1e6
    assert "throttled" in rundb.succeeds(SMALL, "--txns 10 --device hdd").stdout


def test_logs_in_ram_are_said_not_to_be_durable(rundb):
    if " /dev/shm tmpfs " not in Path("/proc/mounts").read_text():
        pytest.skip("/dev/shm is not a tmpfs")
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        assert "not durable" in rundb.succeeds(SMALL, "--txns 10 --dir", Path(folder)).stdout


def test_the_shape_of_ycsb(rundb):
    def run(options):
        return rundb.run(SMALL, "--txns 1000 --threads 1", options)

    plain = run("")
    assert run("--read-share 1")["total_writes"] == 0
    assert run("--read-share 0")["total_writes"] == 1000
    assert run("--accesses 20")["log_bytes"] > 2 * plain["log_bytes"]
    assert run("--fields 2")["row_bytes"] < plain["row_bytes"] / 4
    assert run("--theta 0.9")["digest"] != plain["digest"]
    assert run("--simd off --no-pin --backoff-ns 10 --flush-us 50")["digest"] == plain["digest"]
    assert run("--simd off")["simd"] == "off"


def test_payload(rundb):
    data = rundb.variant("no_wait-taurus-data")
    changes = data.run(SMALL, "--txns 1000")
    rows, _ = data.round_trip(SMALL, "--txns 1000 --payload row")
    assert (changes["payload"], rows["payload"]) == ("changes", "row")
    assert rows["log_bytes"] > 5 * changes["log_bytes"]


def test_compressions(rundb):
    line = "--fresh --rows 50000 --fields 1 --txns 4000 --accesses 16 --theta 0 --in-flight 64"
    off, on = (rundb.run(line, "--threads 8 --logs 8 --rho", rho) for rho in ("off", "2K"))
    assert 0 < on["lv_bytes"] < off["lv_bytes"] < off["log_bytes"]
    off, on = (rundb.run(line, "--threads 1 --logs 1 --delta", delta) for delta in ("off", "1K"))
    assert 0 < on["lv_entries"] < off["lv_entries"] / 2


@pytest.mark.parametrize("kind", ["command", "data"])
def test_by_default_a_rows_size_does_not_depend_on_the_logs(rundb, kind):
    rundb = rundb.variant(f"no_wait-taurus-{kind}")
    line = "--fresh --rows 200K --fields 1 --txns 20000 --theta 0 --threads 1"
    one, few, many = (rundb.run(line, "--logs", logs)["memory_bytes"] for logs in (1, 3, 64))
    assert few - one < 200_000 * 18  # two words of needs, and the slabs' slack
    assert many - few < 200_000 * 2  # the guards have a lane for each log
    assert rundb.run(line, "--logs 64 --delta off")["memory_bytes"] > 3 * one


@pytest.mark.parametrize("option", ["--disks 2", "--salvage", "--replay serial"])
def test_an_option_that_does_nothing_alone_gets_a_note(rundb, option):
    (note,) = rundb.run(SMALL, "--txns 1", option)["notes"]
    assert note.startswith(f"{option.split()[0]} has no meaning without --")


def test_small_rings_and_segments(rundb):
    rundb.round_trip(SMALL, "--txns 100K --logs 1 --log-buffer 64K --segment-bytes 256K")
    sizes = [os.path.getsize(file["path"]) for file in rundb.inspect()["files"]]
    assert len(sizes) > 2 and max(sizes) <= 256 << 10


def test_checkpoints_drop_the_logs_that_they_cover(rundb):
    ran, recovered = rundb.round_trip(SMALL, "--seconds 0.3 --rate 20K --checkpoint-every 0.05")
    assert ran["checkpoints"] > 0
    assert recovered["replayed"] < ran["total_writes"]


def test_breakdown(rundb):
    assert "breakdown_ns" not in rundb.run(SMALL, "--txns 10")
    ran = rundb.run(SMALL, "--txns 20000 --breakdown")
    times = ran["breakdown_ns"]
    by_type = times.pop("by_type")
    assert set(times) == {"index", "locks", "lv", "log", "waits", "aborts", "procedure"}
    assert min(times["index"], times["lv"], times["log"]) > 0
    assert set(by_type) == set(ran["by_type"]) and sum(by_type.values()) > 0


def test_the_default_directory_is_replaced_at_each_run(rundb):
    rundb.json("--rows 100 --txns 500")
    ran = rundb.json("--rows 50 --txns 100")
    assert rundb.json("recover --dir logs")["digest"] == ran["digest"]
    assert rundb.json("recover")["digest"] == ran["digest"]


def test_fresh_deletes_only_its_own_files(rundb):
    rundb.run(SMALL, "--txns 100 --logs 4")
    (rundb.dir / "log-notes.txt").write_text("mine")
    rundb.round_trip(SMALL, "--txns 50 --logs 1")
    assert (rundb.dir / "log-notes.txt").read_text() == "mine"


def test_logs_spread_over_directories_that_the_first_remembers(rundb):
    second = rundb.cwd / "second disk"
    rundb.round_trip(SMALL, "--txns 1000 --threads 4 --logs 4 --dir", second)
    assert [Path(file["path"]).parent.name for file in rundb.inspect()["files"]] == [
        "db", second.name] * 2


def test_a_copied_database_recovers_without_the_original(rundb):
    ran = rundb.run(SMALL, "--txns 1000")
    rundb.dir = Path(shutil.move(rundb.dir, rundb.cwd / "moved"))
    assert rundb.recover()["digest"] == ran["digest"]


def test_resume_takes_the_workload_and_the_logs_from_the_database(rundb):
    first = rundb.run("--rows 123 --read-share 0 --txns 100 --logs 2")
    assert rundb.run("--resume --txns 0")["digest"] == first["digest"]
    second, _ = rundb.round_trip("--resume --txns 50 --logs 3")
    assert (second["committed"], second["total_writes"], second["logs"]) == (50, 150, 2)
    assert "--logs" in second["notes"][0]


def test_workload_files_and_properties(rundb):
    (rundb.cwd / "w").write_text("recordcount=100\noperationcount=250\nsurprise=1\n")
    ran = rundb.run("-p recordcount=70 -P w")
    assert (ran["loaded_rows"], ran["committed"]) == (70, 250)
    assert "w:3" in ran["notes"][0]
    assert rundb.run("--fresh -Pw --txns 30")["committed"] == 30


def test_o_gets_what_standard_output_gets(rundb):
    summary = rundb.cwd / "summary"
    summary.write_text("older and longer " * 1000)
    assert rundb.succeeds(SMALL, "--txns 10 -o", summary).stdout == summary.read_text()
    assert rundb.json("recover -o", summary) == json.loads(summary.read_text())
