"""Signals, and machines that deny what rundb would like to have."""

import ctypes
import errno
import json
import os
import resource
import signal
import struct
import time
from pathlib import Path

import pytest

# sched_setaffinity, mbind, set_mempolicy, get_mempolicy
PLACEMENT_CALLS = {"x86_64": (203, 237, 238, 239), "aarch64": (122, 235, 237, 236)}


def deny_placement():
    """As a container's seccomp profile does; huge pages go too."""
    load_number, jump_if_equal, give = 0x20, 0x15, 0x06
    refusal, consent = 0x00050000 | errno.EPERM, 0x7fff0000
    program = [(load_number, 0, 0, 0)]
    for number in PLACEMENT_CALLS[os.uname().machine]:
        program += [(jump_if_equal, 0, 1, number), (give, 0, 0, refusal)]
    program += [(give, 0, 0, consent)]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in program))
    set_seccomp, set_no_new_privs, set_thp_disable, mode_filter = 22, 38, 41, 2
    prctl = ctypes.CDLL(None).prctl
    prctl(set_thp_disable, 1, 0, 0, 0)
    prctl(set_no_new_privs, 1, 0, 0, 0)
    assert prctl(set_seccomp, mode_filter,
                 struct.pack("HP", len(program), ctypes.addressof(code)), 0, 0) == 0


def cpus_of_threads(process):
    return [os.sched_getaffinity(int(task)) for task in os.listdir(f"/proc/{process.pid}/task")]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("load", ["--threads 3", "--threads 2 --rate 0.01 --read-share 0"])
def test_a_signal_drains_syncs_and_reports(rundb, number, load):
    process, _ = rundb.start_run("--rows 1000", load)
    process.send_signal(number)
    ran = json.loads(process.communicate(timeout=30)[0])
    assert process.returncode == 0 and ran["interrupted"]
    recovered = rundb.recover()
    assert (recovered["digest"], recovered["total_writes"]) == (ran["digest"], ran["total_writes"])
    assert recovered["notes"] == []


def test_a_second_signal_quits_at_once(rundb):
    process, _ = rundb.start_run("--rows 1000 --threads 1 --device 0.1")
    time.sleep(0.2)
    process.terminate()
    time.sleep(0.6)
    process.terminate()
    assert process.wait(timeout=30) == -signal.SIGTERM
    rundb.recover()


def start_loading(rundb):
    process = rundb.start("--rows 200K --seconds 60 --rate 1 --json --dir", rundb.dir)
    while not (rundb.dir / "manifest").exists():
        assert process.poll() is None
        time.sleep(0.001)
    return process


def test_a_signal_during_the_load_leaves_a_whole_database(rundb):
    process = start_loading(rundb)
    process.send_signal(signal.SIGINT)
    ran = json.loads(process.communicate(timeout=30)[0])
    assert (process.returncode, ran["loaded_rows"]) == (0, 200000)


def test_resume_finishes_a_load_that_was_killed(rundb):
    process = start_loading(rundb)
    process.kill()
    process.wait()
    assert rundb.run("--resume --txns 100 --check")["loaded_rows"] == 200000


def test_a_check_after_a_killed_load_says_so(rundb):
    process = rundb.start("--workload tpcc --warehouses 4 --threads 1 --dir", rundb.dir)
    while not (rundb.dir / "manifest").exists():
        assert process.poll() is None
        time.sleep(0.001)
    process.kill()
    process.wait()
    assert "still loading" in rundb.fails(1, "recover --check --dir", rundb.dir)


def test_a_thousand_workers_on_one_warehouse_heed_a_signal(rundb, cc):
    rundb = rundb.variant(f"{cc}-taurus-command")
    process, _ = rundb.start_run("--workload tpcc --warehouses 1 --threads 1024 --check")
    process.terminate()
    ran = json.loads(process.communicate(timeout=60)[0])
    assert ran["interrupted"] and ran["check"] == "passed"


def test_more_threads_than_the_address_space_holds_give_a_message(rundb):
    def confine():
        resource.setrlimit(resource.RLIMIT_AS, (4096000 * 1024,) * 2)
        resource.setrlimit(resource.RLIMIT_STACK, (16 << 20,) * 2)
    message = rundb.fails(1, "run --rows 2K --threads 400 --txns 1000", preexec_fn=confine)
    assert "memory" in message


def test_no_file_takes_the_place_of_a_closed_stream(rundb):
    process = rundb.start("run --rows 100 --rate 1K --seconds 60 --progress=json --dir", rundb.dir,
                          preexec_fn=lambda: os.closerange(0, 3))
    while not list(rundb.dir.glob("log-*")):
        assert process.poll() is None
        time.sleep(0.001)
    streams = [os.readlink(f"/proc/{process.pid}/fd/{fd}") for fd in range(3)]
    process.terminate()
    process.wait(timeout=30)
    assert not any(str(rundb.dir) in target for target in streams)
    assert rundb.recover()["notes"] == []


def test_a_run_outlives_the_reader_of_its_progress(rundb):
    process = rundb.start("--rows 100 --seconds 0.2 --rate 1K --progress=json")
    process.stderr.close()
    assert process.wait() == 0 and "digest" in process.stdout.read()


@pytest.mark.skipif(os.uname().machine not in PLACEMENT_CALLS, reason="unknown system call numbers")
def test_pinning_numa_calls_and_huge_pages_may_be_denied(rundb):
    ran = rundb.run("--rows 20K --txns 10K --threads 1 --logs 1", preexec_fn=deny_placement)
    assert rundb.recover(preexec_fn=deny_placement)["digest"] == ran["digest"]
    assert ran["notes"] == []


def test_a_restricted_cpu_set_is_kept_to(rundb):
    only = {max(os.sched_getaffinity(0))}
    confine = {"preexec_fn": lambda: os.sched_setaffinity(0, only)}
    assert rundb.run("--rows 100 --txns 100", **confine)["threads"] == 1
    process = rundb.start("--rows 100 --threads 4 --rate 1K --progress=json", **confine)
    while json.loads(process.stderr.readline())["total_writes"] < 10:
        pass
    assert all(cpus == only for cpus in cpus_of_threads(process))


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two CPUs")
@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="needs /proc")
@pytest.mark.parametrize("option, pinned", [("", True), ("--no-pin", False)])
def test_threads_are_pinned_unless_told_not_to(rundb, option, pinned):
    process, _ = rundb.start_run("--rows 100 --threads 1 --logs 1 --rate 1K", option)
    assert any(len(cpus) == 1 for cpus in cpus_of_threads(process)) == pinned
