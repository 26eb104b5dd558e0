"""Follows docs/adding-a-scheme.md in a copy of the tree."""

import json

from project import code_blocks, run, shell, unpack_sources

PAGE = "docs/adding-a-scheme.md"


def test_the_page_on_adding_a_scheme_is_all_that_it_takes(tmp_path):
    tree = unpack_sources(tmp_path)
    logging, recovery = code_blocks(PAGE, "c")
    (tree / "logging/scheme_stamp.h").write_text(logging)
    (tree / "recovery/replay_stamp.c").write_text(recovery)
    with (tree / "logging/schemes.mk").open("a") as schemes:
        schemes.write("\n" + code_blocks(PAGE, "make")[0])

    build, live, recover = code_blocks(PAGE, "sh")[0].splitlines()
    shell(build + " -j2 CFLAGS=-O0", tree)
    ran = json.loads(shell(live + " 2>/dev/null", tree))
    recovered = json.loads(shell(recover + " 2>/dev/null", tree))

    assert ran["log"] == "stamp"
    assert ran["clock"] == 2 * ran["total_writes"] > 0
    assert recovered["digest"] == ran["digest"]
    assert "occ-stamp-data" in run("./rundb", "--variants", cwd=tree).split()
