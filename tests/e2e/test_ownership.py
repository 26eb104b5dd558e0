"""Copies and moves of a database in two directories, made with the tools that people use."""

import subprocess
import tarfile

import pytest
from test_damage import xxh3

SMALL = "--rows 200 --txns 200 --threads 2"
MORE = "--resume --txns 200 --threads 2"
VARIANTS = ["no_wait-taurus-command", "occ-raid-data", "mvcc-serial-command"]
WRITERS = [MORE, f"{MORE} --salvage", f"{MORE} --checkpoint-every 0.001", f"--fresh {SMALL}"]
NAME_ALL = "name all the directories in their order"


class Site:
    """A working directory, in which the database `o` has the directories o/a and o/b."""

    def __init__(self, rundb, variant):
        self.rundb = rundb.variant(variant)
        self.variant = variant
        self.path = rundb.cwd

    def shell(self, command):
        subprocess.run(command, shell=True, check=True, cwd=self.path)

    def run(self, dirs, options=MORE):
        return self.rundb.json("run", *(f"--dir {name}" for name in dirs.split()), options)

    def run_sparing(self, folder, dirs, options=MORE):
        """Runs, recovers the same state, and requires that neither changed the folder."""
        before = self.contents(folder)
        assert self.run(dirs, options)["digest"] == self.digest(dirs)
        assert self.contents(folder) == before

    def refuses(self, status, dirs, options=MORE):
        before = self.contents(".")
        message = self.rundb.fails(status, "run", *(f"--dir {name}" for name in dirs.split()),
                                   options)
        assert self.contents(".") == before
        return message

    def digest(self, dirs):
        return self.rundb.json("recover", *(f"--dir {name}" for name in dirs.split()))["digest"]

    def contents(self, folder):
        return {path: path.read_bytes() for path in (self.path / folder).rglob("*")
                if path.is_file()}


@pytest.fixture(params=VARIANTS)
def bare(rundb, request):
    return Site(rundb, request.param)


@pytest.fixture
def site(bare):
    bare.run("o/a o/b", SMALL)
    return bare


