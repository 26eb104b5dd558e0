"""scripts/compare."""

import csv
import subprocess
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import pytest
from evaluation.commands.compare import main
from evaluation.draw import plot
from evaluation.judge.comparison import COLUMNS
from evaluation.judge.estimates import Estimate
from evaluation.judge.measured import Measured
from evaluation.judge.rate_search import RateSearch
from evaluation.messages import UsageError
from evaluation.plan.metrics import THROUGHPUT
from evaluation.plan.points import option
from evaluation.run import load, rundb
from evaluation.sample import Sample, disturbs
from evaluation.store.results import alone_in

pytestmark = pytest.mark.usefixtures("no_plots")


def files(folder="results"):
    return {str(path.relative_to(folder)): path.read_bytes()
            for path in Path(folder).rglob("*") if path.is_file()}


def rows(name="compare.csv"):
    with Path("results/compare", name).open(newline="", encoding="utf-8") as file:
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


def test_real_notes_tell_a_sweep_of_noise_from_one_with_an_effect(real_rundb, capsys):
    def compare(words):
        return main([*f"--variants taurus-command --txns 100 --repeats 1 {words}".split(),
                     "--rundb", str(real_rundb)])

    for idle in "--workload tpcc --sweep theta=0,0.9", "--sweep p.nokey=1,2", "--sweep disks=1,2":
        with pytest.raises(UsageError, match="would change nothing"):
            compare(idle)
    assert compare("--rows 1K --threads 2 --logs 3 --sweep replay=serial,parallel") == 0
    assert [row["recover.replay"] for row in rows("points.csv")] == ["serial", "parallel"]
    out, err = capsys.readouterr()
    assert "note (every line): 1 of the 3 logs went unused" in out and "ignored" not in out + err


def test_the_table_has_ratios_to_the_baseline(scripts):
    done = scripts.compare("--variants taurus --baseline silor --device 100 --threads 8")
    assert column("variant") == ["no_wait-taurus-data", "no_wait-taurus-command", "occ-silor-data"]
    assert column("ratio") == ["1.0", "10.0", "1.0"]
    assert done.out.splitlines()[2].split() == (
        "no_wait-taurus-command † 1M [1M, 1M] 0.25 25 ms 50 ms 100 1M [1M, 1M] 2.25 1 MiB 10× "
        "[10, 10] match".split())
    assert "emulated (--device 100)" in done.out and "† more threads than cores" in done.out
    assert [call[4] for call in scripts.calls if call[0] == "run"] == 3 * [
        "taurus", "taurus", "silor"]
    assert {option(call, "device") for call in scripts.calls} == {"100"}


def test_a_point_is_the_median_of_its_samples():
    samples = [Sample([], "", {}, "", outputs=[{"throughput": n}]) for n in (9, 1, 2)]
    assert Measured(None, samples).value(THROUGHPUT) == Estimate([9, 1, 2])
    assert Estimate([9, 1, 2]).median == 2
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


def test_repeated_sweeps_make_a_grid(scripts):
    done = scripts.compare("--variants serial-data,taurus-command --device 1500 --warmup 1 "
                           "--sweep threads=1,3 --sweep disks=1,2")
    assert [(row["option"], row["value"], row["sweep.threads"], row["sweep.disks"], row["ratio"])
            for row in rows() if "taurus" in row["variant"]] == [
        ("threads", "1", "1", "1", "1.0"), ("threads", "1", "1", "2", "1.0"),
        ("threads", "3", "3", "1", "2.0"), ("threads", "3", "3", "2", "1.0")]
    assert done.out.split()[:3] == ["threads", "disks", "variant"]
    assert {(call[0], option(call, "warmup")) for call in scripts.calls} == {
        ("run", "1"), ("recover", None)}


