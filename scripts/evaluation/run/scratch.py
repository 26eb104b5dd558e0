"""Directories for a job's logs, which last no longer than the job."""

import fcntl
import os
import shutil
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Iterator, Sequence

PREFIX = "taurus-sweep-"
_UNLOCKED_SECONDS = 10  # far more than a job takes between making its directory and locking it


def _remove_if_abandoned(folder: Path) -> None:
    """A job holds a lock on its directory, so one without a lock was left by a killed job."""
    try:
        handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    except OSError:
        return
    try:
        if time.time() - os.fstat(handle).st_mtime > _UNLOCKED_SECONDS:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            shutil.rmtree(folder, ignore_errors=True)
    except OSError:
        pass
    finally:
        os.close(handle)


@contextmanager
def scratch_directory(parent: Path) -> Iterator[Path]:
    """A new, empty directory, which is deleted afterwards."""
    # Locks do not reach across machines that share a file system, so each tends only its own.
    prefix = f"{PREFIX}{os.uname().nodename}-"
    parent.mkdir(parents=True, exist_ok=True)
    for old in parent.glob(prefix + "?" * 8):
        _remove_if_abandoned(old)
    folder = Path(tempfile.mkdtemp(prefix=prefix, dir=parent))
    handle = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX)
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        os.close(handle)


@contextmanager
def log_directories(parents: Sequence[Path]) -> Iterator[list[Path]]:
    """A path for rundb's --dir in a scratch directory of each parent."""
    with ExitStack() as stack:
        yield [stack.enter_context(scratch_directory(parent)) / "db" for parent in parents]


def free_bytes(folder: Path) -> int:
    """In a directory, or where it would be made."""
    folder = folder.absolute()
    return shutil.disk_usage(next(p for p in (folder, *folder.parents) if p.exists())).free


def disk_use(folder: Path) -> int:
    """Allocated bytes, of a folder whose files come and go."""
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(FileNotFoundError):
                total += os.stat(os.path.join(parent, name)).st_blocks * 512
    return total
