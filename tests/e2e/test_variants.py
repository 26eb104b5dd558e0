"""Every variant does the same work and recovers it, and rundb finds the right one."""

import shutil
from pathlib import Path

import pytest

SCANS = ("-p recordcount=300 -p readproportion=0 -p updateproportion=0 -p scanproportion=0.9 "
         "-p insertproportion=0.1 -p requestdistribution=zipfian -p maxscanlength=40")
WORKLOADS = {"paper": "--rows 200 --theta 0.99 --accesses 4", "scans": SCANS}
BUSY = "--threads 8 --logs 4"

each_workload = pytest.mark.parametrize("workload", WORKLOADS.values(), ids=WORKLOADS)


@each_workload
def test_one_worker_and_one_seed_give_one_digest(rundb, built_variants, workload):
    line = f"--fresh --threads 1 --txns 2000 {workload} --seed"
    expected = rundb.run(line, 7)["digest"]
    assert rundb.run(line, 8)["digest"] != expected
    digests = {name: rundb.variant(name).run(line, 7)["digest"] for name in built_variants}
    assert digests == dict.fromkeys(built_variants, expected)


@each_workload
def test_contended_runs_recover_resume_and_checkpoint(rundb, logging_variant, workload):
    first, _ = rundb.variant(logging_variant).round_trip(BUSY, workload, "--txns 4000")
    second, recovered = rundb.round_trip(
        "--resume --threads 8 --seconds 0.12 --rate 30K --checkpoint-every 0.03", workload,
        recover="--check")
    assert second["variant"] == logging_variant
    assert second["total_writes"] > first["total_writes"] > 0
    assert second["checkpoints"] > 0
    assert recovered["check"] == "passed"


@pytest.mark.parametrize("rho, delta", [("off", "off"), ("2K", "off"), ("off", "4K"), ("2K", "4K"),
                                        ("off", "auto")])
def test_taurus_with_each_compression_on_and_off(rundb, taurus_variant, rho, delta):
    for workload in WORKLOADS.values():
        rundb.variant(taurus_variant).round_trip(
            f"--fresh --txns 3000 --in-flight 100 --rho {rho} --delta {delta}", BUSY, workload)


@pytest.mark.parametrize("options, name", [
    ("--log serial", "no_wait-serial-command"),
    ("--cc occ --log-type data", "occ-taurus-data"),
    ("--cc=mvcc --log=raid", "mvcc-raid-command"),
    ("--log silor", "occ-silor-data"),
    ("--log plover", "no_wait-plover-data"),
    ("--log none --cc mvcc", "mvcc-none"),
    ("--cc SILO --log LOG_BATCH --log-type LOG_DATA", "occ-silor-data"),
    ("--cc occ --cc HEKATON", "mvcc-taurus-command"),
])
def test_options_hand_over(rundb, options, name):
    rundb.variant(name)
    assert rundb.run("--rows 10 --txns 10", options)["variant"] == name
    assert f"variant {name}," in rundb.succeeds("--version", options).stdout


def test_what_is_left_open_follows_the_binary(rundb):
    rundb.variant("occ-serial-data"), rundb.variant("mvcc-taurus-command")
    assert "occ-serial-data" in rundb.variant("occ-silor-data").succeeds(
        "--version --log serial").stdout
    assert "mvcc-taurus-command" in rundb.variant("mvcc-none").succeeds(
        "--version --log taurus").stdout


@pytest.mark.parametrize("options", ["--log silor --cc no_wait", "--log plover --log-type command"])
def test_a_combination_without_sense_is_refused(rundb, options):
    assert "no such variant" in rundb.fails(2, options)


def test_a_database_is_not_opened_as_another_variant(rundb):
    rundb.run("--rows 10 --txns 10")
    assert "no_wait-taurus-command" in rundb.fails(2, "--resume --log serial --dir", rundb.dir)


