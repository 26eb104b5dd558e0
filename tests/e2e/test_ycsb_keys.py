"""Each key of a workload file that would change the work takes effect, or is refused."""

import os
import subprocess

import pytest

from workload_steps import dump, survives_a_kill

UPDATES = ("recordcount=300\noperationcount=500\nreadproportion=0\nupdateproportion=1\n"
           "threadcount=1\n")
ZIPFIAN = UPDATES + "requestdistribution=zipfian\n"
CHURN = ("recordcount=2000\nfieldcount=2\nfieldlength=20\nreadproportion=3\nupdateproportion=1\n"
         "readmodifywriteproportion=1\ninsertproportion=2\ndeleteproportion=2\nmaxscanlength=9\n")
DELETES = "-p readproportion=0 -p updateproportion=0 -p deleteproportion=1"


def workload(rundb, text):
    (rundb.cwd / "w").write_text(text)
    return "-P w"


@pytest.mark.parametrize("distribution, digest", [("zipfian", "372dc28902b65034"),
                                                  ("latest", "2bb9b31406667287")])
def test_the_skew_comes_from_the_option_or_else_from_the_file(rundb, distribution, digest):
    def run(line, options=""):
        text = f"{UPDATES}requestdistribution={distribution}\n{line}"
        ran = rundb.run("--fresh", options, workload(rundb, text))
        assert not ran["notes"]
        return ran["settings"]["theta"], ran["digest"]

    assert run("") == run("zipfian_const=0.99") == (0.99, digest)
    runs = {theta: run(f"zipfian_const={theta}") for theta in (0, 0.3, 0.9, 1, 1.5, 1000)}
    assert [theta for theta, _ in runs.values()] == list(runs)
    assert len({digest, *(digest for _, digest in runs.values())}) == len(runs) + 1
    assert run("", "--theta 0.3") == run("", "-z0.3") == runs[0.3]
    assert run("zipfian_const=0.9", "--theta 0.3 -p zipfian_const=1.5") == runs[0.3]


def test_a_plain_resume_keeps_the_skew(rundb):
    def resumed(options):
        rundb.run("--fresh --theta 1.25", workload(rundb, ZIPFIAN))
        ran = rundb.run("--resume --threads 1", options)
        return ran["settings"]["theta"], ran["digest"]

    kept, usual = resumed(""), resumed("-P w")
    assert kept == resumed("-P w -p zipfian_const=1.25") and kept[0] == 1.25
    assert usual == resumed("--theta 0.99") and usual[0] == 0.99 and usual[1] != kept[1]
    assert rundb.recover()["settings"]["theta"] == 1.25
    assert "zipfian, with theta 1.25\n" in rundb.succeeds("--resume --dir", rundb.dir).stdout


@pytest.mark.parametrize("distribution", ["uniform", "hotspot", "sequential", "exponential"])
def test_a_distribution_without_a_skew_notes_the_key_and_refuses_the_option(rundb, distribution):
    file = workload(rundb, f"{UPDATES}requestdistribution={distribution}\nzipfian_const=0.5")
    ran = rundb.run(file)
    assert "w:7: zipfian_const has no meaning" in ran["notes"][0] and "theta" not in ran["settings"]
    assert "add -p requestdistribution=zipfian" in rundb.fails(2, file, "--theta 0.5")
    assert rundb.call(file, "--theta 0").returncode == (0 if distribution == "uniform" else 2)


@pytest.mark.parametrize("extra", [
    "dataintegrity=true\nrequestdistribution=latest\nzipfian_const=0.5",
    "fieldlengthdistribution=uniform\nscanproportion=1",
])
def test_deletes_take_rows_away_and_recover(rundb, variant, extra):
    rundb = rundb.variant(variant)
    line = [workload(rundb, CHURN + extra), "--txns 3000 --threads 3 --check --ycsb-summary"]
    if variant.endswith("-none"):
        assert rundb.run(*line)["ycsb_summary"]["DELETE"]["Return=OK"] > 100
        return
    ran, _ = rundb.round_trip(*line, recover="--threads 3 --check")
    deletes = ran["ycsb_summary"]["DELETE"]
    assert deletes["Return=OK"] + deletes["Return=NOT_FOUND"] == ran["by_type"]["delete"]
    assert ran["by_type"]["delete"] == pytest.approx(650, abs=150)
    assert {name: len(rows) for name, rows in dump(rundb).items()} == {
        "usertable": 2000 + ran["by_type"]["insert"] - deletes["Return=OK"]}


def test_deletes_survive_a_kill(rundb):
    survives_a_kill(rundb, workload(rundb, CHURN + "requestdistribution=latest"))


