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
        *defaults, note = done.stderr.splitlines()
        assert len(defaults) == (name[len("rundb_")] in "BV" and "-Lr0" in flags)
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
    assert (flags["digest"], flags["logs"], flags["notes"]) == \
        (options["digest"], 3, options["notes"])


def test_values_beyond_the_options_own_are_fitted(rundb):
    silor = rundb.variant("occ-silor-data")
    assert silor.json("-t1 -Ln1 -s10 -Gx10 -Lb1255372800 -Lj0.5 -Lt1")["committed"] == 10


def test_payments_share(rundb):
    ran = link(rundb, "rundb_TC_TPCC_NOWAIT").json("-t2 -n1 -Gx1000 -Tm0.75")
    assert ran["by_type"]["payment"] + ran["by_type"]["new_order"] == 2000
    assert ran["by_type"]["payment"] == pytest.approx(1500, abs=100)


@pytest.mark.parametrize("line, types", [
    ("-Tm0", {"new_order"}), ("--mix delivery=1 -Tm0.2", {"new_order", "payment"}),
    ("-Tm1 --mix order_status=9", {"order_status"}),
])
def test_the_later_of_a_share_and_a_mix_wins(rundb, line, types):
    ran = rundb.json("--workload tpcc --shrink 100 -t1 -n1 -Gx100", line)
    assert {name for name, count in ran["by_type"].items() if count} == types


def test_a_share_above_one_is_refused(rundb):
    message = rundb.fails(2, "--workload tpcc -Tm1.5")
    assert "-Tm cannot be '1.5'" in message and "0 to 1" in message


@pytest.mark.parametrize("line, committed", [
    ("-t2 --txns 7 -Gx10", 20), ("-t2 -Gx10 --txns 7", 7), ("-p threadcount=3 -Gx10", 30)])
def test_gx_counts_for_each_worker(rundb, line, committed):
    assert rundb.json("-s100", line)["committed"] == committed


def test_a_resumed_run_takes_the_flags_of_the_stored_workload(rundb):
    rundb.run("--workload tpcc --shrink 100 -n1 --logs 1 --txns 0")
    ran = rundb.run("--resume -t1 -Gx10 -Tm1 -s100")
    assert ran["by_type"]["payment"] == 10
    assert ran["notes"] == ["these flags have no effect here: -s100"]


def test_a_script_does_not_adopt_another_variants_database(rundb):
    rundb.variant("no_wait-serial-data").run("--rows 10 --txns 1 --checkpoint-on-close")
    taurus = link(rundb, "rundb_TC_YCSB_NOWAIT")
    assert "belongs to the variant" in taurus.fails(2, "--resume -Gx1 --dir", rundb.dir)


def test_each_set_up_has_its_own_folder(rundb):
    taurus = link(rundb, "rundb_TC_YCSB_NOWAIT")
    set_ups = [(taurus, "-Ln1"), (taurus, "-Ln2"), (rundb, "-Ln3")]
    digests = [binary.json("-Lr0 -t1 -s100", logs, f"-Gx{100 + i}")["digest"]
               for i, (binary, logs) in enumerate(set_ups)]
    assert [binary.json("-Lr1", logs)["digest"] for binary, logs in set_ups] == digests
    assert "logs/" in taurus.fails(2, "-Lr1 -Ln4")


def test_taurus_letters_share_a_folder(rundb):
    links = {letter: link(rundb, f"rundb_{letter}C_YCSB_NOWAIT") for letter in "TLWUMK"}
    for writer in "LT":
        digest = links[writer].json("-Lr0 -Ln2 -t2 -s100", f"-Gx{ord(writer)}")["digest"]
        assert {each.json("-Lr1 -Ln2 -t1")["digest"] for each in links.values()} == {digest}


def test_each_payment_share_has_its_own_folder(rundb):
    tpcc = link(rundb, "rundb_TC_TPCC_NOWAIT")
    digests = [tpcc.json("-Lr0 -t1 -n1 -Gx20", share)["digest"] for share in ("-Tm0.0", "-Tm1.0")]
    recovered = [tpcc.json("-Lr1", share) for share in ("-Tm0", "-Tm1")]
    assert [(each["digest"], each["notes"]) for each in recovered] == [(d, []) for d in digests]
    assert tpcc.fails(2, "-Lr1") == tpcc.fails(2, "-Lr1 -Tm.50")


def test_a_script_has_no_more_logs_than_workers(rundb):
    taurus = link(rundb, "rundb_TC_YCSB_NOWAIT")
    ran = taurus.json("-Lr0 -Ln16 -t3 -R2 -s100 -Gx10")
    assert ran["logs"] == 3 and "-Ln16 is cut to 3" in ran["notes"][0]
    assert taurus.json("-Lr1 -Ln16 -t1")["digest"] == ran["digest"]
    assert taurus.json("--logs 4 -t3 -s100 -Gx10")["logs"] == 4


