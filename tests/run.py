"""Runs test programs and pytest files on all cores, and ends on the count of their tests."""

import argparse
import contextlib
import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass

MAKE_VARIABLES = ("MAKEFLAGS", "MFLAGS", "MAKELEVEL")


@dataclass(frozen=True)
class Count:
    passed: int = 0
    failed: int = 0
    skipped: int = 0

    def __add__(self, other: "Count") -> "Count":
        return Count(
            self.passed + other.passed, self.failed + other.failed, self.skipped + other.skipped
        )

    def __str__(self) -> str:
        skipped = f", {self.skipped} skipped" if self.skipped else ""
        return f"{self.passed} passed, {self.failed} failed{skipped}"


@dataclass(frozen=True)
class Result:
    name: str
    count: Count
    seconds: float
    output: str


def count_cmocka(output: str) -> Count:
    """A test that started and was not reported as passed or skipped has failed."""
    count = Count()
    for test in output.split("[ RUN      ]")[1:]:
        verdict = re.search(r"\[ +(OK|SKIPPED|FAILED) +\]", test)
        word = verdict[1] if verdict else "FAILED"
        count += Count(int(word == "OK"), int(word == "FAILED"), int(word == "SKIPPED"))
    return count


def count_summary(output: str) -> Count:
    """Reads the last line that has a count, as pytest writes it."""
    for line in reversed(output.splitlines()):
        found = re.findall(r"(\d+) (passed|failed|skipped|error)s?\b", line)
        if found:
            tally = {word: int(number) for number, word in found}
            failed = tally.get("failed", 0) + tally.get("error", 0)
            return Count(tally.get("passed", 0), failed, tally.get("skipped", 0))
    return Count()


def count_tests(name: str, output: str, status: int) -> Count:
    """A program that fails outside its tests, or that runs none, is one failure."""
    is_cmocka = "[ RUN      ]" in output and not name.endswith(".py")
    count = count_cmocka(output) if is_cmocka else count_summary(output)
    if not count.failed and (status != 0 or count == Count()):
        count += Count(failed=1)
    return count


def fixed_addresses() -> list[str]:
    """Older sanitizers cannot start where the kernel randomizes many address bits."""
    prefix = ["setarch", os.uname().machine, "--addr-no-randomize"]
    try:
        subprocess.run([*prefix, "true"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        return []
    return prefix


class Runner:
    def __init__(self, prefix: list[str], timeout_s: float) -> None:
        self.prefix = prefix
        self.timeout_s = timeout_s
        self.stopping = threading.Event()

    def command(self, name: str) -> list[str]:
        if name.endswith(".py"):
            return [sys.executable, "-m", "pytest", "-q", "-rfEs", name]
        return [*self.prefix, os.path.join(".", name)]

    def finish(self, process: "subprocess.Popen[bytes]", deadline: float) -> str:
        """Waits for the process, ends all that it started, and says what was amiss."""
        note = ""
        while process.poll() is None and not note:
            if self.stopping.wait(0.02) or time.monotonic() > deadline:
                note = f"\nstopped: still running after {self.timeout_s:g} seconds"
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        return note or (f"\nexit status {process.wait()}" if process.wait() else "")

    def run(self, name: str) -> Result:
        start = time.monotonic()
        with tempfile.TemporaryDirectory(prefix="taurus-") as scratch, \
                tempfile.TemporaryFile() as log:
            env = {key: value for key, value in os.environ.items() if key not in MAKE_VARIABLES}
            env.update(TMPDIR=scratch, CMOCKA_MESSAGE_OUTPUT="stdout")
            env.setdefault("UBSAN_OPTIONS", "print_stacktrace=1")
            with subprocess.Popen(self.command(name), stdin=subprocess.DEVNULL, stdout=log,
                                  stderr=log, env=env, start_new_session=True) as process:
                note = self.finish(process, start + self.timeout_s)
            log.seek(0)
            output = log.read().decode(errors="replace")
        count = count_tests(name, output, process.returncode)
        return Result(name, count, time.monotonic() - start, output + note)


def report(result: Result) -> None:
    verdict = "FAIL" if result.count.failed else "ok"
    print(f"{verdict:4} {result.seconds:6.1f} s  {result.name} ({result.count})", flush=True)
    for line in result.output.splitlines():
        if result.count.failed or line.startswith("SKIPPED"):
            print(f"     | {line}", flush=True)


def run_all(runner: Runner, names: list[str], jobs: int) -> list[Result]:
    results = []
    with ThreadPoolExecutor(jobs) as pool:
        try:
            for future in as_completed([pool.submit(runner.run, name) for name in names]):
                results.append(future.result())
                report(results[-1])
        finally:
            runner.stopping.set()
            pool.shutdown(cancel_futures=True)
    return results


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tests", nargs="+", help="test programs, and test_*.py files")
    parser.add_argument("--only", default="", help="a regex on their paths")
    parser.add_argument("--emulator", type=shlex.split, help="the command that runs a program")
    parser.add_argument("--timeout", type=float, default=600, help="seconds for each")
    parser.add_argument("--jobs", type=int, default=len(os.sched_getaffinity(0)) + 1,
                        help="at once; one more than the cores, as many tests mostly wait")
    args = parser.parse_args()
    names = [name for name in args.tests if re.search(args.only, name)]
    if not names:
        parser.error(f"no test's path matches {args.only}")

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    runner = Runner(args.emulator or fixed_addresses(), args.timeout)
    try:
        results = run_all(runner, names, args.jobs)
    except KeyboardInterrupt:
        return 130

    print()
    for result in results:
        if result.count.failed:
            print(f"failed: {result.name}")
    total = sum((result.count for result in results), Count())
    print(total)
    return 1 if total.failed else 0


if __name__ == "__main__":
    sys.exit(main())
