"""YCSB through rundb: the paper's workload, and the core workloads from property files."""

import csv
import re

import pytest

# The mixes of YCSB's workloads A to F.
MIXES = {
    "a": ({"read": 0.5, "update": 0.5}, "zipfian"),
    "b": ({"read": 0.95, "update": 0.05}, "zipfian"),
    "c": ({"read": 1}, "zipfian"),
    "d": ({"read": 0.95, "insert": 0.05}, "latest"),
    "e": ({"scan": 0.95, "insert": 0.05}, "zipfian"),
    "f": ({"read": 0.5, "read_modify_write": 0.5}, "zipfian"),
}
CLEAN = ("recordcount=300\noperationcount=500\nreadproportion=0.25\nupdateproportion=0.75\n"
         "requestdistribution=zipfian\n")


def workload_file(rundb, content):
    path = rundb.cwd / "my workload"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def mix_file(rundb, letter):
    shares, distribution = MIXES[letter]
    lines = ["recordcount=500", "maxscanlength=30", f"requestdistribution={distribution}"]
    lines += [f"{name.replace('_', '')}proportion={share}"
              for name, share in {"read": 0, "update": 0, **shares}.items()]
    return workload_file(rundb, "\n".join(lines))


def assert_shares(report, shares):
    seen = {name: count / report["committed"] for name, count in report["by_type"].items() if count}
    assert seen == pytest.approx(shares, abs=0.05)
    assert report["rollbacks"] == 0  # nothing missed its record, or took a key twice


def table(rundb):
    rundb.succeeds("dump --dir", rundb.dir, "--out csv")
    with open(rundb.cwd / "csv" / "usertable.csv", newline="") as file:
        return {int(row.pop("ycsb_key")): row for row in csv.DictReader(file)}


@pytest.mark.parametrize("log_type", ["command", "data"])
@pytest.mark.parametrize("letter", MIXES)
def test_core_workloads_recover(rundb, letter, log_type):
    rundb = rundb.variant(f"no_wait-taurus-{log_type}")
    ran, _ = rundb.round_trip("-P", mix_file(rundb, letter), "--txns 20000 --threads 4 --logs 2",
                              "--check", recover="--threads 3 --check")
    assert_shares(ran, MIXES[letter][0])
    writers = ("update", "insert", "read_modify_write")
    assert ran["total_writes"] == sum(ran["by_type"].get(name, 0) for name in writers)


@pytest.mark.parametrize("letter", MIXES)
def test_ycsbs_own_files_run_unchanged(rundb, ycsb_files, letter):
    done = rundb.succeeds("run --threads 1 -P", ycsb_files / f"workload{letter}")
    assert "ignored" not in done.stderr
    ran, _ = rundb.round_trip("-P", ycsb_files / f"workload{letter}")
    assert (ran["committed"], ran["loaded_rows"]) == (1000, 1000)
    assert_shares(ran, MIXES[letter][0])


def test_ycsbs_template_runs_with_warnings(rundb, ycsb_files):
    done = rundb.succeeds("run --rows 100 --txns 100 -P", ycsb_files / "workload_template")
    assert "measurementtype" in done.stderr and "fieldlength" not in done.stderr


@pytest.mark.parametrize("order", ["hashed", "ordered"])
def test_inserts_stay_unique_over_restarts(rundb, order):
    options = ["-P", mix_file(rundb, "d"), f"-p insertorder={order}"]
    reports = [rundb.run(*options, "--txns 5000 --threads 5"),
               rundb.run(*options, "--txns 5000 --threads 2 --resume"),
               rundb.run("--txns 5000 --threads 3 --resume --check")]  # inherits the mix
    for report in reports:
        assert_shares(report, MIXES["d"][0])
    assert len(table(rundb)) == 500 + sum(report["by_type"]["insert"] for report in reports)


