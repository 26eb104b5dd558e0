"""A job is one repetition of one run, with every recovery and inspection of its logs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Iterable, Optional, Sequence

from evaluation import units
from evaluation.plan.machine_files import with_machine_files
from evaluation.plan.points import Point, Run, flags, option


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


def jobs_for(points: Iterable[Point], repeats: int, seconds: Optional[float] = None) -> list[Job]:
    """Each round goes through all runs in turn, so that a slow spell hits every scheme alike."""
    followers: dict[Run, list[Point]] = {}
    for point in dict.fromkeys(points):
        followers.setdefault(point.run, []).extend([] if point.action == "run" else [point])
    return [Job(run, tuple(after), repeat, seconds)
            for repeat in range(1, repeats + 1) for run, after in followers.items()]
