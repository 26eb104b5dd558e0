"""Starting a program, waiting for it, and saying why it failed."""

import json
import math
import os
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from typing import Callable, Optional, Sequence

from evaluation.messages import Failed
from evaluation.sample import Json

Watch = Callable[[], None]

_WATCH_SECONDS = 0.02


def execute(words: Sequence[str], timeout: float, cwd: Optional[Path], cpus: Optional[int],
            watch: Optional[Watch]) -> "subprocess.CompletedProcess[str]":
    """However this call ends, the program does not outlive it."""
    def confine() -> None:
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cpus])

    deadline = time.monotonic() + timeout
    with subprocess.Popen(words, cwd=cwd, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE, text=True, errors="replace",
                          preexec_fn=confine if cpus else None) as process:
        try:
            while time.monotonic() < deadline:
                with suppress(subprocess.TimeoutExpired):
                    output, errors = process.communicate(timeout=_WATCH_SECONDS if watch else 1)
                    return subprocess.CompletedProcess(words, process.returncode, output, errors)
                if watch:
                    watch()
        finally:
            process.kill()
    raise Failed(f"no result after {timeout:.0f} s", command=words)


def _complaint(name: str, done: "subprocess.CompletedProcess[str]") -> str:
    if done.returncode < 0:
        return f"{name} was ended by a signal: {signal.strsignal(-done.returncode)}"
    lines = done.stderr.strip().splitlines()
    return lines[-1] if lines else f"{name} ended with status {done.returncode}"


def call(command: Sequence[object], timeout: float = math.inf, *, cwd: Optional[Path] = None,
         cpus: Optional[int] = None, watch: Optional[Watch] = None) -> str:
    """Gives the program's standard output, or raises Failed.

    The program is confined to `cpus` of our CPUs, and `watch` is called every 20 ms while it runs.
    """
    words = [str(word) for word in command]
    try:
        done = execute(words, timeout, cwd, cpus, watch)
    except OSError as error:
        raise Failed(f"cannot run {words[0]} ({error.strerror})") from None
    if done.returncode:
        raise Failed(_complaint(Path(words[0]).name, done), done.returncode, words)
    return done.stdout


def parse_json(output: str) -> Json:
    try:
        return dict(json.loads(output))
    except (ValueError, TypeError):
        raise Failed(f"the output is no JSON object: {output[:100]!r}") from None
