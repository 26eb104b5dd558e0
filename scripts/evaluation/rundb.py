"""Calling rundb."""

import hashlib
import json
import os
import signal
import subprocess
import time
from dataclasses import asdict
from datetime import datetime, timezone
from pathlib import Path
from typing import Optional

from .launch import FAILED, ROOT, UsageError
from .load import others_cpu_seconds
from .machine import this_machine
from .store import Sample
from .variants import Variant


def source_commit() -> str:
    """With -dirty if tracked files have changed; "unknown" outside a git checkout."""
    if not (ROOT / ".git").exists():
        return "unknown"
    try:
        described = subprocess.run(["git", "describe", "--always", "--dirty", "--exclude=*"],
                                   cwd=ROOT, capture_output=True, text=True)
    except OSError:
        return "unknown"
    return described.stdout.strip() or "unknown"


def _complaint(done: "subprocess.CompletedProcess[str]") -> str:
    if done.returncode < 0:
        return f"rundb was ended by a signal: {signal.strsignal(-done.returncode)}"
    lines = done.stderr.strip().splitlines()
    return lines[-1] if lines else f"rundb ended with status {done.returncode}"


class Rundb:
    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self.commit = source_commit()
        self.machine = this_machine()

    def variants(self) -> list[Variant]:
        try:
            listed = subprocess.run([self.path, "--variants"], capture_output=True, text=True)
        except OSError as error:
            raise UsageError(f"cannot run {self.path} ({error.strerror}): "
                             "`make variants` builds it") from None
        names = listed.stdout.split()
        if listed.returncode or not names or not all("-" in name for name in names):
            raise UsageError(f"{self.path} --variants lists no variants: is it rundb?")
        return [Variant(name) for name in names]

    def simulator_hash(self, variant: Variant) -> str:
        """Of the binary that simulates a variant, or of rundb if that is not in a usual place."""
        name = f"rundb-{variant.name}-simulated"
        places = (self.path.resolve().parent / folder / name for folder in ("", "build/bin"))
        return hashlib.sha256(next(filter(Path.exists, places), self.path).read_bytes()).hexdigest()

    def blank(self, arguments: list[str]) -> Sample:
        now = datetime.now(timezone.utc).isoformat(timespec="seconds")
        return Sample([str(self.path), *arguments], self.commit, asdict(self.machine), now,
                      load_average=os.getloadavg()[0])

    def call(self, sample: Sample, timeout: Optional[float]) -> None:
        """Runs the sample's command, and adds its output or its error."""
        start, others = time.monotonic(), others_cpu_seconds()
        try:
            done = subprocess.run(sample.command, stdin=subprocess.DEVNULL, capture_output=True,
                                  text=True, errors="replace", timeout=timeout)
            if done.returncode:
                sample.status, sample.error = done.returncode, _complaint(done)
            else:
                sample.outputs.append(dict(json.loads(done.stdout)))
        except subprocess.TimeoutExpired as late:
            sample.status, sample.error = FAILED, f"no result after {late.timeout:.0f} s"
        except (ValueError, TypeError):
            sample.status, sample.error = FAILED, "rundb printed no JSON object"
        sample.wall_seconds += time.monotonic() - start
        sample.other_cpu_seconds += max(0, others_cpu_seconds() - others)