def test_another_mix_runs_on_the_same_table(rundb):
    rundb.run("-P", mix_file(rundb, "a"), "--txns 100")
    assert_shares(rundb.run("-P", mix_file(rundb, "f"), "--txns 3000 --resume"), MIXES["f"][0])
    resume = ["run --resume --dir", rundb.dir]
    assert "no ordered index" in rundb.fails(2, *resume, "-P", mix_file(rundb, "e"))
    assert "made with 500" in rundb.fails(2, *resume, "-p recordcount=501")


@pytest.mark.parametrize("options, changed", [
    ("--accesses 1 --read-share 0", 1),
    ("--read-share 1", 0),
    ("-p insertorder=ordered -p readproportion=0", 1),
    ("-p insertorder=ordered -p readproportion=0 -p writeallfields=true", 3),
])
def test_a_write_replaces_its_fields(rundb, options, changed):
    rundb.run("--rows 20 --fields 3 --txns 0", options)
    before = table(rundb)
    rundb.run("--resume --txns 1")
    after = table(rundb)
    assert sorted(after) == list(range(20))
    assert {len(value) for row in after.values() for value in row.values()} == {100}
    assert changed == sum(before[key][name] != value
                          for key, row in after.items() for name, value in row.items())


@pytest.mark.parametrize("count, length", [(1, 1), (255, 7), (2, 5000)])
def test_rows_have_the_shape_asked_for(rundb, count, length):
    rundb.round_trip(f"-p recordcount=30 -p insertstart=10 -p fieldcount={count}",
                     f"-p fieldlength={length} -p insertorder=ordered -p insertproportion=1",
                     "-p readallfields=false -p readmodifywriteproportion=1",
                     "--threads 1 --txns 50 --check")
    rows = table(rundb)
    assert sorted(rows) == list(range(10, 10 + len(rows))) and len(rows) > 20
    assert all([len(value) for value in row.values()] == [length] * count for row in rows.values())


def test_the_loader_does_not_depend_on_threads_but_on_the_seed(rundb):
    digests = [rundb.run("--fresh --rows 1001 --txns 0", options)["digest"]
               for options in ("--threads 1", "--threads 7", "--seed 2")]
    assert digests[0] == digests[1] != digests[2]


def test_files_as_people_save_them_give_the_same_run(rundb):
    def digest(content):
        return rundb.run("--fresh --threads 1 -P", workload_file(rundb, content))["digest"]

    clean = digest(CLEAN)
    assert digest(CLEAN.replace("0.25", "0.5")) != clean
    for saved in (CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
                  CLEAN.replace("\n", "\r").encode("utf-16"),
                  b"# caf\xe9\n! note\n\n" + CLEAN.replace("\n", " \t\n  ").rstrip().encode(),
                  CLEAN.replace("=", " : "), CLEAN.replace("=", "\t"),
                  CLEAN.replace("zipfian", "Zip\\\r\n    fian"),
                  "recordcount=7\n" + CLEAN.replace("0.25", ".250").replace("0.75", "7.5e-1")):
        assert digest(saved) == clean, saved


@pytest.mark.parametrize("line", [
    "readproportion=0,5", "readproportion=-1", "readproportion=0.5 # half", "recordcount=0",
    "recordcount=1,000", "fieldcount=256", "fieldlength=200000", "insertcount=301",
    "requestdistribution=gaussian", 'requestdistribution="zipfian"', "readallfields=yes",
    "fieldlengthdistribution=histogram", "dataintegrity=yes", "threadcount=0", "target=-5",
    "status.interval=0", "zipfian_const=-1", "zipfian_const=0,9", "deleteproportion=10%",
    "field_len_dist=histogram", "workload=site.ycsb.workloads.TimeSeriesWorkload",
])
def test_a_bad_value_is_refused_with_its_line(rundb, line):
    message = rundb.fails(2, "run -P", workload_file(rundb, CLEAN + line))
    name, value = line.split("=")
    assert f"my workload:6: {name} cannot be '{value}'" in message
    assert not (rundb.cwd / "logs").exists()


