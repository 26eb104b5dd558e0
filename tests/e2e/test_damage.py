"""Damaged databases are refused by name and left alone. A full disk loses nothing acknowledged."""

import ctypes
import json
import re
import resource
import shutil
import struct
import subprocess
from collections import namedtuple

import pytest

SCHEMES = ["no_wait-taurus-command", "mvcc-serial-data", "occ-raid-command", "no_wait-plover-data",
           "occ-silor-data"]
SECTOR = 4096
HEADER = struct.Struct("<8x4s12xI2xH4xI8xQ24x")
VERSION_IN_BLOCK = 12
VERSION_IN_MANIFEST = 8
RECORDS = 1
WATERMARK_FLAGS = 0x24

# Few transactions in flight give many flushes, and small segments give several files.
SMALL_FILES = "--threads 2 --logs 2 --in-flight 32 --segment-bytes 64K --epoch-ms 1"
YCSB = f"--rows 500 {SMALL_FILES}"

Block = namedtuple("Block", "path offset order")


def blocks(paths):
    """Blocks that hold records, found by the layout in docs/format.md."""
    found = []
    for path in paths:
        data = path.read_bytes()
        for offset in range(0, len(data) - HEADER.size, SECTOR):
            magic, incarnation, kind, size, number = HEADER.unpack_from(data, offset)
            if magic == b"TRUS" and kind == RECORDS and size:
                found.append(Block(path, offset, (incarnation, number)))
    return sorted(found, key=lambda block: block.order)


def flip(path, offset, bits=0x10):
    data = bytearray(path.read_bytes())
    data[offset] ^= bits
    path.write_bytes(data)
    return path


def xxh3(data):
    function = ctypes.CDLL("libxxhash.so.0").XXH3_64bits
    function.restype = ctypes.c_uint64
    return function(data, ctypes.c_size_t(len(data))).to_bytes(8, "little")


def segments(directory, log=0):
    return sorted(directory.glob(f"log-{log:02}-*"))


def busiest_log(directory):
    return max((blocks(segments(directory, log)) for log in range(2)), key=len)


