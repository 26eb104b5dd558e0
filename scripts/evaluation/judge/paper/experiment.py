"""An experiment is a profile fitted to a machine: its figures, its jobs and its stored results."""

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Optional, Sequence

from evaluation import units
from evaluation.judge.paper.claims import CLAIMS, deciding_points
from evaluation.judge.paper.verdicts import Verdict, judge
from evaluation.machine import Machine
from evaluation.messages import UsageError
from evaluation.plan.jobs import Job, jobs_for
from evaluation.plan.panels import Figure
from evaluation.plan.paper.figures import FIGURES
from evaluation.plan.paper.profiles import PROFILES, Profile
from evaluation.plan.variants import Variant
from evaluation.sample import Sample
from evaluation.store.results import Store

_SECONDS_IN_RAM = 1  # longer logs would not fit beside the paper's table


@dataclass(frozen=True)
class Settings:
    """All that it takes to declare the same points again. Stored as sweep.json."""

    profile: str
    cores: int
    variants: list[str]
    real_disks: dict[str, int] = field(default_factory=dict)

    @classmethod
    def stored_in(cls, store: Store) -> Optional["Settings"]:
        stored = store.settings()
        try:
            return cls(**stored) if stored else None
        except TypeError:
            raise UsageError(f"{store.folder} holds something other than figures") from None

    def __str__(self) -> str:
        disks = "".join(f", {count} {kind} directories" for kind, count in self.real_disks.items())
        return f"the {self.profile} profile for {units.plural(self.cores, 'core')}{disks}"


class Experiment:
    def __init__(self, settings: Settings, store: Store) -> None:
        self.settings, self.store = settings, store
        self.profile: Profile = PROFILES[settings.profile](
            [Variant(name) for name in settings.variants], settings.cores, settings.real_disks)
        self.figures = {name: build(self.profile) for name, build in FIGURES.items()}

    @classmethod
    def stored_in(cls, store: Store) -> "Experiment":
        settings = Settings.stored_in(store)
        if not settings:
            raise UsageError(f"{store.folder} holds no results: `make figures` measures them")
        return cls(settings, store)

    def occupy_store(self) -> None:
        """Records the settings, unless the store has results of another experiment."""
        stored = Settings.stored_in(self.store)
        if stored and Experiment(stored, self.store)._scale != self._scale:
            raise UsageError(f"{self.store.folder} has results of {stored}, not {self.settings}: "
                             "choose another folder with --results, or drop them with --fresh")
        if stored != self.settings:
            self.store.set_settings(asdict(self.settings))

    @property
    def _scale(self) -> tuple[object, ...]:
        return self.profile.name, self.profile.nvme, self.profile.hdd

    def jobs(self, names: Sequence[str], repeats: Optional[int]) -> list[Job]:
        """All rounds of the points that decide claims come first, then the rounds of the rest.

        A simulated claim's range is for the case that decides it, so those jobs come once its
        figure has its results.
        """
        simulated = self.profile.simulated
        ranges = [point for verdict in (self.verdicts() if simulated else [])
                  if verdict.claim.figure in names for point in verdict.range_points]
        points = [point for name in names for point in self.figures[name].points()] + ranges
        first = {point.run for point in deciding_points(self.figures, simulated) + ranges}
        seconds = self.profile.seconds
        jobs = [replace(job, seconds=min(seconds, _SECONDS_IN_RAM))
                if seconds and job.run.place == "ram" else job
                for job in jobs_for(points, repeats or self.profile.repeats, seconds)]
        return sorted(jobs, key=lambda job: job.run not in first)

    def samples(self, figure: Figure) -> list[Sample]:
        return [s for point in dict.fromkeys(figure.points()) for s in self.store.samples(point)]

    @cached_property
    def measured_figures(self) -> dict[str, list[Sample]]:
        """Not those that only happen to share some points with a complete figure."""
        wanted = {name: set(figure.points()) for name, figure in self.figures.items()}
        stored = {point for points in wanted.values() for point in points
                  if self.store.samples(point)}
        shared = {point for points in wanted.values() if points <= stored for point in points}
        return {name: self.samples(self.figures[name]) for name, points in wanted.items()
                if points <= stored or points & (stored - shared)}

    def verdicts(self) -> list[Verdict]:
        verdicts = [judge(claim, self.figures, self.store) for claim in CLAIMS]
        if self.profile.name != "smoke":
            return verdicts
        return [replace(v, status="not judged") if v.ours else v for v in verdicts]

    def provenance(self) -> str:
        samples = [sample for some in self.measured_figures.values() for sample in some]
        machines = sorted({str(Machine(**sample.machine)) for sample in samples})
        commits = sorted({sample.commit for sample in samples})
        days = sorted({sample.time[:10] for sample in samples})
        how = ("Simulated" if self.profile.simulated else
               f"Measured with the {self.profile.name} profile on {' and on '.join(machines)},")
        return f"{how} at commit {', '.join(commits)}, on {', '.join(days)}."