@pytest.mark.parametrize("line, unused, used", [
    ("scanlengthdistribution=constant", "", "scanproportion=1"),
    ("minfieldlength=101", "", "fieldlengthdistribution=uniform"),
    ("maxscanlength=0", "", "scanproportion=1"),
    ("minscanlength=1001", "", "scanproportion=1"),
    ("hotspotdatafraction=20", "", "requestdistribution=hotspot"),
    ("exponential.percentile=0", "", "requestdistribution=exponential"),
    ("readallfields=yes", "readproportion=0", ""),
    ("writeallfields=yes", "updateproportion=0", ""),
    ("requestdistribution=x", "readproportion=0 updateproportion=0 insertproportion=1", ""),
])
def test_a_bad_value_matters_only_if_the_mix_uses_it(rundb, line, unused, used):
    def call(properties):
        return ["--threads 1", *(f"-p {each}" for each in properties.split()), "-P"]

    clean = rundb.json(*call(unused), workload_file(rundb, CLEAN))
    path = workload_file(rundb, CLEAN + line)
    cause = "my workload:6: {} cannot be '{}'".format(*line.split("="))
    assert cause in rundb.fails(2, *call(used), path)
    ran = rundb.json(*call(unused), path)
    (note,) = ran["notes"]
    assert cause in note and "never uses it" in note
    assert ran["by_type"] == clean["by_type"] or "allfields" in line  # a field is one more draw
    assert rundb.json("--resume --txns 10")["committed"] == 10


def test_a_mix_of_nothing_is_refused(rundb):
    assert "proportions are 0" in rundb.fails(2, "run -p readproportion=0 -p updateproportion=0")


def test_settings_without_meaning_get_a_warning(rundb):
    path = workload_file(rundb, CLEAN + "recordcont=5\ntable=other\n")
    notes = rundb.succeeds("run --warehouses 2 -P", path).stderr
    for words in "my workload:6: recordcont", "my workload:7: table", "--warehouses":
        assert words in notes


def test_options_win_over_properties_and_those_over_files(rundb):
    ran = rundb.run("--rows 50 -p recordcount=60 -p operationcount=70 -P",
                    workload_file(rundb, CLEAN))
    assert (ran["loaded_rows"], ran["committed"]) == (50, 70)


@pytest.mark.parametrize("line", ["workload=core", "requestdistribution=sequential",
                                  "requestdistribution=exponential"])
def test_other_spellings_and_distributions_run(rundb, line):
    ran, _ = rundb.round_trip("--threads 3 -p insertproportion=0.1 -P",
                              workload_file(rundb, CLEAN + line))
    assert (ran["committed"], ran["rollbacks"], ran["notes"]) == (500, 0, [])


@pytest.mark.parametrize("options, threads, rate", [
    ("", 3, 50000), ("-threads 5 -target 40000", 5, 40000), ("--threads 1 --rate 30K", 1, 30000),
    ("--target 60000", 3, 60000), ("-target 0", 3, None), ("-p target=0", 3, None),
])
def test_threads_and_target_come_from_the_file_or_the_line(rundb, options, threads, rate):
    ran = rundb.run(options, "-P", workload_file(rundb, CLEAN + "threadcount=3\ntarget=50000"))
    assert (ran["threads"], ran.get("rate"), ran["notes"]) == (threads, rate, [])
    assert not rate or ran["seconds"] >= 499 / rate


@pytest.mark.parametrize("log_type", ["command", "data"])
def test_dataintegrity_verifies_every_read_over_restarts(rundb, log_type):
    rundb = rundb.variant(f"no_wait-taurus-{log_type}")
    mix = ["-P", mix_file(rundb, "f"), "-p updateproportion=0.3 -p insertproportion=0.2",
           "-p scanproportion=0.1 -p operationcount=2000 --threads 3 --check"]
    first, _ = rundb.round_trip(*mix, "-p dataintegrity=true", recover="--check")
    again = rundb.run(*mix, "--resume --seed 2 -p readallfields=false -p writeallfields=true")
    for ran in first, again:
        reads = ran["by_type"]["read"] + ran["by_type"]["read_modify_write"]
        assert ran["dataintegrity"] == {"passed": reads, "failed": 0}
    assert "made with true" in rundb.fails(2, "--resume -p dataintegrity=false --dir", rundb.dir)


