"""Calling the programs that are measured, and reading their figures."""

import json
import os
import re
import signal
import subprocess
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable, Optional, Sequence

Report = dict[str, Any]  # what a program printed as JSON
Figures = dict[str, float]
SAMPLE_SECONDS = 0.02


class Failed(Exception):
    """A program gave no figures, or wrong results."""


class Unavailable(Exception):
    """This machine, or this call, cannot measure it."""


@dataclass(frozen=True)
class Setup:
    bin: Path
    peer: Optional[Path]
    seconds: float

    @property
    def timeout(self) -> float:
        return 120 + 100 * self.seconds


def call(command: Sequence[object], setup: Setup, *, cwd: Optional[Path] = None,
         cpus: Optional[int] = None, watch: Optional[Callable[[], None]] = None) -> str:
    """Gives the standard output. `cpus` confines the program, and `watch` is called as it runs."""
    words = [str(word) for word in command]
    if not os.access(words[0], os.X_OK):
        raise Failed(f"{words[0]} is missing, or is not executable")
    confined = sorted(os.sched_getaffinity(0))[:cpus]
    deadline = time.monotonic() + setup.timeout
    with subprocess.Popen(words, cwd=cwd, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE, text=True, errors="replace",
                          preexec_fn=lambda: os.sched_setaffinity(0, confined)) as process:
        try:
            while True:
                with suppress(subprocess.TimeoutExpired):
                    output, errors = process.communicate(timeout=SAMPLE_SECONDS if watch else 5)
                    break
                if time.monotonic() > deadline:
                    raise Failed(f"{' '.join(words)}: no result after {setup.timeout:.0f} s")
                if watch:
                    watch()
        finally:
            process.kill()
    if process.returncode:
        cause = (f"{signal.strsignal(-process.returncode)}" if process.returncode < 0
                 else f"status {process.returncode}")
        raise Failed(f"{' '.join(words)}: {(errors.strip().splitlines() or [cause])[-1]}")
    return output


def parse_json(output: str) -> Report:
    try:
        return dict(json.loads(output))
    except (ValueError, TypeError):
        raise Failed(f"not a JSON object: {output[:100]!r}") from None


def numbers_in(report: Report, prefix: str = "") -> Figures:
    """Nested keys are joined by a dot."""
    figures: Figures = {}
    for key, value in report.items():
        if isinstance(value, dict):
            figures.update(numbers_in(value, f"{prefix}{key}."))
        elif isinstance(value, (int, float)):
            figures[prefix + key] = float(value)
    return figures


def peer_figures(output: str) -> Figures:
    """DBx1000 prints bytes in units of 10^9."""
    def read(name: str) -> float:
        match = re.search(rf"^\s*{name}:\s+(\d[\d.e+-]*)", output, re.MULTILINE)
        if not match:
            raise Failed(f"the peer printed no {name}")
        return float(match[1])

    return {"throughput": read("Throughput"), "committed": read("num_commits"),
            "log_bytes": read("log_bytes") * 1e9}


def disk_use(folder: Path) -> int:
    """Allocated bytes, of a folder whose files come and go."""
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(FileNotFoundError):
                total += os.stat(os.path.join(parent, name)).st_blocks * 512
    return total