def test_the_released_columns_keep_their_places(scripts):
    scripts.compare("--variants plover --repeats 1 --sweep threads=1")
    figures = "throughput p50_ms p99_ms log_bytes_per_txn recovery_rate peak_rss_bytes".split()
    assert list(rows()[0])[:27] == [
        "option", "value", "variant",
        *(key + end for key in figures for end in ("", "_min", "_max")),
        *"offered_rate ratio digests more_threads_than_cores real_disk_limited note".split()]


def test_points_csv_has_each_repetition_and_counter(scripts):
    scripts.compare("--variants none,plover --sweep threads=2 --repeats 11")
    points = rows("points.csv")
    assert [row["repeat"] for row in points] == 2 * [str(n) for n in range(1, 12)]
    wanted = {"variant": "no_wait-plover-data", "sweep.threads": "2", "run.committed": "4000000.0",
              "run.breakdown_ns.by_type.payment": "1", "recover.replay_seconds": "2.0", "error": ""}
    assert {key: points[-1][key] for key in wanted} == wanted
    assert points[0]["recover.digest"] == "" and float(points[0]["load_average"]) >= 0


@pytest.mark.parametrize("speeds, shown, ends", [
    ((8e5, 1e6, 1.25e6), "1M [574k, 1.74M]", (574e3, 1741e3)),
    ((5e5, 1e6, 2e6), "1M [noisy]", (179e3, 5595e3))])
def test_lines_and_ratios_have_intervals(scripts, speeds, shown, ends):
    scripts.compare("--variants serial-data,plover")
    for speed, path in zip(speeds, Path("results/compare/points").glob("*plover*.run.*")):
        path.write_text(path.read_text().replace('put": 1000000.0', f'put": {speed}'))
    assert shown in " ".join(scripts.compare("plot").out.split())
    base, ours = rows()
    for key, unit in ("throughput", 1), ("ratio", 1e6):
        assert [float(ours[f"{key}_ci_{end}"]) * unit for end in ("low", "high")] == pytest.approx(
            ends, rel=0.005)
    assert base["ratio_ci_low"] == ""


def test_more_repetitions_add_to_those_that_are_stored(scripts):
    scripts.compare("--variants plover --repeats 2")
    before = files("results/compare/points")
    done = scripts.compare("--repeats=5 --variants no_wait-plover-data")
    assert len(scripts.calls) == 2 * 3 and "Medians of 5 runs" in done.out
    assert before.items() < files("results/compare/points").items()
    scripts.compare("--variants plover --repeats 6 --fresh")
    assert len(scripts.calls) == 2 * 6


@pytest.mark.parametrize("changed", ["model", "workload"])
def test_results_of_other_inputs_are_not_added_to(scripts, changed):
    Path("workload").touch()
    scripts.compare("--variants plover -P workload --repeats 1")
    Path(changed).write_text("another")
    done = scripts.compare("--variants plover -P workload --repeats 2")
    assert len(scripts.calls) == 2 * 2 and "has changed" in done.err


def test_a_second_comparison_keeps_out_of_a_folder_in_use(scripts):
    with alone_in(Path("results/compare")), pytest.raises(UsageError, match="is running in"):
        scripts.compare("--variants plover")
    assert not files() and scripts.compare("--variants plover").status == 0


def test_a_replaced_comparison_is_set_aside_and_outlasts_failures(scripts):
    first = scripts.compare("--variants plover")
    before = files("results/compare")
    scripts.fault(silor="crash")
    for _ in range(2):
        assert scripts.compare("--variants silor").status == 1
    assert files("results/compare/previous") == before
    assert scripts.compare("plot --results results/compare/previous").out == first.out


@pytest.mark.parametrize("words", ["--sweep threads=1,2 --sweep theta=0,1", "--p99 5ms"])
def test_plot_gives_the_same_files_without_running_anything(scripts, words):
    measured = scripts.compare(f"--variants taurus,silor --baseline silor --device 100 {words}")
    before = files()
    for path in Path("results/compare").glob("*.*"):
        path.name == "sweep.json" or path.unlink()
    assert scripts.compare("plot").out == measured.out and not scripts.calls and files() == before
    scripts.compare("plot --variants taurus-data --baseline taurus-command")
    assert set(column("variant")) == {"no_wait-taurus-data", "no_wait-taurus-command"}
    assert float(column("ratio")[0]) == pytest.approx(0.1, rel=0.1)


