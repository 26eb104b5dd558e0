"""What rundb prints, for scripts and for people."""

import contextlib
import csv
import json
import os
import pty
import re
import resource
import signal
import time

import pytest

SMALL = "--rows 1000 --txns 5000"


def test_the_keys_of_run(rundb, variant):
    ran = rundb.variant(variant).run(SMALL, "--threads 2")
    assert variant == "-".join(ran[key] for key in ("cc", "log", "log_type")).replace(
        "none-none", "none")
    assert (ran["workload"], ran["threads"], ran["device"]) == ("ycsb", 2, "none")
    assert ran["committed"] == sum(ran["by_type"].values()) == 5000
    assert re.fullmatch("[0-9a-f]{16}", ran["digest"])
    assert 0 < ran["latency_us"]["p50"] <= ran["latency_us"]["p99"] <= ran["latency_us"]["max"]
    assert ran["latency_us"]["max"] <= ran["seconds"] * 1e6 + 1
    assert ran["peak_rss_bytes"] > ran["row_bytes"] > 1e6 and ran["memory_bytes"] > 1e6
    assert all(type(ran[key]) is str for key in ("simd", "payload"))
    assert all(type(ran[key]) is bool for key in ("in_ram", "device_limited", "interrupted"))
    assert all(type(ran[key]) is int for key in (
        "logs", "total_writes", "aborts", "log_bytes", "lv_bytes", "records", "lv_entries",
        "disk_bytes", "flushes", "checkpoints", "gate_max_ns", "rollbacks"))
    if ran["log"] != "none":
        assert ran["disk_bytes"] >= ran["log_bytes"] > ran["records"] >= ran["total_writes"] > 3000


def test_the_keys_of_recover(rundb):
    ran, recovered = rundb.round_trip(SMALL)
    assert recovered["replay"] in ("serial", "parallel")
    assert recovered["replay_bytes"] >= ran["log_bytes"]
    assert recovered["load_seconds"] > 0 and recovered["peak_rss_bytes"] > 1e6
    assert recovered["throughput"] == pytest.approx(
        recovered["replayed"] / recovered["replay_seconds"])


def test_inspect(rundb):
    ran = rundb.run(SMALL, "--threads 3 --logs 3")
    found = rundb.inspect()
    assert f"format version {found['format_version']}" in rundb.succeeds("--version").stdout
    assert [file["log"] for file in found["files"]] == [0, 1, 2]
    assert all(0 < file["valid_bytes"] <= os.path.getsize(file["path"]) for file in found["files"])
    assert found["parallelism"] >= 1

    records = rundb.inspect("--records")["records"]
    assert len(records) == ran["total_writes"]
    lines = rundb.succeeds("inspect --records --dir", rundb.dir).stdout
    listed = re.findall(r"^log (\d+) +lsn (\d+) .* lv (\[.*\])$", lines, re.M)
    assert sorted((int(log), int(lsn), json.loads(lv)) for log, lsn, lv in listed) == sorted(
        (record["log"], record["lsn"], record["lv"]) for record in records)


@pytest.mark.parametrize("scheme, part", [("taurus", "log"), ("raid", "stripe")])
def test_inspect_tells_stripes_from_logs(rundb, scheme, part):
    rundb.variant(f"no_wait-{scheme}-command").run(SMALL, "--threads 2 --logs 2")
    text = rundb.succeeds("inspect --dir", rundb.dir).stdout
    assert re.findall(r": (\w+ \d+), \S+ valid bytes", text) == [f"{part} 0", f"{part} 1"]
    stripes = [file.get("stripe") for file in rundb.inspect()["files"]]
    assert stripes == ([0, 1] if part == "stripe" else [None, None])


def test_inspect_with_no_records(rundb):
    rundb.run("--rows 10 --txns 0")
    assert rundb.inspect("--records")["records"] == []


def test_paths_stay_text_in_json(rundb):
    rundb.dir = rundb.cwd / 'a "b"\\ é'
    assert rundb.run(SMALL)["dir"] == str(rundb.dir)
    rundb.dir = rundb.cwd / os.fsdecode(b"latin \xe9")
    rundb.round_trip(SMALL)
    assert "latin ?" in rundb.inspect()["files"][0]["path"]


