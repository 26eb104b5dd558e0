"""Directories for a job's logs, which last no longer than the job."""

import fcntl
import os
import shutil
import tempfile
import time
from contextlib import ExitStack, contextmanager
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
def log_directories(parents: Sequence[Path]) -> Iterator[list[Path]]:
    """A new directory in each parent."""
    # Locks do not reach across machines that share a file system, so each tends only its own.
    prefix = f"{PREFIX}{os.uname().nodename}-"
    with ExitStack() as stack:
        made = []
        for parent in parents:
            parent.mkdir(parents=True, exist_ok=True)
            for old in parent.glob(prefix + "?" * 8):
                _remove_if_abandoned(old)
            folder = Path(tempfile.mkdtemp(prefix=prefix, dir=parent))
            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            stack.callback(shutil.rmtree, folder, ignore_errors=True)
            fcntl.flock(handle, fcntl.LOCK_EX)
            made.append(folder / "db")
        yield made


def free_bytes(folder: Path) -> int:
    """In a directory, or where it would be made."""
    folder = folder.absolute()
    return shutil.disk_usage(next(p for p in (folder, *folder.parents) if p.exists())).free