def test_dataintegrity_needs_a_table_that_was_loaded_for_it(rundb):
    assert "dataintegrity" not in rundb.run("-p recordcount=10 --txns 1")
    assert "made with false" in rundb.fails(2, "--resume -p dataintegrity=true --dir", rundb.dir)


def summary_lines(text):
    sections = {}
    for section, measure, value in re.findall(r"^\[(.+)\], (.+), ([\d.]+)$", text, re.M):
        sections.setdefault(section, {})[measure] = float(value)
    return sections


def test_the_clients_summary_lines(rundb):
    line = ["--threads 1 --txns 2000 -p updateproportion=0.2 -p dataintegrity=true -P",
            mix_file(rundb, "f")]
    ran = rundb.json(*line, "--ycsb-summary")
    assert not summary_lines(rundb.succeeds(*line).stdout)
    printed = summary_lines(rundb.succeeds(*line, "--ycsb-summary").stdout)
    reads, updates, both = (ran["by_type"][name]
                            for name in ("read", "update", "read_modify_write"))
    counts = {"READ": reads + both, "UPDATE": updates + both, "READ-MODIFY-WRITE": both}
    for summary in printed, ran["ycsb_summary"]:
        assert list(summary) == ["OVERALL", *counts, "VERIFY"]
        assert summary["VERIFY"] == {"Operations": reads + both, "Return=OK": reads + both}
        overall = summary["OVERALL"]
        assert overall["RunTime(ms)"] == pytest.approx(2e6 / overall["Throughput(ops/sec)"], abs=1)
        for name, count in counts.items():
            figures = summary[name]
            assert figures["Operations"] == count
            assert figures.get("Return=OK") == (None if name == "READ-MODIFY-WRITE" else count)
            ladder = [figures[f"{measure}Latency(us)"] for measure in
                      ("Min", "50thPercentile", "95thPercentile", "99thPercentile", "Max")]
            assert ladder == sorted(ladder)
            assert ladder[0] <= figures["AverageLatency(us)"] <= ladder[-1] + 1
    assert max(ran["ycsb_summary"][name]["MaxLatency(us)"] for name in counts) == int(
        ran["latency_us"]["max"])


def test_a_bare_s_prints_the_status(rundb):
    def status(*line):
        done = rundb.succeeds(*line, "-P", workload_file(rundb, CLEAN))
        assert "300 rows" in done.stdout
        stamp = r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d:\d{3}"
        form = stamp + r" (\d+) sec: (\d+) operations;(?: [\d.]+ current ops/sec;)?"
        return [re.fullmatch(form, each).groups() for each in done.stderr.splitlines()], done

    lines, done = status("run -s")
    assert (lines[0], lines[-1][1]) == (("0", "0"), "500") and "[OVERALL]" in done.stdout
    lines, _ = status("-p status=true -p status.interval=1 -p target=400")
    assert len(lines) >= 3 and lines[1][0] != "0"


@pytest.mark.parametrize("variant", ["no_wait-taurus-command", "occ-taurus-data"])
def test_blind_writes_replace_whole_rows_and_recover(rundb, variant):
    rundb = rundb.variant(variant)
    ran, _ = rundb.round_trip("--rows 50 --txns 500 --threads 2 --accesses 1 --read-share 0",
                              "--blind-writes --check", recover="--check")
    assert ran["total_writes"] == 500 and not ran["notes"]
    records = rundb.inspect("--records")["records"]
    assert all(record["procedure"] == "ycsb_blind" or record["bytes"] > 1000 for record in records)
    rundb.round_trip("--resume --txns 100 --accesses 4 --read-share 0.5")
    rundb.round_trip("--resume --txns 100 --accesses 4 --read-share 0.5 --blind-writes")
