"""Follows docs/adding-a-scheme.md in a copy of the tree."""

import json

import pytest
from project import code_blocks, run, shell, unpack_sources

PAGE = "docs/adding-a-scheme.md"


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    """The sources with the page's header and its line, which may be there already."""
    tree = unpack_sources(tmp_path_factory.mktemp("scheme"))
    (tree / "logging/schemes/stamp.h").write_text(code_blocks(PAGE, "c")[0])
    listing = tree / "system/variant/list.mk"
    others = [line for line in listing.read_text().splitlines(True) if " stamp," not in line]
    listing.write_text("".join(others) + "\n" + code_blocks(PAGE, "make")[0])
    return tree


def report_of(command, tree):
    return json.loads(shell(command + " 2>/dev/null", tree))


def try_it(tree, description):
    """Returns what the run and the inspection gave."""
    (tree / "logging/schemes/stamp.c").write_text(description)
    build, *commands = code_blocks(PAGE, "sh")[0].splitlines()
    shell(build + " -j2 CFLAGS=-O0", tree)
    ran, recovered, inspected = (report_of(command, tree) for command in commands)
    assert ran["log"] == "stamp"
    assert ran["clock"] == 2 * ran["total_writes"] > 0
    assert recovered["digest"] == ran["digest"]
    return ran, inspected


def test_two_files_and_a_line_are_all_that_it_takes(tree):
    ran, inspected = try_it(tree, code_blocks(PAGE, "c")[1])
    assert inspected["parallelism"] == 1
    assert "occ-stamp-command" in run("./rundb", "--variants", cwd=tree).split()
    assert "--clock-step" in run("./rundb", "--help", cwd=tree)

    damage, salvage = code_blocks(PAGE, "sh")[2].splitlines()
    shell(damage, tree)
    run("./rundb", "recover", "--dir", "logs", cwd=tree, status=3)
    assert report_of(salvage, tree)["total_writes"] < ran["total_writes"]


def test_the_same_scheme_can_replay_in_any_order(tree):
    description = code_blocks(PAGE, "c")[1]
    for change in code_blocks(PAGE, "diff")[0].split("\n\n"):
        old, new = ("".join(line[1:] + "\n" for line in change.splitlines() if line[0] == sign)
                    for sign in "-+")
        assert description.count(old) == 1
        description = description.replace(old, new)
    ran, inspected = try_it(tree, description)
    assert ran["payload"] == "row"
    assert inspected["parallelism"] == ran["total_writes"]