def test_notes_are_given_once_with_the_lines_that_they_concern(scripts):
    done = scripts.compare("--variants taurus,serial-data,none --sweep rho=1K,4K --theta 0 "
                           "--sweep workload=ycsb,tpcc --repeats 1")
    notes = ["note (no_wait-serial-data, no_wait-none): --rho has no meaning for the variant, and "
             "is ignored",
             "note (at workload=tpcc): --theta has no meaning for this tpcc workload, and is "
             "ignored"]
    for stream in done.out, done.err:
        assert [line for line in stream.splitlines() if line.startswith("note")] == notes
    assert column("rundb_notes")[4].startswith("'--theta has no meaning")


@pytest.mark.parametrize("words, busy", [("", True), ("--p99 5ms", True),
                                         ("--machine paper-nvme", False)])
def test_a_busy_host_is_warned_of_unless_the_run_is_simulated(scripts, monkeypatch, words, busy):
    monkeypatch.setattr(rundb, "time", SimpleNamespace(monotonic=count().__next__))
    monkeypatch.setattr(rundb, "others_cpu_seconds", count(step=1.5).__next__)
    done = scripts.compare(f"--variants plover {words}")
    assert done.err.count("other programs took 1.5 of its 2 cores") == busy
    assert ("§ the host was busy" in done.out) == busy and column("host_busy") == [str(int(busy))]
    assert rows("points.csv")[0]["run.other_cores"] == "1.5"


def test_the_load_counts_our_cpus_and_leaves_out_our_children(tmp_path, monkeypatch):
    monkeypatch.setattr(load, "os", SimpleNamespace(sched_getaffinity=lambda pid: {1},
                                                    sysconf=lambda name: 100))
    monkeypatch.setattr(load.resource, "getrusage",
                        lambda who: SimpleNamespace(ru_utime=2, ru_stime=1))
    stat = tmp_path / "stat"
    stat.write_text("cpu  9 9 9 9 9 9 9 9\ncpu0 9 9 9 9 9 9 9 9\ncpu1 100 200 400 7 7 7 7 800\n")
    assert load.others_cpu_seconds(stat) == 15 - 3
    assert disturbs(1, 2, 2)
    assert not any(disturbs(*case) for case in [(0.2, 2, 2), (1, 0.1, 2), (1, 2, 96)])


def test_a_simulation_is_called_one_in_every_output(scripts, monkeypatch):
    figures = []
    monkeypatch.setattr(plot, "draw", lambda figure, *_, **__: figures.append(figure))
    done = scripts.compare("--variants taurus --machine paper-nvme --threads 80")
    for text in done.out, Path("results/compare/compare.tex").read_text(), figures[0].storage:
        assert "times and rates are simulated" in text and "95" not in text
    assert "simulated" in figures[0].title and "memory" not in done.out
    assert [row["simulated"] for row in rows() + rows("points.csv")] == ["1"] * 4


@pytest.mark.parametrize("words, seeds", [("", ["1", "2", "3"]), ("--seed 7", ["7", "8", "9"])])
def test_simulated_repetitions_vary_the_seed_and_give_intervals(scripts, words, seeds):
    done = scripts.compare(f"--variants serial-data,plover --machine host --repeats 3 {words}")
    assert [option(call, "seed") for call in scripts.calls if "plover" in call] == seeds
    line = rows()[1]
    assert float(line["throughput_ci_low"]) < float(line["throughput_min"])
    assert float(line["ratio_ci_low"]) < 1 < float(line["ratio_ci_high"])
    assert "Medians of 3 seeds, with 95% confidence intervals" in done.out