def test_a_table_that_deletes_have_emptied_stays_empty(rundb):
    rundb.run("-p recordcount=20 -p dataintegrity=true -p insertproportion=1 --txns 20")
    emptied, _ = rundb.round_trip("--resume --txns 2000 --check", DELETES, recover="--check")
    assert dump(rundb) == {"usertable": []}
    summary = rundb.succeeds("--resume --txns 7 --check -p updateproportion=0 --dir", rundb.dir)
    assert "7 operations named a deleted record" in summary.stdout
    assert "7 reads were right, and 0 wrong" in summary.stdout
    assert emptied["digest"] in summary.stdout
    inserted = rundb.run("--resume --txns 30 --check")["by_type"]["insert"]
    assert len(dump(rundb)["usertable"]) == inserted > 0  # no deleted number was taken again


@pytest.mark.parametrize("theirs, ours", [
    ("field_len_dist=zipfian", "-p fieldlengthdistribution=zipfian"),
    ("limit.ops=50000", "-p target=50000"),
])
def test_another_clients_spelling_means_the_same(rundb, theirs, ours):
    expected = rundb.run(ours, workload(rundb, UPDATES))
    ran = rundb.run("--fresh", workload(rundb, UPDATES + theirs))
    assert not ran["notes"]
    assert (ran["digest"], ran.get("rate")) == (expected["digest"], expected.get("rate"))


def test_warmuptime_is_the_warm_up(rundb):
    file = workload(rundb, UPDATES + "warmuptime=0.05")
    ran = rundb.run(file)
    assert ran["settings"]["warmup"] == 0.05 and ran["total_writes"] > ran["committed"] == 500
    assert rundb.run("--fresh --warmup 0", file)["total_writes"] == 500


@pytest.mark.parametrize("line, way_out", [
    ("request_dist=zipfian", "spell it"), ("RecordCount=5", "spell it"),
    ("hotspot.fraction=1", "spell it"), ("Target=10", "spell it"), ("record.count=5", "spell it"),
    ("writeallfield=true", "spell it"), ("threads=4", "spell it"), ("read-share=1", "spell it"),
    ("db.batchsize=10", "one transaction"),
    ("raedproportion=0", "there are readproportion"), ("zipfian.theta=0.5", "is zipfian_const"),
    ("zipfianconstant=0.5", "is zipfian_const"), ("seed=3", "--seed"),
    ("zeropadding=20", "8 bytes"), ("keylength=16", "8 bytes"),
    ("batch.size=10", "one transaction"), ("dotransactions=false", "--txns 0"),
    ("limit.file=rates", "with target"), ("maxscanrate=5\nscanproportion=1", "not held back"),
])
def test_a_key_that_may_change_the_work_is_refused(rundb, line, way_out):
    message = rundb.fails(2, "--dir", rundb.dir, workload(rundb, UPDATES + line))
    assert "w:6: " in message and line.partition("=")[0] in message and way_out in message
    assert not rundb.dir.exists()


def test_keys_that_cannot_change_the_work_get_a_note(rundb):
    lines = ["redis.host=x", "mine.count=1", "exporter=x", "hdrhistogram.percentiles=99", "table=t",
             "zeropadding=1", "batch.size=1.0", "dotransactions=TRUE", "maxscanrate=5"]
    expected = rundb.run(workload(rundb, UPDATES))["digest"]
    ran = rundb.run("--fresh", workload(rundb, UPDATES + "\n".join(lines)))
    assert ran["digest"] == expected
    assert {note.split()[1] for note in ran["notes"]} == {line.split("=")[0] for line in lines}
    overridden = workload(rundb, UPDATES + "batch.size=9")
    assert rundb.run("--fresh -p batch.size=1", overridden)["digest"] == expected


@pytest.mark.parametrize("line, cause", [
    ("-P w --accesses 4", "--accesses"), ("-P w --read-share 1", "--read-share"),
    ("-P w --blind-writes", "--blind-writes"), ("-P w -R4", "-R"),
])
def test_an_option_of_the_papers_workload_is_refused_beside_a_file(rundb, line, cause):
    workload(rundb, UPDATES)
    assert rundb.fails(2, line, "--dir", rundb.dir).startswith(f"rundb: {cause} ")
    assert not rundb.dir.exists()


def test_the_users_locale_changes_nothing(rundb):
    """Turkish has a decimal comma, and its capital of i is not I."""
    name = "tr_TR.ISO-8859-9"
    subprocess.run(["localedef", "-i", "tr_TR", "-f", "ISO-8859-9", rundb.cwd / name], check=True)
    turkish = {**os.environ, "LOCPATH": str(rundb.cwd), "LC_ALL": name}
    assert subprocess.check_output(["locale", "decimal_point"], env=turkish) == b",\n"
    file = workload(rundb, UPDATES + "requestdistribution=ZIPFIAN\nzipfian_const=1.5\n"
                                     "insertproportion=0.5")
    summary = rundb.succeeds(file, "--ycsb-summary", env=turkish).stdout
    assert "theta 1.5" in summary and "[INSERT]" in summary and rundb.run(file)["digest"] in summary