def middle(items):
    return items[len(items) // 2]


def middle_block(directory):
    return middle(busiest_log(directory))


def last_block(directory):
    return blocks(segments(directory))[-1]


def checkpoint(directory):
    return max(directory.glob("checkpoint-*"), key=lambda path: path.stat().st_size)


# ---- Kinds of damage. Each takes the database and another like it, and returns the files hurt.

def flipped_record(directory, other):
    block = middle_block(directory)
    return [flip(block.path, block.offset + HEADER.size)]


def flipped_block_size(directory, other):
    block = middle_block(directory)
    return [flip(block.path, block.offset + 38)]


def flipped_padding(directory, other):
    path = segments(directory)[0]
    return [flip(path, SECTOR - 1)]


def zeroed_sector(directory, other):
    block = middle_block(directory)
    with block.path.open("r+b") as file:
        file.seek(block.offset)
        file.write(bytes(SECTOR))
    return [block.path]


def shortened_segment(directory, other):
    block = blocks(segments(directory))[1]
    block.path.write_bytes(block.path.read_bytes()[:block.offset])
    return [block.path]


def removed(path):
    path.unlink()
    return [path]


def missing_first_segment(directory, other):
    return removed(segments(directory)[0])


def missing_middle_segment(directory, other):
    return removed(middle(segments(directory)))


def missing_last_segment(directory, other):
    return removed(last_block(directory).path)


def swapped_files(directory, other):
    """Two logs, or else two stripes, or else two segments."""
    first, second = segments(directory)[0], (segments(directory, 1) or segments(directory)[1:])[0]
    contents = first.read_bytes(), second.read_bytes()
    first.write_bytes(contents[1])
    second.write_bytes(contents[0])
    return [first, second]


def foreign_segment(directory, other):
    path = segments(directory)[0]
    shutil.copy(other / path.name, path)
    return [path]


LOG_DAMAGE = [flipped_record, flipped_block_size, flipped_padding, zeroed_sector,
              shortened_segment, missing_first_segment, missing_middle_segment,
              missing_last_segment, swapped_files, foreign_segment]


def assert_refused(rundb, hurt, commands=("recover", "inspect", "run --resume --txns 1")):
    before = rundb.files()
    for command in commands:
        message = rundb.fails(3, command, "--dir", rundb.dir)
        assert any(path.name in message for path in hurt), f"{command}: {message}"
    assert rundb.files() == before
    return message


def copy_over(source, target):
    shutil.rmtree(target, ignore_errors=True)
    shutil.copytree(source, target)


@pytest.fixture(params=SCHEMES)
def scheme(rundb, request):
    return rundb.variant(request.param)


@pytest.mark.parametrize("name, ending",
                         [(SCHEMES[0], "closed"), *((name, "killed") for name in SCHEMES)])
def test_a_damaged_log_is_refused_and_then_salvaged(rundb, tmp_path, name, ending):
    scheme = rundb.variant(name)
    whole, other = tmp_path / "whole", tmp_path / "other"
    scheme.succeeds("run", YCSB, "--txns 50 --dir", other)
    if ending == "closed":
        scheme.run(YCSB, "--txns 4000")
    elif "raid" in name:  # a segment must be several stripes long to reach both members
        scheme.run_and_kill(YCSB, "--rate 40K --segment-bytes 192K", writes=8000)
    else:
        scheme.run_and_kill(YCSB, "--rate 20K", writes=3000)
    scheme.dir.rename(whole)
    assert len({path.stem for path in segments(whole)}) >= 3
    writes = scheme.json("recover --dir", whole)["total_writes"]

    for damage in LOG_DAMAGE:
        print(damage.__name__)
        copy_over(whole, scheme.dir)
        assert_refused(scheme, damage(scheme.dir, other))
        before = scheme.files()
        kept = scheme.recover("--salvage --check")["total_writes"]
        # A killed run's last segment may hold nothing that recovery would have replayed.
        assert kept < writes or (kept == writes and damage is missing_last_segment)
        assert scheme.files() == before


def test_a_torn_tail_is_told_from_damage(scheme):
    scheme.run_and_kill(YCSB, "--rate 20K", writes=200)
    whole = scheme.recover()
    newest = {file["log"]: file for file in scheme.inspect()["files"]}
    for end in newest.values():
        with open(end["path"], "r+b") as file:
            file.seek(end["valid_bytes"])
            file.write(b"half of a flush")
    for command in "inspect", "recover":
        done = scheme.succeeds(command, "--json --dir", scheme.dir)
        assert re.search(r"log-00-\S+ has a torn tail .* at offset \d+", done.stderr)
        assert json.loads(done.stdout)["replayed"] == whole["replayed"]

    # After a clean close, even the last flush is known to have been durable.
    scheme.run("--resume --threads 2 --txns 200")
    block = last_block(scheme.dir)
    flip(block.path, block.offset + HEADER.size)
    message = assert_refused(scheme, [block.path])
    assert str(block.offset) in message and "salvage" in message
    report = json.loads(scheme.call("inspect --json --dir", scheme.dir).stdout)
    assert block.path.name in report["damage"]
    assert [file["valid_bytes"] for file in report["files"]
            if file["path"].endswith(block.path.name)] == [block.offset]


def test_damage_in_a_later_stripe_of_a_block_names_that_stripe(rundb):
    raid = rundb.variant("occ-raid-command")
    raid.run("--rows 500 --threads 1 --logs 3 --txns 100K --flush-us 1M --in-flight 1M")
    for member in range(3):
        path, = raid.dir.glob(f"log-*-000000.{member}")
        assert_refused(raid, [flip(path, 10000)], ["recover"])
        flip(path, 10000)


def test_salvaged_tpcc_is_consistent_and_goes_on(scheme):
    ran = scheme.run("--workload tpcc --warehouses 1 --txns 3000", SMALL_FILES)
    assert_refused(scheme, flipped_record(scheme.dir, None), ["inspect"])
    resumed = scheme.succeeds("run --resume --salvage --check --threads 2 --txns 1 --json --dir",
                              scheme.dir)
    salvaged = json.loads(resumed.stdout)
    assert 100 < salvaged["total_writes"] < ran["total_writes"]
    assert "salvage" in resumed.stderr
    assert scheme.recover("--check")["digest"] == salvaged["digest"]


def test_a_damaged_checkpoint_is_refused_even_by_salvage(scheme, tmp_path):
    whole, other = tmp_path / "whole", tmp_path / "other"
    for directory in whole, other:
        scheme.succeeds("run", YCSB, "--seconds 0.1 --checkpoint-every 0.02 --dir", directory)
    name = checkpoint(whole).name
    size = (whole / name).stat().st_size
    for damage in [lambda path: flip(path, HEADER.size + 100),
                   lambda path: flip(path, VERSION_IN_BLOCK, 0x02),
                   lambda path: path.write_bytes(path.read_bytes()[:size // 2]),
                   lambda path: path.write_bytes(b""),
                   lambda path: shutil.copy(checkpoint(other), path),
                   removed]:
        copy_over(whole, scheme.dir)
        damage(scheme.dir / name)
        assert_refused(scheme, [scheme.dir / name],
                       ["recover", "recover --salvage", "run --resume --txns 1"])


def test_a_damaged_manifest_is_refused(rundb):
    rundb.run(YCSB, "--txns 100")
    manifest = rundb.dir / "manifest"
    whole = manifest.read_bytes()
    for offset in [*range(0, len(whole), 23), len(whole) - 1]:
        manifest.write_bytes(whole)
        assert_refused(rundb, [flip(manifest, offset)], ["recover"])
    for contents in b"", whole[:-1], whole + b"\0":
        manifest.write_bytes(contents)
        assert_refused(rundb, [manifest])
    assert_refused(rundb, removed(manifest))


def test_a_later_format_is_refused_even_by_salvage(scheme):
    scheme.run(YCSB, "--txns 100")
    commands = ["recover", "recover --salvage", "inspect", "run --resume --salvage --txns 1"]
    manifest, segment = scheme.dir / "manifest", segments(scheme.dir)[0]
    assert "version" in assert_refused(scheme, [flip(manifest, VERSION_IN_MANIFEST)], commands)
    flip(manifest, VERSION_IN_MANIFEST)

    # In a block it takes a valid checksum too. Without one, it is damage like any other.
    flip(segment, VERSION_IN_BLOCK)
    scheme.recover("--salvage")
    data = segment.read_bytes()
    segment.write_bytes(xxh3(data[8:HEADER.size]) + data[8:])
    assert "version" in assert_refused(scheme, [segment], commands)


def raise_a_watermark(block):
    """Gives the block's first watermark the highest value of its length, under a valid checksum."""
    data = bytearray(block.path.read_bytes())
    at = block.offset + HEADER.size
    end = at + HEADER.unpack_from(data, block.offset)[3]
    while at < end and data[at + 1] != WATERMARK_FLAGS:
        assert data[at] < 0x80, "a length of one byte"
        at += 1 + data[at]
    if at == end:
        return False
    for digit in range(at + 2, at + 1 + data[at]):
        data[digit] |= 0x7f
    data[block.offset:block.offset + 8] = xxh3(bytes(data[block.offset + 8:end]))
    block.path.write_bytes(data)
    return True


def test_a_record_behind_its_logs_watermark_is_refused(rundb):
    mvcc = rundb.variant("mvcc-taurus-command")
    mvcc.round_trip("--rows 500 --threads 1 --logs 1 --txns 5000")
    block = next(block for block in blocks(segments(mvcc.dir)) if raise_a_watermark(block))
    assert "malformed record" in assert_refused(mvcc, [block.path], ["recover"])


def assert_stopped_and_nothing_lost(rundb, done, cause):
    lines = done.stderr.splitlines()
    errors = [line for line in lines if not line.startswith(("{", "rundb: note: "))]
    assert done.returncode == 1 and len(errors) == 1 and cause in errors[0], done.stderr
    acknowledged = max(json.loads(line)["total_writes"] for line in lines if line.startswith("{"))
    recovered = rundb.recover("--check")["total_writes"]
    assert recovered >= acknowledged > 0
    assert rundb.run("--resume --txns 100")["total_writes"] > recovered


def test_a_full_disk_ends_the_run_and_loses_nothing(scheme, tmp_path):
    # The small disk exists only inside the namespace, so the database is copied out of it.
    script = '"$@" --dir small/db; status=$?; cp -r small/db db; exit $status'
    inside = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mount = "mount -t tmpfs -o size=4m tmpfs small"
    (tmp_path / "small").mkdir()
    if not shutil.which("unshare") or subprocess.run([*inside, mount], cwd=tmp_path).returncode:
        pytest.skip("this system does not let a user mount a small file system")
    done = subprocess.run(
        [*inside, f"{mount} && {script}", "sh", scheme.binary, "run", *YCSB.split(),
         "--seconds=60", "--device=10", "--progress=json"],
        cwd=tmp_path, capture_output=True, text=True)
    assert_stopped_and_nothing_lost(scheme, done, "No space left on device")


def test_a_limit_on_file_size_ends_the_run_and_loses_nothing(rundb):
    done = rundb.call(
        "run --rows 500 --logs 1 --seconds 60 --device 5 --progress=json --dir", rundb.dir,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2 << 20, 2 << 20)))
    assert_stopped_and_nothing_lost(rundb, done, "File too large")
