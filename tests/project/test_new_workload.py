"""Follows docs/adding-a-workload.md in a copy of the tree that keeps what was compiled."""

import csv
import json

from project import code_blocks, copy_tree, replace_once, run, shell, warning_setting

PAGE = "docs/adding-a-workload.md"
DEF = "static const struct simple_def def = {\n"


def test_the_page_on_adding_a_workload_is_all_that_it_takes(tmp_path):
    def report(command):
        return json.loads(shell(command + " 2>/dev/null", tree))

    tree = copy_tree(tmp_path)
    workload, line, check, field = code_blocks(PAGE, "c")
    (make, live, recover, resume, dump), (_, checked) = map(str.splitlines, code_blocks(PAGE, "sh"))
    make += " -j2" + warning_setting()
    source = tree / "benchmarks/tokens/tokens.c"
    source.parent.mkdir()
    source.write_text(workload)
    with (tree / "benchmarks/workloads.def").open("a") as listed:
        listed.write(line)

    assert "warning" not in shell(make, tree)
    assert "--players N" in run("./rundb", "--help", cwd=tree)
    ran = report(live)
    assert (ran["workload"], ran["committed"]) == ("tokens", 10000)
    assert 7500 < ran["by_type"]["give"] < 8500
    assert report(recover)["digest"] == ran["digest"]
    assert report(resume)["by_type"] == {"give": 1000, "compare": 0}
    shell(dump, tree)
    with open(tree / "csv/players.csv", newline="") as file:
        assert sum(int(row["tokens"]) for row in csv.DictReader(file)) == 1000

    assert "tokens has no check" in run(*checked.split(), cwd=tree, status=2)

    replace_once(source, DEF, check + DEF + field)
    assert "warning" not in shell(make, tree)
    assert report(checked)["check"] == "passed"

    replace_once(source, "pair->to, 1)", "pair->to, 2)")
    shell(make, tree)
    assert "the players hold" in run(*live.split(), "--fresh", "--check", cwd=tree, status=1)
