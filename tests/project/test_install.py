"""Installs from the source archive, deletes the sources, and uses what was installed."""

import json
import os
import re
import shutil
import signal
import subprocess

import pytest
from project import ROOT, code_blocks, run, shell, unpack_sources

DEFAULT, OTHER = "no_wait-taurus-command", "occ-silor-data"
CHOICE = ("CC_ALG=NO_WAIT", "LOG_ALGORITHM=TAURUS", "LOG_TYPE=COMMAND", f"VARIANTS={OTHER}")


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("install")
    tree = unpack_sources(folder)
    install = ("make", "-j2", "install", "CFLAGS=-O0", *CHOICE)
    run(*install, f"PREFIX={folder}/prefix", cwd=tree)
    run(*install, "PREFIX=/opt/my tools", f"DESTDIR={folder}/it's staged", cwd=tree)
    shutil.copy(tree / "examples/bank.c", folder)
    shutil.rmtree(tree)
    return folder / "prefix"


@pytest.fixture
def env(prefix):
    return {"PKG_CONFIG_PATH": str(prefix / "lib/pkgconfig")}


def files_under(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if not path.is_dir()}


@pytest.mark.parametrize("choice, log", [((), "taurus"), (("--log", "silor"), "silor")])
def test_rundb_runs_and_recovers(prefix, tmp_path, choice, log):
    def rundb(*args):
        done = subprocess.run([prefix / "bin/rundb", *args, "--dir", tmp_path / "db", "--json"],
                              stdout=subprocess.PIPE, check=True, timeout=60)
        return json.loads(done.stdout)

    live = rundb("run", "--rows", "1K", "--txns", "2K", *choice)
    assert live["log"] == log
    assert rundb("recover")["digest"] == live["digest"]


@pytest.mark.parametrize("name", ["libtaurus.a", "libtaurus.so", f"libtaurus-{OTHER}.so"])
def test_a_library_exports_the_api_alone_and_keeps_quiet(prefix, name):
    def symbols(*flags):
        table = "--dynamic" if name.endswith(".so") else "--extern-only"
        lines = run("nm", table, *flags, name, cwd=prefix / "lib").splitlines()
        return {line.split()[-1].split("@")[0] for line in lines if " " in line}

    header = (prefix / "include/taurus.h").read_text()
    declared = set(re.findall(r"^(?!typedef|static)\w[^(\n]*\b(taurus_\w+)\(", header, re.M))
    assert symbols("--defined-only") == declared
    unwelcome = {"exit", "_exit", "signal", "sigaction", "printf", "__printf_chk", "puts", "perror",
                 "stdout", "stderr", "mallctl", "mallocx"}
    assert symbols("--undefined-only") & unwelcome == set()


def build_bank(prefix, folder, env, flags):
    shutil.copy(prefix.parent / "bank.c", folder)
    shell(f"cc -Wall -Wextra -Werror bank.c {flags} -o bank", folder, env)


def transfers_in_books(output):
    return [int(n) for n in re.findall(r"^books: 100000 in all after (\d+) ", output, re.M)]


@pytest.mark.parametrize("package", ["taurus", f"taurus-{OTHER}"])
def test_the_bank_survives_being_killed(prefix, tmp_path, env, package):
    build_bank(prefix, tmp_path, env, f"$(pkg-config --cflags --libs {package})")
    assert "jemalloc" not in run("ldd", "bank", cwd=tmp_path)
    promised = 0
    for enough in (1000, 5000, 2000):
        with subprocess.Popen(["./bank", "books", "1000000"], cwd=tmp_path, text=True,
                              stdout=subprocess.PIPE) as bank:
            [at_start] = transfers_in_books(bank.stdout.readline())
            paid = {}
            for line in bank.stdout:
                teller, count = re.match(r"teller (\d): (\d+) paid", line).groups()
                paid[teller] = int(count)
                if sum(paid.values()) >= enough:
                    bank.kill()
        assert bank.returncode == -signal.SIGKILL
        assert at_start >= promised
        promised = at_start + sum(paid.values())

    output = run("./bank", "books", "2", cwd=tmp_path)
    before, after = transfers_in_books(output)
    assert after > before >= promised
    assert transfers_in_books(run("./bank", "books", "0", cwd=tmp_path))[0] == after


def test_the_bank_links_statically(prefix, tmp_path, env):
    build_bank(prefix, tmp_path, env, "$(pkg-config --cflags taurus) "
               '"$(pkg-config --variable=libdir taurus)/libtaurus.a" -lnuma -lxxhash -lm')
    assert "libtaurus" not in run("ldd", "bank", cwd=tmp_path)
    assert len(transfers_in_books(run("./bank", "books", cwd=tmp_path))) == 2


def test_the_library_works_from_cpp(tmp_path, env):
    shutil.copy(ROOT / "tests/project/guest.cpp", tmp_path)
    output = shell("c++ -std=c++11 -pedantic -Wall -Wextra -Werror guest.cpp "
                   "$(pkg-config --cflags --libs taurus) -o guest && ./guest", tmp_path, env)
    assert output == "42\n"


def test_the_embedding_page_does_what_it_says(tmp_path, env):
    page = "docs/embedding.md"
    (tmp_path / "shop.c").write_text("\n".join(code_blocks(page, "c")))
    [commands] = [block for block in code_blocks(page, "sh") if "shop.c" in block]
    assert [shell(commands, tmp_path, env)] == code_blocks(page, "text")


def test_a_staged_install_is_the_same_and_can_be_removed(prefix):
    stage = prefix.parent / "it's staged"
    staged = stage / "opt/my tools"
    assert files_under(staged) == files_under(prefix)
    assert {"share/man/man1/rundb.1", f"libexec/taurus/rundb-{DEFAULT}"} <= files_under(staged)
    assert all(os.path.exists(staged / name) for name in files_under(staged))
    flags = run("pkg-config", "--cflags", "taurus", cwd=stage,
                env={"PKG_CONFIG_PATH": str(staged / "lib/pkgconfig")})
    assert flags.startswith(r"-I/opt/my\ tools/include")

    (staged / "lib/libtaurus-of-another.so").touch()
    run("make", "uninstall", "PREFIX=/opt/my tools", f"DESTDIR={stage}", cwd=ROOT)
    assert files_under(staged) == {"lib/libtaurus-of-another.so"}