def test_points_csv_has_every_number_of_the_table(scripts):
    scripts.compare("--variants silor --machine host --repeats 3 --seconds 1")
    (line,), middle = rows(), rows("points.csv")[1]
    assert all(line[column.key] == middle[column.key] for column in COLUMNS)
    assert (line["aborts_per_txn"], line["recovery_rate"]) == ("0.25", "500000.0")
    assert float(line["restart_seconds"]) == pytest.approx(0.25 + 2 * 1.01)


def test_records_hold_what_rundb_puts_in_them_by_default(scripts):
    scripts.compare("--repeats 1")
    assert not any("--payload" in call for call in scripts.calls)


def test_users_text_stays_text(scripts):
    scripts.compare(["--variants", "plover", "--sweep", "p.a_b==1+1;-5;[50%&\\input{x}--θ"])
    assert column("value") == ["'=1+1", "-5", "[50%&\\input{x}--θ"]
    latex = Path("results/compare/compare.tex").read_text()
    assert r"p.a\_b & variant &" in latex
    assert r"{}[50\%\&\textbackslash{}input\{x\}-{}-(U+03B8) & no\_wait" in latex


def test_a_chart_has_a_row_for_each_cell_and_its_numbers_in_order(scripts, monkeypatch):
    figures = []
    monkeypatch.setattr(plot, "draw", lambda figure, *_, **__: figures.append(figure))
    scripts.compare("--variants none --repeats 1 --sweep rows=2K,5e2,1M --sweep theta=0,1")
    assert [panel.title for panel in figures[0].panels] == [
        "Throughput, theta=0", "Latency, theta=0", "Throughput, theta=1", "Latency, theta=1"]
    panel = figures[0].panels[2]
    assert [(x, name, option(point.run.options, "rows"), option(point.run.options, "theta"))
            for (x, point), name in zip(panel.series[0].points, panel.x_names)] == [
        (500, "5e2", "5e2", "1"), (2000, "2K", "2K", "1"), (1e6, "1M", "1M", "1")]
    done = scripts.compare("--variants none --repeats 1 --sweep rows=1 --sweep theta="
                           + ",".join(map(str, range(17))))
    assert len(figures) == 1 and "the limit is 16" in done.err and len(rows()) == 17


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
    scripts.compare("--variants taurus-data,silor --device 100 --p99 1s")
    assert column("throughput") == 2 * ["100000.0"]
    assert column("offered_rate") == column("ratio_ci_low") == ["", ""]


def test_a_rate_that_is_not_kept_up_does_not_pass():
    search = RateSearch(5, rate=1000)
    assert search.passes(990, 5) and not search.passes(500, 1)
    search.retreat(1000)
    assert search.rate == 800 and not search.hopeless


@pytest.mark.parametrize("words, message", [
    ("--variants nope", "no variant is called 'nope'"), ("--variants ,", "no variant"),
    ("--baseline taurus", "takes one of"), ("--sweep theta", "OPTION=A,B,C"),
    ("--sweep a=1 --sweep a=2", "swept twice"), ("--p99 5", "such as 500us"),
    ("--p99 5ms --rate 7", "does not go with --rate"), ("--log serial", "use --variants"),
    ("--sweep cc=occ,mvcc", "use --variants"), ("--sweep repeats=1,2", "is not one"),
    ("--timeline t", "overwrite"), ("--no-such-option --fresh", "unknown option"),
    ("--sweep threads=1,2 --sweep theta=0,O.9", "at threads=1, theta=O.9: rundb: --theta takes"),
    ("--workload tpcc --sweep theta=0,0.9", "change nothing in any line: --theta has no meaning"),
    ("--variants silor --sweep rho=1K,4K", "change nothing"), ("plot --rows 5", "takes only"),
    ("plot --results nowhere", "holds no comparison"),
    ("plot --baseline silor", "'silor'; results/compare has no_wait-plover-data")])
def test_a_wrong_call_is_named_and_costs_nothing(scripts, words, message):
    scripts.compare("--variants plover --repeats 1")
    before = files()
    with pytest.raises(UsageError, match=message):
        scripts.compare(words)
    assert not scripts.calls and files() == before