def test_the_summary_is_aligned_and_standard_error_is_quiet(rundb):
    for line in (f"run {SMALL} --breakdown --check", "recover", "dump --out csv --spreadsheet"):
        done = rundb.succeeds(line)
        assert not done.stderr and done.stdout.isascii()
        assert all(re.match(r"[a-z\d ]{12} ", row) for row in done.stdout.splitlines())
        assert done.stdout.split()[-1] == rundb.json("recover")["digest"]
        assert "Throughput:" not in done.stdout


def test_progress_as_json(rundb):
    done = rundb.succeeds("--rows 1000 --seconds 0.35 --rate 10K --progress=json --json")
    counts = [json.loads(line)["total_writes"] for line in done.stderr.splitlines()]
    assert len(counts) >= 3 and counts == sorted(counts)
    assert (counts[0], counts[-1]) == (0, json.loads(done.stdout)["total_writes"])


@pytest.mark.parametrize("how, shown", [("auto", True), ("off", False)])
def test_progress_on_a_terminal(rundb, how, shown):
    ours, theirs = pty.openpty()
    rundb.succeeds("--rows 1000 --seconds 0.3 --rate 10K --progress", how, stderr=theirs,
                   env={**os.environ, "TERM": "xterm"})
    os.close(theirs)
    screen = b""
    with contextlib.suppress(OSError):
        while chunk := os.read(ours, 4096):
            screen += chunk
    os.close(ours)
    assert (b"\rrunning: " in screen and screen.endswith(b"\r\x1b[K")) if shown else not screen


def test_dump(rundb):
    ran = rundb.run("--rows 300 --fields 3 --txns 1000")
    dumped = rundb.json("dump --out a/b --dir", rundb.dir)
    assert dumped["digest"] == ran["digest"]
    (path,) = (rundb.cwd / "a/b").iterdir()
    assert dumped["tables"] == {path.stem: 300}
    assert path.read_bytes().endswith(b"\r\n")
    with path.open(newline="") as file:
        header, *rows = csv.reader(file, strict=True)
    assert len(header) == 4 and {len(row) for row in rows} == {4}
    assert sorted(int(row[0]) for row in rows) == list(range(300))


def test_a_failed_dump_keeps_the_earlier_file(rundb):
    rundb.succeeds(SMALL)
    rundb.succeeds("dump --out csv")
    (path,) = (rundb.cwd / "csv").iterdir()
    before = path.read_bytes()
    assert path.name in rundb.fails(
        1, "dump --out csv",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)))
    assert list(path.parent.iterdir()) == [path] and path.read_bytes() == before


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_an_interrupted_dump_leaves_no_partial_file(rundb, number):
    rundb.succeeds("--rows 200K --txns 1")
    process = rundb.start("dump --out csv")
    while not list(rundb.cwd.glob("csv/*.part")):
        assert process.poll() is None
        time.sleep(0.001)
    process.send_signal(number)
    process.wait(timeout=30)
    assert list(rundb.cwd.glob("csv/*.part")) == []


def test_text_stays_text_for_a_spreadsheet_and_exact_otherwise(rundb):
    def dump(*options):
        notes = rundb.json("dump --out csv --dir", rundb.dir, *options)["notes"]
        with (rundb.cwd / "csv/usertable.csv").open(newline="") as file:
            return [cell for row in sorted(csv.reader(file, strict=True)) for cell in row], notes

    rundb.run("--rows 300 --fields 3 --txns 10")
    exact, notes = dump()
    formulas = sum(cell[0] in "=+-@" for cell in exact)
    assert formulas and f"has {formulas} texts" in notes[0] and "--spreadsheet" in notes[0]
    assert dump("--spreadsheet") == (["'" * (cell[0] in "=+-@") + cell for cell in exact], [])


def test_write_checksums_take_two_bytes_a_record_and_only_on_request(rundb):
    options = "--fresh --rows 300 --txns 500 --threads 1 --logs 1 --rho off"
    plain = rundb.run(options)
    checked, _ = rundb.round_trip(options, "--write-checksums on")
    assert checked["log_bytes"] - plain["log_bytes"] == 2 * plain["total_writes"]