@pytest.mark.parametrize("place", ["bin", "bin/build/bin", "libexec/taurus"])
def test_where_variants_are_found(rundb, tmp_path, place):
    serial = rundb.variant("no_wait-serial-command").binary
    (tmp_path / "bin").mkdir()
    (tmp_path / "link").symlink_to(shutil.copy(rundb.binary, tmp_path / "bin" / "rundb"))
    alone = rundb.through(tmp_path / "link")
    assert f"make build/bin/{serial.name}" in alone.fails(2, "--log serial")

    (tmp_path / place).mkdir(parents=True, exist_ok=True)
    shutil.copy(serial, tmp_path / place)
    assert alone.run("--log serial --rows 10 --txns 10")["log"] == "serial"


@pytest.mark.parametrize("place, remedy", [
    ("bin/build/bin", "`make variants`"),
    ("libexec/taurus", "`make install VARIANTS=no_wait-serial-command`")])
def test_a_binary_of_another_build_gets_no_call(rundb, tmp_path, place, remedy):
    serial = rundb.variant("no_wait-serial-command")
    serial.run("--rows 10 --txns 10")
    (tmp_path / place).mkdir(parents=True)
    (tmp_path / "bin").mkdir(exist_ok=True)
    stale = Path(shutil.copy(serial.binary, tmp_path / place))
    name, build_id = serial.succeeds("--build-id").stdout.split()
    assert stale.name == f"rundb-{name}"
    stale.write_bytes(stale.read_bytes().replace(build_id.encode(), b"0" * len(build_id)))
    caller = rundb.through(shutil.copy(rundb.binary, tmp_path / "bin" / "rundb"))
    for line in "--log serial --json", "--log serial --version", "recover --dir db":
        message = caller.fails(2, line)
        assert "out of date" in message and stale.name in message and remedy in message
    assert rundb.through(stale).recover()["log"] == "serial"


def test_a_binary_that_does_not_know_its_build_gets_no_call(rundb, tmp_path):
    old = tmp_path / "rundb-occ-none"
    old.write_text('#!/bin/sh\necho "$@" >>calls\necho "rundb: unknown option" >&2\nexit 2\n')
    old.chmod(0o755)
    caller = rundb.through(shutil.copy(rundb.binary, tmp_path / "rundb"))
    assert "out of date" in caller.fails(2, "--cc occ --log none")
    assert (tmp_path / "calls").read_text() == "--build-id\n"


@pytest.mark.parametrize("place", ["bin", "libexec/taurus"])
def test_an_installation_says_how_to_add_a_variant_that_it_lacks(rundb, tmp_path, place):
    for folder in "bin", "libexec/taurus":
        (tmp_path / folder).mkdir(parents=True)
    installed = rundb.through(shutil.copy(rundb.binary, tmp_path / place))
    message = installed.fails(2, "--log silor")
    assert "occ-silor-data is not installed" in message
    assert "`make install VARIANTS=occ-silor-data`" in message
    assert "`make install-simulators VARIANTS=occ-silor-data`" in installed.fails(
        2, "--log silor --machine paper-nvme")


def test_a_misnamed_binary_does_not_hand_over_for_ever(rundb, tmp_path):
    misnamed = rundb.through(shutil.copy(rundb.binary, tmp_path / "rundb-occ-none"))
    assert "is really" in misnamed.fails(2, "--cc occ --log none")


def test_another_schemes_option_gets_a_note_even_if_that_scheme_is_not_built(rundb, tmp_path):
    alone = rundb.through(shutil.copy(rundb.binary, tmp_path / "rundb"))
    assert "--epoch-ms has no meaning" in alone.run("--rows 10 --txns 10 --epoch-ms 3")["notes"][0]
    assert "unknown option --epoch-ms3" in alone.fails(2, "--epoch-ms3")


def test_one_line_serves_every_variant(rundb, variant):
    ran = rundb.variant(variant).run(
        "--rows 100 --txns 100 --logs 3 --rho 4K --delta off --epoch-ms 5 --payload row",
        "--flush-us 200 --log-buffer 1M --warehouses 2")
    notes = " ".join(ran["notes"])
    assert "--warehouses" in notes
    [own] = [part for part in rundb.succeeds("--help").stdout.split("\n\n")
             if part.split()[:2] == ["--log", ran["log"]]]
    for option in "--rho", "--epoch-ms":
        assert (option in notes) == (f"\n  {option} " not in own)
    assert ran["logs"] == 3 or "--logs" in notes
