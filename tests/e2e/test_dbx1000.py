"""Command lines of the kind that DBx1000's scripts make, scaled down by flags added at the end."""

import re

import pytest

TUNING = ("-R2 -r0.5 -z0.6 -Tp0 -Tl30000000 -Gx150000 -s524288000 -n80 -Lb33554432 -Lt0 -LD8 "
          "-l50003 -Lz10 -Lw10 -Lad0 -Lal1 -Li1 -LB262142976 -LK524288 -Ld16384 -LR1 -Lf0")
SCALED = "-s1000 -n1 -Gx300"


def link(rundb, name):
    (rundb.cwd / name).symlink_to(rundb.binary)
    return rundb.through(rundb.cwd / name)


@pytest.mark.parametrize("name, variant", [
    ("rundb_LC_YCSB_NOWAIT", "no_wait-taurus-command"),
    ("rundb_TD_YCSB_SILO", "occ-taurus-data"),
    ("rundb_WC_YCSB_HEKATON", "mvcc-taurus-command"),
    ("rundb_SD_YCSB_NOWAIT", "no_wait-serial-data"),
    ("rundb_BD_YCSB_SILO", "occ-silor-data"),
    ("rundb_VD_TPCC_NOWAIT", "no_wait-plover-data"),
])
def test_a_scripts_pair_of_lines(rundb, name, variant):
    rundb.variant(variant)
    linked = link(rundb, name)
    digests = set()
    for flags in ("-Lr0 -t4", "-Lr1 -t3"):
        done = linked.succeeds("-Ln2 -Tm1.0", flags, TUNING, SCALED)
        assert variant in done.stdout and name.split("_")[2].lower() in done.stdout
        assert f"on {flags[-1]} threads" in done.stdout
        for label in ("Throughput", "MaxThr"):
            (figure,) = re.findall(label + r":\s+([\d.]+)\n", done.stdout)
            assert float(figure) > 0
        (note,) = done.stderr.splitlines()
        assert {"-l50003", "-Lad0", "-LK524288", "-Lf0", "-n80"} <= set(note.split())
        digests.add(re.search(r"digest +(\w+)", done.stdout)[1])
    assert len(digests) == 1


def test_no_logging(rundb):
    rundb.variant("no_wait-none")
    ran = link(rundb, "rundb_ND_YCSB_NOWAIT").json("-Ln16 -Lr0 -t2", TUNING, SCALED)
    assert (ran["log"], ran["committed"]) == ("none", 600)


def test_flags_mean_what_the_options_do(rundb):
    flags = rundb.json("-t1 -Ln3 -Gx500 -s300 -R5 -z0.8 -r0.3 -f4 -Tp4096 -Tl9999 -Lb1048576",
                       "-Lt30000 -Ga100")
    options = rundb.json("--threads 1 --logs 3 --txns 500 --rows 300 --accesses 5 --theta 0.8",
                         "--read-share 0.3 --fields 4")
    assert (flags["digest"], flags["logs"], flags["notes"]) == (options["digest"], 3, [])


def test_values_beyond_the_options_own_are_fitted(rundb):
    silor = rundb.variant("occ-silor-data")
    assert silor.json("-t1 -Ln1 -s10 -Gx10 -Lb1255372800 -Lj0.5 -Lt1")["committed"] == 10


def test_payments_share(rundb):
    ran = link(rundb, "rundb_TC_TPCC_NOWAIT").json("-t2 -n1 -Gx1000 -Tm0.75")
    assert ran["by_type"]["payment"] + ran["by_type"]["new_order"] == 2000
    assert ran["by_type"]["payment"] == pytest.approx(1500, abs=100)


def test_each_set_up_has_its_own_folder(rundb):
    taurus, without_delta = link(rundb, "rundb_TC_YCSB_NOWAIT"), link(rundb, "rundb_LC_YCSB_NOWAIT")
    set_ups = [(taurus, "-Ln1"), (taurus, "-Ln2"), (without_delta, "-Ln2"), (rundb, "-Ln3")]
    digests = [binary.json("-Lr0 -t1 -s100", logs, f"-Gx{100 + i}")["digest"]
               for i, (binary, logs) in enumerate(set_ups)]
    assert [binary.json("-Lr1", logs)["digest"] for binary, logs in set_ups] == digests
    assert "logs/" in taurus.fails(2, "-Lr1 -Ln4")


def test_the_letter_l_keeps_delta_off(rundb):
    line = "-t1 -s5000 -Gx10 -Tl30000000"
    ran = link(rundb, "rundb_LC_YCSB_NOWAIT").json(line)
    assert "-Tl30000000" in ran["notes"][0]
    assert ran["lv_entries"] == rundb.json(line, "--delta off")["lv_entries"]
    assert ran["lv_entries"] > link(rundb, "rundb_TC_YCSB_NOWAIT").json(line)["lv_entries"]


def test_lr0_logs_whole_rows_afresh(rundb):
    data = rundb.variant("no_wait-taurus-data")
    assert data.run("-Lr0 -s100 -Gx10")["payload"] == "row"
    assert data.run("--payload changes -Lr0 -s100 -Gx10")["payload"] == "changes"


@pytest.mark.parametrize("name", ["rundb_XC_YCSB_NOWAIT", "rundb_BC_YCSB_SILO"])
def test_a_name_for_no_variant(rundb, name):
    assert "variant" in link(rundb, name).fails(2, "-t1")