def test_a_link_takes_dbx1000s_defaults_and_says_so(rundb):
    ycsb, tpcc = link(rundb, "rundb_TC_YCSB_NOWAIT"), link(rundb, "rundb_TC_TPCC_NOWAIT")
    line = "-t1 -s100 -Gx50"
    ran = ycsb.json(line)
    assert ran["notes"][0].endswith("defaults: -R8")
    assert ran["digest"] == rundb.json(line, "-R8")["digest"]
    assert ycsb.json(line, "--accesses 2")["digest"] == rundb.json(line)["digest"]
    assert ycsb.json("--resume -t1 -Gx1")["notes"] == []

    ran = tpcc.json("-t1 -n1 -Gx1000")
    assert ran["notes"][0].endswith("defaults: -Tm0.5")
    assert ran["by_type"]["payment"] == pytest.approx(500, abs=70)
    assert ran["by_type"]["payment"] + ran["by_type"]["new_order"] == 1000
    assert tpcc.fails(1, "--memory-limit 1M") == tpcc.fails(1, "--memory-limit 1M -n32")


def test_a_link_takes_dbx1000s_epoch_and_partitions(rundb):
    silor, plover = link(rundb, "rundb_BD_YCSB_SILO"), link(rundb, "rundb_VD_TPCC_NOWAIT")
    assert silor.json("-t1 -s100 -Gx5")["notes"][0].endswith("defaults: -R8 -Lj5")
    assert silor.json("-t1 -s100 -Gx5 -Lj1")["notes"][0].endswith("defaults: -R8")
    line = "-t2 -Ln2 -n1 -Tm1 -Gx100"
    assert plover.json(line)["records"] > 300
    by_warehouse = plover.json(line, "--partition-by prefix")
    assert by_warehouse["records"] == 200
    assert "1 of the 2 logs went unused" in by_warehouse["notes"][-1]


def test_the_letter_u_is_l_without_simd(rundb):
    line = "-t1 -s5000 -Gx10"
    ran = link(rundb, "rundb_UC_YCSB_NOWAIT").json(line)
    assert ran["simd"] == rundb.json(line, "--simd off")["simd"]
    assert ran["lv_entries"] == link(rundb, "rundb_LC_YCSB_NOWAIT").json(line)["lv_entries"]


def test_the_statistics_that_the_plots_read(rundb):
    taurus = link(rundb, "rundb_LC_YCSB_NOWAIT")
    line = "-Ln8 -t9 -t2 -s100 -R2 -r0 -Gx200"
    for command in "-Lr0 --breakdown", "-Lr1":
        text = taurus.succeeds(line, command).stdout
        assert text.startswith("-t2 -Ln2\n")
        lines = text.split("=Worker Thread=\n")[1].splitlines()
        figures = {name.rstrip(":"): float(value) for name, value, *_ in map(str.split, lines)}
        assert list(figures)[-2:] == ["Throughput", "MaxThr"]
        assert figures["num_commits"] == figures["num_log_entries"] == 400
        assert 10 < figures["log_bytes"] * 1e9 / 400 < 100
        (longest,) = re.findall(r"^run_time: \S+ \((\S+),\)$", "\n".join(lines[2:]), re.M)
        assert figures["run_time"] / 2 == pytest.approx(float(longest), rel=1e-3)
        assert 400 / float(longest) == pytest.approx(figures["Throughput"], rel=1e-3)
        assert 0 < figures["time_io"] / 2 <= float(longest)
        assert 0 < figures["time_logging_thread"] / 2 <= float(longest)
        if "-Lr0" in command:
            assert 0 < figures["latency"] / figures["num_latency_count"] <= float(longest)
            assert 0 < figures["time_lv_overhead"] < figures["time_locktable_get"]


def test_the_rest_of_the_parsers_flags_change_nothing(rundb):
    idle = ("-p4 -v4 -q1 -d0 -a0 -m1 -c1 -e0.1 -Gc0 -Gt1 -Gk0 -Gn0 -Go1000 -Gl1 -Gb0 -Gu1 -Tu1 -S "
            "-Ar -Ac --abort_buffer_enable=1 --write_copy_form=data")
    ran = rundb.json("-t1 -s100 -Gx50", idle)
    assert ran["notes"] == [f"these flags have no effect here: {idle}"]
    assert ran["digest"] == rundb.json("recover", idle)["digest"]
    assert ran["digest"] == rundb.json("-t1 -s100 -Gx50")["digest"]


@pytest.mark.parametrize("flags, warned", [
    ("-Tp0.5", True), ("-Tp1.0", True), ("-w0.1", True), ("-Tp0", False), ("-Tp1000", False),
    ("--workload tpcc -Tp0", True), ("--workload tpcc -Tp0 -Tm1", False),
])
def test_a_flag_that_upstream_reads_otherwise_gets_a_warning(rundb, flags, warned):
    notes = rundb.json("-t1 -s10 -n1 -Gx1", flags)["notes"]
    assert any("upstream" in note for note in notes) == warned


def test_the_letter_l_keeps_delta_off(rundb):
    line = "-t1 -s5000 -R2 -Gx10 -Tl30000000"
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
