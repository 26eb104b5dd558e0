"""scripts/compare."""

import csv
import subprocess
from pathlib import Path

import pytest
from evaluation.compare_command import main
from evaluation.launch import UsageError
from evaluation.metrics import THROUGHPUT, Measured, Value
from evaluation.points import option
from evaluation.rate_search import RateSearch
from evaluation.store import Sample

pytestmark = pytest.mark.usefixtures("no_plots")


def rows():
    with Path("results/compare/compare.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def column(name):
    return [row[name] for row in rows()]


def test_real_variants_run_recover_and_match(real_rundb, root):
    done = subprocess.run([root / "scripts/compare", "--rundb", real_rundb,
                           *"--rows 1K --txns 2K --repeats 1 --check".split()],
                          capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    lines = {row["variant"]: row for row in rows()}
    assert lines.pop("no_wait-none")["digests"] == "-"
    assert len(lines) >= 8 and {row["digests"] for row in lines.values()} == {"match"}
    assert all(name in done.stdout for name in lines)
    assert float(lines["no_wait-serial-data"]["ratio"]) == 1
    assert 900 < float(lines["occ-silor-data"]["log_bytes_per_txn"]) < 1300
    assert Path("results/compare/compare.png").read_bytes().startswith(b"\x89PNG")
    assert Path("results/compare/compare.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("workload", ["smallbank --accounts 100", "tatp --subscribers 100"])
def test_workloads_that_the_scripts_do_not_know_compare_in_every_variant(real_rundb, workload):
    words = f"--workload {workload} --variants all --txns 2K --repeats 1 --check".split()
    assert main([*words, "--rundb", str(real_rundb)]) == 0
    names = subprocess.check_output([real_rundb, "--variants"], text=True).split()
    assert dict(zip(column("variant"), column("digests"))) == {
        name: "-" if name.endswith("-none") else "match" for name in names}


def test_the_table_has_ratios_to_the_baseline(scripts):
    done = scripts.compare("--variants taurus --baseline silor --device 100 --threads 8")
    assert column("variant") == ["no_wait-taurus-data", "no_wait-taurus-command", "occ-silor-data"]
    assert column("ratio") == ["1.0", "10.0", "1.0"]
    assert done.out.splitlines()[2].split() == (
        "no_wait-taurus-command † 1M ±0% 25 ms 50 ms 100 1M ±0% 1 MiB 10× match".split())
    assert "emulated (--device 100)" in done.out and "† more threads than cores" in done.out
    assert [call[4] for call in scripts.calls if call[0] == "run"] == 3 * [
        "taurus", "taurus", "silor"]
    assert {option(call, "device") for call in scripts.calls} == {"100"}


def test_a_point_is_the_median_and_range_of_its_samples():
    samples = [Sample([], "", {}, "", outputs=[{"throughput": n}]) for n in (9, 1, 2)]
    assert Measured(None, samples).value(THROUGHPUT) == Value(2, 1, 9)
    assert Measured(None, [*samples, Sample([], "", {}, "", error="x")]).value(THROUGHPUT) is None


def test_a_new_scheme_gets_a_line(scripts, monkeypatch):
    monkeypatch.setenv("MODEL_VARIANTS", "occ-stamps-data mvcc-stamps-data")
    scripts.compare("--repeats 1")
    assert len(rows()) == 10 and column("variant")[-1] == "occ-stamps-data"
    scripts.compare("--repeats 1 --variants all")
    assert len(rows()) == 25


def test_any_workload_is_compared_and_no_size_is_made_up_for_it(scripts):
    assert scripts.compare("--workload novel --things 5 --variants plover --repeats 1").status == 0
    assert option(scripts.calls[0], "things") == "5" and column("digests") == ["match"]
    assert "an unknown amount of memory" in scripts.compare("--workload novel --dry-run").out
    assert "1.97 GiB of memory" in scripts.compare("--rows 2M --dry-run").out


@pytest.mark.parametrize("sweep, words, values", [
    ("threads=1,2", ["--threads", "2"], ["1", "2"]),
    ("mix=payment=1,delivery=1;payment=1", ["--mix", "payment=1"],
     ["payment=1,delivery=1", "payment=1"]),
    ("p.recordcount=5,$7", ["-p", "recordcount=$7"], ["5", "$7"]),
    ("replay=auto,serial", ["--replay", "serial"], ["auto", "serial"])])
def test_any_option_can_be_swept(scripts, sweep, words, values):
    assert scripts.compare(["--variants", "plover", "--sweep", sweep]).status == 0
    assert column("value") == values and column("digests") == ["match", "match"]
    assert any(list(pair) == words for call in scripts.calls for pair in zip(call, call[1:]))


def test_a_finished_comparison_is_measured_anew(scripts):
    for _ in range(2):
        scripts.compare("--variants plover")
        assert len(scripts.calls) == 6


def test_a_wrong_digest_fails_the_comparison(scripts):
    scripts.fault(plover="digest")
    done = scripts.compare("--variants silor,plover")
    assert done.status == 1 and column("digests") == ["match", "FAILED"]
    assert "no_wait-plover-data: recovery gave the digest bb" in done.out


def test_p99_finds_the_highest_rate_or_says_that_there_is_none(scripts):
    done = scripts.compare("--variants taurus-data,silor --device 100 --p99 5ms")
    taurus, silor = rows()
    assert 45_000 <= float(taurus["throughput"]) <= 50_000 and taurus["digests"] == "match"
    assert silor["throughput"] == "" and "p99 is 40 ms" in silor["note"] and done.status == 0
    scripts.compare("--variants taurus-data --device 100 --p99 1s")
    assert column("throughput") == ["100000.0"] and column("offered_rate") == [""]


def test_a_rate_that_is_not_kept_up_does_not_pass():
    search = RateSearch(5, rate=1000)
    assert search.passes(990, 5) and not search.passes(500, 1)
    search.retreat(1000)
    assert search.rate == 800 and not search.hopeless


def test_an_option_that_rundb_refuses_gets_one_message(scripts):
    done = scripts.compare("--no-such-option")
    assert done.status == 2 and done.err.count("unknown option") == 1 and not done.out


@pytest.mark.parametrize("words, message", [
    ("--variants nope", "no variant is called 'nope'"), ("--variants ,", "no variant"),
    ("--baseline taurus", "takes one of"), ("--sweep theta", "OPTION=A,B,C"),
    ("--sweep a=1 --sweep b=2", "one option"), ("--p99 5", "such as 500us"),
    ("--p99 5ms --rate 7", "does not go with --rate"), ("--log serial", "use --variants"),
    ("--sweep cc=occ,mvcc", "use --variants")])
def test_a_wrong_call_is_named(scripts, words, message):
    with pytest.raises(UsageError, match=message):
        scripts.compare(words)
    assert not scripts.calls