@pytest.fixture
def old_site(bare, root):
    """The same of format version 1, as if it had been made here."""
    with tarfile.open(root / f"tests/fixtures/two-directories/v1-{bare.variant}.tar.xz") as archive:
        (bare.path / "o/a").mkdir(parents=True)
        (bare.path / "o/b").mkdir()
        for member in filter(tarfile.TarInfo.isfile, archive):
            (bare.path / "o" / member.name).write_bytes(archive.extractfile(member).read())
    manifest = bare.path / "o/a/manifest"
    data = manifest.read_bytes()[:-8]
    made_in, now_in = b"\x08/tmp/o/b", bytes(bare.path / "o/b")
    varint = [len(now_in)] if len(now_in) < 128 else [len(now_in) % 128 + 128, len(now_in) // 128]
    assert made_in in data
    data = data.replace(made_in, bytes(varint) + now_in)
    manifest.write_bytes(data + xxh3(data))
    return bare


@pytest.mark.parametrize("options", WRITERS)
def test_writing_to_a_copy_leaves_the_original_alone(site, options):
    site.shell("cp -a o c")
    site.run_sparing("o", "c/a", options)


def test_writing_to_the_original_leaves_a_copy_of_hard_links_alone(site):
    digest = site.digest("o/a")
    site.shell("cp -al o c")
    for options in WRITERS:
        site.run("o/a", options)
        assert site.digest("c/a") == digest


@pytest.mark.parametrize("dirs", ["half", "half o/b"])
def test_a_copy_of_the_first_directory_alone_can_be_read_but_not_written(site, dirs):
    site.shell("cp -a o/a half")
    assert site.digest(dirs) == site.digest("o/a")
    assert f"copy it too, and {NAME_ALL}" in site.refuses(2, dirs)
    assert f"copy it too, and {NAME_ALL}" in site.refuses(2, dirs, f"{MORE} --salvage")


def test_replacing_a_copy_of_the_first_directory_leaves_the_second_alone(site):
    site.shell("cp -a o/a half")
    site.run_sparing("o", "half", f"--fresh {SMALL}")


def test_the_first_directory_may_move_alone(site):
    site.shell("mv o/a elsewhere")
    assert site.run("elsewhere")["digest"] == site.digest("elsewhere o/b")


@pytest.mark.parametrize("name", ["a", "b"])
def test_a_directory_that_is_replaced_by_its_copy_is_named_once(site, name):
    site.shell(f"mv o/{name} away && cp -a away o/{name}")
    assert site.digest("o/a") == site.digest("o/a o/b")
    assert NAME_ALL in site.refuses(2, "o/a")
    site.run_sparing("away", "o/a o/b")
    site.run_sparing("away", "o/a")


def test_copies_beside_their_originals_are_named_once(site):
    site.shell("cp -a o/a o/a2 && cp -a o/b o/b2")
    assert NAME_ALL in site.refuses(2, "o/a2")
    site.run_sparing("o/b", "o/a2 o/b2")
    site.run_sparing("o/b", "o/a2")


def test_a_copy_does_not_take_the_second_directory_of_another_copy(site):
    site.shell("cp -a o c && cp -a c/a half")
    assert "belongs to the copy" in site.refuses(2, "half c/b")


def test_a_moved_first_directory_keeps_its_own_second_and_not_a_copy_beside_it(site):
    site.shell("mkdir m && cp -a o/b m && mv o/a m")
    site.run_sparing("m/b", "m/a")


@pytest.mark.parametrize("options", WRITERS)
@pytest.mark.parametrize("newcomer", ["another database", "a copy"])
def test_a_moved_database_leaves_alone_what_stands_at_its_old_path(site, newcomer, options):
    site.shell("mv o m")
    if newcomer == "a copy":
        site.shell("cp -a m o")
    else:
        site.run("o/a o/b", SMALL)
    site.run_sparing("o", "m/a", options)


def test_a_link_that_comes_to_point_at_a_copy_is_not_followed(bare):
    bare.shell("mkdir o && ln -s o link")
    bare.run("o/a link/b", SMALL)
    bare.shell("cp -a o c && ln -sfn c link")
    bare.run_sparing("c", "o/a")


def test_the_directories_of_copies_that_went_their_own_ways_do_not_mix(site):
    site.shell("cp -a o c")
    site.run("o/a")
    site.run("c/a", f"{MORE} --seed 7")
    site.rundb.fails(3, "recover --dir o/a --dir c/b")
    assert "copy" in site.refuses(3, "o/a c/b")


def test_the_blocks_of_copies_that_went_their_own_ways_do_not_mix(site):
    site.shell("cp -a o c")
    site.run("o/a")
    site.run("c/a", f"{MORE} --seed 7")
    site.shell("cp c/a/log-* o/a")
    assert "log-" in site.rundb.fails(3, "recover --dir o/a")


def test_damage_to_the_original_does_not_keep_its_backup_from_opening(site):
    site.shell("cp -a o c && echo junk > o/b/owner.taurus")
    site.run_sparing("o", "c/a")


def test_a_new_database_does_not_take_the_second_directory_of_a_moved_one(site):
    site.shell("mv o/a elsewhere")
    before = site.contents("o/b")
    site.rundb.fails(2, "run --dir o/a --dir o/b", SMALL)
    assert site.contents("o/b") == before


@pytest.mark.parametrize("options", WRITERS)
def test_files_that_only_have_our_names_are_kept(site, options):
    names = ["log-00-0002-000000", "log-01-0002-000000.1", "log-00-0001-000009",
             "checkpoint-000001-00", "checkpoint-000001-01", "manifest.new"]
    theirs = [site.path / folder / name for folder in ("o/a", "o/b") for name in names]
    for path in theirs:
        path.write_text("my notes")
    assert site.run("o/a o/b", options)["digest"] == site.digest("o/a")
    assert {path.read_text() for path in theirs} == {"my notes"}


@pytest.mark.parametrize("options", WRITERS)
@pytest.mark.parametrize("copying", ["cp -a o c", "mkdir -p c/a c/b && cp -a o/. c"])
def test_a_copy_of_version_1_is_written_only_where_it_is_told_to(old_site, copying, options):
    digest = old_site.digest("o/a")
    old_site.shell(copying)
    before = old_site.contents("o")
    assert old_site.digest("c/a") == digest
    done = old_site.rundb.call("run --dir c/a", options)
    if done.returncode != 0:
        assert done.returncode == 2 and NAME_ALL in done.stderr
        assert old_site.run("c/a c/b", options)["digest"] == old_site.digest("c/a")
    assert old_site.contents("o") == before


def test_a_copy_of_the_first_directory_of_version_1_is_not_written(old_site):
    old_site.shell("cp -a o/a half")
    message = old_site.refuses(2, "half")
    assert "o/b is of format version 1" in message and NAME_ALL in message


def test_version_1_needs_its_directories_named_only_once(old_site):
    assert NAME_ALL in old_site.refuses(2, "o/a")
    old_site.run("o/a o/b")
    assert old_site.run("o/a")["digest"] == old_site.digest("o/a")
    assert old_site.rundb.json("inspect --dir o/a")["format_version"] == 3
