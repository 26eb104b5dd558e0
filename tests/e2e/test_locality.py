"""The settings that decide how far workers keep apart, and how their requests arrive."""

import pytest

TPCC = "--workload tpcc --warehouses 2 --shrink 100 --threads 2"


def test_workers_with_partitions_of_their_own_meet_only_when_they_cross(rundb):
    options = "--fresh --rows 8 --threads 2 --logs 2 --txns 2K --partitions 2"
    ran, _ = rundb.round_trip(options)
    assert ran["aborts"] == 0
    rundb.round_trip(options, "--cross-share 0.5")
    settings = rundb.run("--resume --txns 1")["settings"]
    assert (settings["partitions"], settings["cross-share"]) == (2, 0.5)


def test_plover_writes_one_record_for_a_transaction_that_stays_at_home(rundb):
    rundb = rundb.variant("no_wait-plover-data")
    options = "--fresh --rows 1K --threads 2 --logs 2 --txns 500 --read-share 0 --partitions 2"
    assert rundb.run(options)["records"] == 500
    assert rundb.run(options, "--cross-share 1")["records"] == 1000


def test_tpcc_stays_consistent_when_every_line_is_remote(rundb):
    ran, _ = rundb.round_trip(TPCC, "--txns 500 --remote-share 1 --check")
    assert (ran["check"], ran["settings"]["remote-share"]) == ("passed", 1)
    resumed = rundb.run("--resume --txns 1 --remote-share standard")
    assert resumed["settings"]["remote-share"] == "standard"


def test_poisson_arrivals_keep_the_rate_and_bunch_up(rundb):
    rundb = rundb.variant("no_wait-taurus-command-simulated")
    options = "--machine paper-nvme --fresh --rows 1K --threads 1 --read-share 0 --in-flight 1"
    even, poisson = (rundb.run(options, "--rate 5K --txns 2K --arrivals", spacing)
                     for spacing in ("even", "poisson"))
    assert even["throughput"] == pytest.approx(5000, rel=0.001)
    assert poisson["throughput"] == pytest.approx(5000, rel=0.1)
    assert poisson["latency_us"]["p99"] > 2 * even["latency_us"]["p99"]


@pytest.mark.parametrize("options, words", [
    ("--rows 3 --partitions 4", "use fewer partitions"), ("--partitions 0", "--partitions"),
    ("--partitions 2 --cross-share 1.5", "--cross-share"), ("--rate 5 --arrivals x", "poisson"),
    ("-p recordcount=9 --partitions 2", "core workloads"),
    (f"{TPCC} --remote-share 15", "--remote-share")])
def test_a_wrong_value_is_refused(rundb, options, words):
    assert words in rundb.fails(2, "--dry-run", options)


@pytest.mark.parametrize("options, where", [
    ("--cross-share 0.5", "with one partition"), ("--arrivals poisson", "without --rate"),
    ("--workload tpcc --warehouses 1 --remote-share 0.5", "with one warehouse")])
def test_a_setting_that_can_have_no_effect_gets_a_note(rundb, options, where):
    (note,) = rundb.json("--dry-run", options)["notes"]
    assert f"has no meaning {where}" in note
