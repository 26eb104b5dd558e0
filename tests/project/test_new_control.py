"""Follows docs/adding-a-control.md in a copy of the tree that keeps what was compiled."""

import json

import pytest
from project import code_blocks, copy_tree, replace_once, run, shell, warning_setting

PAGE = "docs/adding-a-control.md"
HEADER = "concurrency_control/exclusive.h"
LIST = "system/variant/list.mk"
SERIAL_ORDER = "#define CC_COMMITS_IN_SERIAL_ORDER "
REAL_TIME_ORDER = "#define CC_KEEPS_REAL_TIME_ORDER "


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    return copy_tree(tmp_path_factory.mktemp("control"))


@pytest.fixture
def tree(copy):
    """The sources with the page's header and its first line, which may be there already."""
    (copy / HEADER).write_text(code_blocks(PAGE, "c")[0])
    others = [line for line in (copy / LIST).read_text().splitlines() if " exclusive," not in line]
    (copy / LIST).write_text("\n".join([*others, code_blocks(PAGE, "make")[0]]))
    return copy


def make(tree, words, status=0):
    return run("make", "-s", *(words + warning_setting()).split(), cwd=tree, status=status)


def compile_one_file(tree, flavour, log_type, status=0):
    return make(tree, f"build/{flavour}/exclusive-taurus-{log_type}/handle.o", status)


def test_a_header_and_a_line_are_all_that_it_takes(tree):
    build, *commands = code_blocks(PAGE, "sh")[0].splitlines()
    assert "warning" not in shell(build + " -j2" + warning_setting(), tree)
    ran, recovered = (json.loads(shell(command + " 2>/dev/null", tree)) for command in commands)
    assert (ran["cc"], ran["log_type"], ran["committed"]) == ("exclusive", "command", 20000)
    assert recovered["digest"] == ran["digest"]
    assert "exclusive-serial-data" in run("./rundb", "--variants", cwd=tree).split()


def test_without_serial_order_it_logs_only_data(tree):
    replace_once(tree / HEADER, SERIAL_ORDER + "true", SERIAL_ORDER + "false")
    refusal = compile_one_file(tree, "release", "command", status=2)
    assert "exclusive does not commit in serial order, so command replay" in refusal

    replace_once(tree / LIST, *code_blocks(PAGE, "make"))
    variants = {name for name in make(tree, "print-ALL_VARIANTS").split() if "exclusive" in name}
    assert variants == {"exclusive-none", "exclusive-serial-data", "exclusive-taurus-data"}
    refusal = make(tree, "CC_ALG=EXCLUSIVE LOG_TYPE=COMMAND", status=2)
    assert "CC_ALG=EXCLUSIVE with LOG_TYPE=COMMAND: use DATA" in refusal
    compile_one_file(tree, "release", "data")


def test_without_real_time_order_it_gets_no_test_programs(tree):
    replace_once(tree / HEADER, REAL_TIME_ORDER + "true", REAL_TIME_ORDER + "false")
    refusal = compile_one_file(tree, "testing", "command", status=2)
    assert "exclusive does not keep real-time order, so the oracle" in refusal
    compile_one_file(tree, "release", "command")


@pytest.mark.parametrize("file, old, new, reason", [
    (HEADER, SERIAL_ORDER + "true", "", "a control must define"),
    (HEADER, REAL_TIME_ORDER + "true", "", "a control must define"),
    (LIST, "exclusive, single", "exclusive, multi", "disagree on whether rows keep older versions"),
    (LIST, "single, none serial taurus)", "single, taurus, date)", "date, which is no log type"),
])
def test_a_missing_or_wrong_declaration_is_refused(tree, file, old, new, reason):
    replace_once(tree / file, old, new)
    assert reason in compile_one_file(tree, "release", "data", status=2)
