"""Doing a list of jobs, with progress."""

import math
import sys
import time
from typing import Optional, Sequence

from evaluation import units
from evaluation.machine import Machine
from evaluation.messages import say
from evaluation.plan.cost import Cost, cost_of
from evaluation.plan.jobs import Job
from evaluation.run.runner import Runner
from evaluation.run.scratch import free_bytes
from evaluation.run.side_by_side import side_by_side
from evaluation.sample import Sample

_TRUST_SECONDS = 30  # how much measured time weighs as much as the estimate
_LINE_EVERY_SECONDS = 10  # off a terminal
_MEMORY_SHARE = 0.75  # of the machine's, for the jobs that run side by side


class Progress:
    def __init__(self, jobs: int, seconds: float) -> None:
        self._jobs, self._seconds = jobs, seconds
        self._done, self._expected = 0, 0.0
        self._start, self._last_line = time.monotonic(), float("-inf")

    def starting(self, job: Job, seconds: float) -> None:
        now = time.monotonic()
        pace = (now - self._start + _TRUST_SECONDS) / (self._expected + _TRUST_SECONDS)
        left = units.duration(pace * (self._seconds - self._expected))
        self._done += 1
        self._expected += seconds
        line = f"[{self._done}/{self._jobs}] {left} left: {job}"
        if sys.stderr.isatty():
            print(f"\r{line[:79]}\033[K", end="", file=sys.stderr, flush=True)
        elif now - self._last_line >= _LINE_EVERY_SECONDS:
            self._last_line = now
            say(line)

    def clear(self) -> None:
        if sys.stderr.isatty():
            print("\r\033[K", end="", file=sys.stderr, flush=True)


def _shortage(runner: Runner, job: Job, cost: Cost) -> Optional[str]:
    """Why a job must not start. Logs in RAM could take the whole machine down with them."""
    memory = runner.rundb.machine.memory
    if job.run.place == "ram" and cost.memory > memory:
        return f"needs about {units.size(cost.memory)} of memory, and has {units.size(memory)}"
    for parent in runner.parents(job):
        share, free = cost.disk / job.run.dirs, free_bytes(parent)
        if job.seconds and share > free:
            return f"needs about {units.size(share)} in {parent}, which has {units.size(free)}"
    return None


def attempt(runner: Runner, job: Job) -> list[Sample]:
    """Does a job. One whose length we set is given up when it takes far too long."""
    cost = cost_of(job, runner.rundb.machine.cores)
    shortage = _shortage(runner, job, cost)
    if shortage:
        return runner.refuse(job, shortage)
    return runner.do(job, 60 + 20 * cost.seconds if job.seconds else math.inf)


def sweep(runner: Runner, jobs: Sequence[Job], overlapping: bool = False,
          shared: Optional[Machine] = None) -> list[Sample]:
    """Does the jobs that have no results yet, and returns the samples that failed.

    `overlapping` jobs are expected to include some that were just done. Jobs run side by side
    on a `shared` machine, and otherwise one at a time.
    """
    pending = [job for job in jobs if not runner.is_done(job)]
    costs = {job: cost_of(job, runner.rundb.machine.cores) for job in pending}
    if len(pending) < len(jobs) and not overlapping:
        say(f"{len(jobs) - len(pending)} of {len(jobs)} jobs are already stored.")
    cores = shared.cores if shared else 1
    progress = Progress(len(pending), sum(cost.seconds for cost in costs.values()) / cores)
    failed: list[Sample] = []

    def do(job: Job) -> tuple[Job, list[Sample]]:
        progress.starting(job, costs[job].seconds / cores)
        return job, attempt(runner, job)

    results = side_by_side(do, pending, cores, _MEMORY_SHARE * shared.memory,
                           lambda job: costs[job].memory) if shared else map(do, pending)
    try:
        for job, samples in results:
            for sample in samples:
                if sample.error and all(sample.error != known.error for known in failed):
                    progress.clear()
                    say(f"failed: {job}: {sample.error}")
                failed += [sample] if sample.error else []
                if sample.disturbed and not runner.warned_of_load:
                    runner.warned_of_load = True
                    progress.clear()
                    say(f"warning: the host is busy: other programs took {sample.other_cores:.1f} "
                        f"of its {units.plural(runner.rundb.machine.cores, 'core')} during {job}")
    finally:
        progress.clear()
    return failed
