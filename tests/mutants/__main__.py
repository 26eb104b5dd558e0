"""Takes each rule out of a copy of the source, and fails unless its test then does."""

import argparse
import functools
import os
import queue
import random
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Optional

from .mutant import Mutant, Test
from .rules import MUTANTS

ROOT = Path(__file__).resolve().parents[2]
NOT_SOURCE = shutil.ignore_patterns("build", "results", ".git", "docs", "fixtures", "rundb")

# The simulator repeats exactly, so these seeds are the same trials on every run of one build.
CRASH_FLAGS = ("--seed", "1", "--cuts")
CUTS_TO_PASS, CUTS_TO_FAIL = 20, 20_000

# A test hangs once it has taken so much longer than it does with the rule in.
HANG_FACTOR, HANG_SECONDS = 10, 10
LONGEST_SECONDS = 600


class Broken(Exception):
    """The trial says nothing about the rule."""


class Tree:
    """A copy of the source, in which one mutant at a time is built."""

    def __init__(self, path: Path) -> None:
        self.path = Path(shutil.copytree(ROOT, path, ignore=NOT_SOURCE))

    def build(self, test: Test) -> None:
        environment = {key: value for key, value in os.environ.items()
                       if key not in ("MAKEFLAGS", "MFLAGS", "WERROR")}
        made = subprocess.run(["make", "-s", "CFLAGS=-O1", self.program(test)], cwd=self.path,
                              env=environment, capture_output=True, text=True)
        if made.returncode:
            raise Broken(f"it does not build:\n{made.stderr}")

    @staticmethod
    def program(test: Test) -> str:
        return f"build/tests/{test.variant}/{test.program}"

    def failure(self, test: Test, cuts: int, seconds: float) -> Optional[str]:
        """How the test fails, if it does."""
        flags = () if test.name else (*CRASH_FLAGS, str(cuts))
        with subprocess.Popen([self.program(test), *flags], cwd=self.path, text=True,
                              errors="replace", env={**os.environ, "TEST_CASE": test.name},
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                              start_new_session=True) as process:
            try:
                output, _ = process.communicate(timeout=seconds)
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
                if test.name:
                    return "hangs"
                return None  # the crash suite finds its own hangs, and had only not finished
        if not process.returncode and test.name and f"OK ] {test.name}" not in output:
            raise Broken(f"{self.program(test)} does not run {test.name}")
        seed = re.search(r"FAILED with seed (\d+)", output)
        return None if not process.returncode else f"fails at seed {seed[1]}" if seed else "fails"

    def try_mutant(self, mutant: Mutant) -> Optional[str]:
        test = mutant.test
        self.build(test)
        start = time.monotonic()
        if self.failure(test, CUTS_TO_PASS, LONGEST_SECONDS):
            raise Broken("its test fails with the rule in")
        patience = HANG_SECONDS + HANG_FACTOR * (time.monotonic() - start)
        edited = mutant.edit.file(self.path)
        original = edited.read_text(encoding="utf-8")
        try:
            edited.write_text(mutant.edit.applied(original), encoding="utf-8")
            self.build(test)
            return self.failure(test, CUTS_TO_FAIL, patience if test.name else LONGEST_SECONDS)
        finally:
            edited.write_text(original, encoding="utf-8")


def judge(trees: "queue.Queue[Tree]", mutant: Mutant) -> bool:
    tree, start = trees.get(), time.monotonic()
    try:
        how = tree.try_mutant(mutant)
        verdict = how or "STILL PASSES"
    except (Broken, LookupError) as error:
        how, verdict = None, f"cannot be tried: {error}"
    finally:
        trees.put(tree)
    test = mutant.test
    print(f"{'ok' if how else 'FAIL':4} {time.monotonic() - start:6.1f} s  {mutant.rule}: "
          f"{test.variant} {test.program}{f' ({test.name})' * bool(test.name)} {verdict}",
          flush=True)
    return bool(how)


def _pattern(text: str) -> "re.Pattern[str]":
    return re.compile(text)


def main() -> int:
    parser = argparse.ArgumentParser(prog="mutants", description=__doc__)
    parser.add_argument("--only", type=_pattern, default="", help="a regex on the rules")
    parser.add_argument("--sample", type=int, default=len(MUTANTS), help="so many, at random")
    parser.add_argument("--seed", type=int, default=random.randrange(10**6), help="of the sample")
    args = parser.parse_args()
    chosen = [mutant for mutant in MUTANTS if args.only.search(mutant.rule)]
    if not chosen or args.sample < 1:
        parser.error("no mutant is chosen; tests/mutants/rules.py lists them")
    if args.sample < len(chosen):
        print(f"{args.sample} of {len(chosen)} mutants, by SEED={args.seed}", flush=True)
        chosen = random.Random(args.seed).sample(chosen, args.sample)

    trees: "queue.Queue[Tree]" = queue.Queue()
    jobs = min(len(os.sched_getaffinity(0)), len(chosen))
    with tempfile.TemporaryDirectory(prefix="taurus-") as scratch, ThreadPoolExecutor(jobs) as pool:
        for number in range(jobs):
            trees.put(Tree(Path(scratch, str(number))))
        try:
            caught = sum(pool.map(functools.partial(judge, trees), chosen))
        finally:
            pool.shutdown(cancel_futures=True)
    print(f"{caught} passed, {len(chosen) - caught} failed")
    return int(caught < len(chosen))


if __name__ == "__main__":
    sys.exit(main())
