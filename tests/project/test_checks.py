"""The test runner and the structure check must be able to fail."""

import sys

import pytest
from project import ROOT, run

PASS = 'echo "[ RUN      ] a"; echo "[       OK ] a"\n'
SKIP = 'echo "[ RUN      ] b"; echo "[  SKIPPED ] b"\n'
FAIL = 'echo "[ RUN      ] c"; echo "[  FAILED  ] c"; echo "[  FAILED  ] c"\n'


@pytest.mark.parametrize("script, count", [
    (PASS + PASS + SKIP, "2 passed, 0 failed, 1 skipped"),
    (PASS + FAIL + "exit 1", "1 passed, 1 failed"),
    (PASS + "exit 23", "1 passed, 1 failed"),
    (PASS + 'echo "[ RUN      ] d"; exit 0', "1 passed, 1 failed"),
    (PASS + "exec sleep 60", "1 passed, 1 failed"),
    ("true", "0 passed, 1 failed"),
])
def test_the_runner_counts_what_happened(tmp_path, script, count):
    program = tmp_path / "test_fake"
    program.write_text(f"#!/bin/sh\n{script}\n")
    program.chmod(0o755)
    output = run(sys.executable, ROOT / "tests/run.py", "--timeout=2", program, cwd=tmp_path,
                 status=0 if " 0 failed" in count else 1)
    assert output.splitlines()[-1] == count


def test_the_runner_counts_python_tests(tmp_path):
    (tmp_path / "test_fake.py").write_text(
        "def test_a(): pass\ndef test_b(): assert '9 passed' == ''\ndef test_c(absent): pass\n")
    output = run(sys.executable, ROOT / "tests/run.py", "test_fake.py", cwd=tmp_path, status=1)
    assert output.splitlines()[-1] == "1 passed, 2 failed"


@pytest.mark.parametrize("path, line, status", [
    ("storage/a.c", '#include "platform/base.h"', 0),
    ("storage/a.c", '#include "logging/lv.h"', 1),
    ("platform/a.h", '#include "platform/../storage/row.h"', 1),
    ("benchmarks/tpcc/a.c", '#include "system/engine.h"', 1),
    ("logging/a.h", "#include CC_HEADER", 1),
    ("logging/a.c", '#include "simulator/fiber.h"', 1),
    ("logging/a.c", "pthread_mutex_lock(&mutex);", 1),
    ("platform/a.c", "pthread_mutex_lock(&mutex);", 0),
    ("concurrency_control/occ.h", "/* serializable, up to TAURUS_MAX_KEY */", 0),
    ("concurrency_control/occ.h", "if (is_plover)", 1),
    ("concurrency_control/occ.h", '#include "logging/schemes/serial.h"', 1),
    ("recovery/pool.c", "if (scheme == &taurus_scheme)", 1),
    ("system/api/a.c", "taurus_scheme_option(0)", 0),
    ("system/api/a.c", '#include "system/worker/private.h"', 1),
    ("system/worker/a.c", '#include "system/worker/private.h"', 0),
    ("system/loader.c", '#include "system/api/db.h"', 1),
    ("system/taurus/a.h", '#include "platform/base.h"', 1),
    ("system/taurus/a.h", "/* under OCC */", 0),
    ("storage/a.c", '#include "system/taurus/types.h"', 1),
    ("cli/commands/run.c", '#include "cli/dbx1000/dbx1000.h"', 1),
    ("cli/main.c", '#include "cli/dbx1000/dbx1000.h"', 0),
    ("logging/schemes/plover.h", "/* this occurs */", 0),
    ("logging/schemes/plover.h", "/* under OCC */", 1),
])
def test_the_structure_check(tmp_path, path, line, status):
    (tmp_path / path).parent.mkdir(parents=True)
    (tmp_path / path).write_text(line + "\n")
    output = run(sys.executable, ROOT / ".ci/structure.py", "--schemes", "serial", "taurus",
                 "plover", "--controls", "occ", cwd=tmp_path, status=status)
    assert (f"{path}:1" in output) == bool(status)


def test_the_structure_check_finds_a_cycle_of_modules(tmp_path):
    (tmp_path / "system/worker").mkdir(parents=True)
    (tmp_path / "system/worker/submit.c").write_text('#include "system/loader.h"\n')
    check = (sys.executable, ROOT / ".ci/structure.py", "--schemes", "plover", "--controls", "occ")
    run(*check, cwd=tmp_path)
    (tmp_path / "system/loader.c").write_text('#include "system/worker/workers.h"\n')
    output = run(*check, cwd=tmp_path, status=1)
    assert "system/loader.c:1" in output and "system/worker/submit.c:1" in output


def test_the_header_check_finds_a_missing_include(tmp_path):
    header = tmp_path / "lonely.h"
    check = ("make", "-s", "lint-headers", f"HEADERS={header}", f"BUILD={tmp_path}/build")
    header.write_text("static inline int f(void) { return min_u64(1, 2); }\n")
    assert "min_u64" in run(*check, cwd=ROOT, status=2)
    header.write_text('#include "platform/base.h"\n' + header.read_text())
    run(*check, cwd=ROOT)
