"""A job is one repetition of one run, with every recovery and inspection of its logs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Iterable, Mapping, Optional, Sequence

from . import units
from .launch import FAILED
from .points import Point, Run, flags, option
from .rundb import Rundb
from .scratch import log_directories
from .simulated import with_machine_files
from .store import Sample, Store

Places = Mapping[str, Sequence[Path]]

_MOST_PASSES = 50


@dataclass(frozen=True)
class Job:
    run: Run
    followers: tuple[Point, ...]
    repeat: int
    seconds: Optional[float] = None  # the least that each point is measured for

    @property
    def points(self) -> tuple[Point, ...]:
        return (Point(self.run), *self.followers)

    @property
    def name(self) -> str:
        return f"{Point(self.run).name}.{self.repeat}"

    @property
    def seed(self) -> Optional[int]:
        """A simulation repeats exactly, so each repetition takes the seed after the last one's."""
        if not option(self.run.options, "machine"):
            return None
        first = option(self.run.options, "seed") or "1"
        try:
            number = int(first) if first.isdecimal() else int(units.parse_scaled(first, 1000))
        except ValueError:
            return None  # rundb will say what is wrong with it
        return number + self.repeat - 1

    def arguments(self, point: Point, dirs: Sequence[Path]) -> list[str]:
        if point.action != "run":
            return [point.action, "--dir", str(dirs[0]), *with_machine_files(point.options),
                    "--json"]
        timing = ["--seconds", f"{self.seconds:g}"] if self.seconds else []
        places = [word for folder in dirs for word in ("--dir", str(folder))]
        return ["run", *self.run.variant.flags, *timing, *with_machine_files(self.run.options),
                *flags(seed=self.seed), *places, "--json"]

    def __str__(self) -> str:
        facts = [(name, option(self.run.options, name)) for name in ("workload", "threads")]
        return " ".join([self.run.variant.name, *(f"{k}={v}" for k, v in facts if v)])


def plan(points: Iterable[Point], repeats: int, seconds: Optional[float] = None) -> list[Job]:
    """Each round goes through all runs in turn, so that a slow spell hits every scheme alike."""
    followers: dict[Run, list[Point]] = {}
    for point in dict.fromkeys(points):
        followers.setdefault(point.run, []).extend([] if point.action == "run" else [point])
    return [Job(run, tuple(after), repeat, seconds)
            for repeat in range(1, repeats + 1) for run, after in followers.items()]


@dataclass
class Runner:
    rundb: Rundb
    store: Store
    places: Places
    warned_of_load: bool = False

    def is_done(self, job: Job) -> bool:
        return all(self.store.has(point, job.repeat) for point in job.points)

    def parents(self, job: Job) -> Sequence[Path]:
        return self.places[job.run.place][:job.run.dirs]

    def refuse(self, job: Job, reason: str) -> list[Sample]:
        samples = [self.rundb.blank(job.arguments(p, self.parents(job))) for p in job.points]
        for sample in samples:
            sample.status, sample.error = FAILED, reason
        return self._keep(job, samples)

    def do(self, job: Job, timeout: Optional[float]) -> list[Sample]:
        with log_directories(self.parents(job)) as dirs:
            written, *after = [self.rundb.blank(job.arguments(p, dirs)) for p in job.points]
            self.rundb.call(written, timeout)
            if any(output.get("interrupted") for output in written.outputs):
                written.status, written.error = FAILED, "a signal cut the run short"
            for point, sample in zip(job.followers, after):
                if written.error:
                    sample.status, sample.error = written.status, written.error
                    continue
                sample.run = written.outputs[0]
                if point.action == "recover":
                    self._recover(sample, job.seconds or 0, timeout)
                else:
                    self.rundb.call(sample, timeout)
        return self._keep(job, [written, *after])

    def _recover(self, sample: Sample, seconds: float, timeout: Optional[float]) -> None:
        for _ in range(_MOST_PASSES):
            self.rundb.call(sample, timeout)
            if sample.error:
                return
            found, live = sample.outputs[-1]["digest"], sample.run["digest"]
            if found != live:
                sample.status = FAILED
                sample.error = f"recovery gave the digest {found}, but the run ended on {live}"
                return
            if sum(output["replay_seconds"] for output in sample.outputs) >= seconds:
                return
        if seconds >= 1:  # a shorter run is only a test, and may log next to nothing
            sample.status = FAILED
            sample.error = f"{_MOST_PASSES} recoveries took under {seconds:g} s in all"

    def _keep(self, job: Job, samples: list[Sample]) -> list[Sample]:
        """A failure never replaces a result."""
        for point, sample in zip(job.points, samples):
            if not (sample.error and self.store.has(point, job.repeat)):
                self.store.put(point, job.repeat, sample)
        return samples
