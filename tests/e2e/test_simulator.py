"""rundb --machine. Virtual times repeat exactly, so these tests may compare them."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest

SMALL = "--rows 2K --fields 1 --log-buffer 256K --seconds 0.001"
HOSTS_OWN = ("peak_rss_bytes",)


@pytest.fixture
def simulated(rundb):
    """The plain rundb, which hands over."""
    rundb.variant("no_wait-taurus-command-simulated")
    return rundb


def machine(rundb, **changes):
    path = rundb.cwd / "changed.machine"
    lines = [f"{key.replace('_', '-')} = {value}\n" for key, value in changes.items()]
    path.write_text("".join(["like = paper-nvme\n", *lines]))
    return path


def virtual(report):
    return {key: value for key, value in report.items() if key not in HOSTS_OWN}


@pytest.mark.parametrize("variant", ["no_wait-taurus-command", "occ-silor-data"])
def test_a_simulated_run_writes_a_real_database(rundb, variant):
    rundb = rundb.variant(f"{variant}-simulated")
    ran = rundb.run("--machine paper-nvme --threads 12", SMALL)
    assert (ran["simulated"], ran["machine"], ran["variant"]) == (True, "paper-nvme", variant)
    assert ran["committed"] > 1000
    real, again = rundb.recover(), rundb.recover("--machine paper-hdd --threads 8")
    assert (real["simulated"], real["machine"]) == (False, None)
    assert (again["simulated"], again["machine"]) == (True, "paper-hdd")
    assert real["digest"] == again["digest"] == ran["digest"]


@pytest.mark.parametrize("workload", [SMALL, "--workload tpcc --warehouses 1 --txns 300"])
def test_a_command_gives_the_same_json_twice_on_a_busy_host_too(simulated, workload):
    def reports(**options):
        common = "--machine paper-nvme --contention --threads 20"
        return (virtual(simulated.run(common, "--fresh --logs 4", workload, **options)),
                virtual(simulated.recover(common, **options)))

    quiet = reports()
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy:
        try:
            assert reports(env={**os.environ, "PADDING": "x" * 5000},
                           preexec_fn=lambda: os.sched_setaffinity(0, {0})) == quiet
        finally:
            busy.kill()


def test_the_text_says_that_it_is_simulated(simulated):
    for command in (f"run {SMALL} --threads 2", "recover"):
        lines = simulated.succeeds(command, "--machine paper-nvme --dir", simulated.dir).stdout
        assert re.match(r"simulated +on paper-nvme", lines)
        assert re.search(r"^throughput .*\(simulated\)$", lines, re.MULTILINE)
    assert "simulated" not in simulated.succeeds("recover --dir", simulated.dir).stdout


def speed(rundb, where, *arguments):
    return rundb.run("--fresh --machine", where, "--theta 0 --rows 20K --fields 1 --seconds 0.004 "
                     "--flush-us 20 --log-buffer 1M", *arguments)["throughput"]


def test_workers_scale_with_the_machines_cores(simulated):
    one_core = machine(simulated, sockets=1, cores=1, threads=1)
    alone = speed(simulated, "paper-nvme", "--threads 1 --logs 1")
    assert speed(simulated, "paper-nvme", "--threads 8 --logs 8") > 3 * alone
    assert speed(simulated, one_core, "--threads 8 --logs 8") < 1.5 * alone


def test_replay_scales_past_the_logs_and_does_not_collapse(simulated):
    """This replay ends before auto has timed any number of threads."""
    speed(simulated, "paper-nvme", "--threads 8 --logs 4")
    one, many, crowd = (simulated.recover("--machine paper-nvme --threads", threads)["throughput"]
                        for threads in (1, 16, 80))
    assert many > 6 * one and crowd > 5 * one


def test_one_log_is_limited_by_its_counter_and_contention_says_where(simulated, root):
    crowd = "--threads 40 --logs 1"
    slow_lines = machine(simulated, line_ns=94, far_line_ns=268)
    assert speed(simulated, slow_lines, crowd) < 0.7 * speed(simulated, "paper-nvme", crowd)

    places = simulated.run("--fresh --machine paper-nvme --contention", crowd, SMALL)["contention"]
    waits = [place["waited_ns"] for place in places]
    assert waits == sorted(waits, reverse=True)
    path, line = places[0]["where"].split(":")
    assert "next_lsn" in (root / path).read_text().splitlines()[int(line) - 1]


def test_the_logs_are_on_the_machines_disks(simulated):
    ran = simulated.run("--machine", machine(simulated, disk="2,100,8", disks=2),
                        "--threads 4 --logs 4 --rows 2K --txns 20K --log-buffer 64K")
    assert 3.2e6 < ran["disk_bytes"] / ran["seconds"] <= 4.2e6
    read = simulated.recover("--machine changed.machine")
    assert 4.2e6 < ran["disk_bytes"] / read["replay_seconds"] <= 16.8e6


def test_the_end_of_a_run_and_of_a_replay_are_reported_apart(rundb):
    rundb = rundb.variant("occ-silor-data-simulated")
    ran = rundb.run("--machine paper-nvme --threads 2 --rows 2K --fields 1 --epoch-ms 1",
                    "--flush-us 100 --seconds 0.0025")
    assert 0.5 * ran["committed"] < ran["committed_in_time"] < ran["committed"]
    read = rundb.recover("--machine paper-nvme")
    assert 0 < read["final_pass_seconds"] < read["replay_seconds"]


def test_the_time_to_replay_a_short_log_does_not_grow_with_the_table(rundb):
    rundb = rundb.variant("occ-silor-data-simulated")

    def seconds(rows):
        rundb.run("--fresh --machine paper-nvme --threads 1 --fields 1 --txns 100 --rows", rows)
        return rundb.recover("--machine paper-nvme --threads 1")["replay_seconds"]

    assert seconds("200K") < 1.5 * seconds("2K")


def test_memory_has_a_latency_and_a_bandwidth(simulated):
    def reading(**changes):
        return simulated.run("--fresh --machine", machine(simulated, shared_cache=0, **changes),
                             "--threads 8 --rows 50K --theta 0 --txns 8K")["throughput"]

    usual = reading()
    assert reading(memory_ns=2000, far_memory_ns=2000) < 0.5 * usual
    assert reading(memory_gbps=1) < 0.5 * usual


@pytest.mark.parametrize("text, complaint", [
    ("like = paper-nvme\ncorez = 4\n", r"m:2: .*nothing called 'corez'"),
    ("like = paper-nvme\ncores = 0\n", r"m:2: cores"),
    ("like = paper-nvme\nline-ns = 4,7\n", r"m:2: line-ns"),
    ("like = paper-nvme\ndisk = tape\n", r"m:2: disk"),
    ("like = paper-nvme\nsockets = 8\ncores = 1000\n", r"16000 hardware threads"),
    ("like = cray\n", r"cannot be 'cray'"),
    ("cores = 4\n", r"does not give sockets"),
    ("", r"sets nothing"),
])
def test_a_wrong_machine_file_is_refused_before_anything_is_written(simulated, text, complaint):
    (simulated.cwd / "m").write_text(text)
    assert re.search(complaint, simulated.fails(2, "run --machine m --dir", simulated.dir))
    assert not simulated.dir.exists()


def test_a_machine_file_from_windows_is_the_same_machine(simulated):
    def report(content):
        (simulated.cwd / "m").write_bytes(content)
        return virtual(simulated.run("--fresh --machine m --threads 3", SMALL))

    assert report(b"\xef\xbb\xbf# mine\r\nlike = paper-hdd \r\n\r\ncores=2") == report(
        b"like = paper-hdd\ncores = 2\n")


def test_wrong_calls_say_what_to_do(simulated):
    assert "paper-nvme, paper-hdd or host" in simulated.fails(2, "run --machine paper")
    assert "add --machine" in simulated.fails(2, "run --contention")
    alone = simulated.through(shutil.copy(simulated.binary, simulated.cwd / "rundb"))
    assert "`make simulators`" in alone.fails(2, "run --machine paper-nvme")
    shutil.copy(f"{simulated.binary}-simulated", simulated.cwd)
    assert "`make calibrate`" in alone.fails(2, "run --machine host")


def test_a_comparison_says_that_it_is_simulated(simulated, root):
    done = subprocess.run([root / "scripts/compare", "--rundb", simulated.binary,
                           *"--variants no_wait-taurus-command --machine paper-nvme".split(),
                           *f"--threads 8 {SMALL}".split()],
                          cwd=simulated.cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "times and rates are simulated" in done.stdout and "†" not in done.stdout
    results = simulated.cwd / "results/compare"
    assert [line.split(",")[-1] for line in (results / "compare.csv").read_text().splitlines()] == [
        "simulated", "1"]
    samples = [json.loads(path.read_text()) for path in results.rglob("*.recover.*.json")]
    assert samples and all(sample["outputs"][0]["simulated"] for sample in samples)
