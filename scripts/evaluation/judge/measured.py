"""The stored repetitions of a point: their estimates, and what qualifies them."""

from dataclasses import dataclass
from typing import Optional, Sequence

from evaluation.judge.estimates import Estimate, estimate_of
from evaluation.plan.metrics import Metric
from evaluation.plan.points import Point, option
from evaluation.sample import Sample
from evaluation.store.results import Store


@dataclass(frozen=True)
class Measured:
    """All stored repetitions of one point."""

    point: Point
    samples: Sequence[Sample]

    @classmethod
    def of(cls, store: Store, point: Point) -> "Measured":
        return cls(point, store.samples(point))

    @property
    def error(self) -> Optional[str]:
        return next((sample.error for sample in self.samples if sample.error), None)

    def values(self, metric: Metric) -> list[float]:
        """Empty if any repetition failed: the others do not make up for a wrong digest."""
        try:
            return [] if self.error else [metric.read(sample) for sample in self.samples]
        except ZeroDivisionError:
            return []

    def value(self, metric: Metric) -> Optional[Estimate]:
        return estimate_of(self.values(metric))

    def fact(self, key: str) -> object:
        return next((output.get(key) for s in self.samples for output in s.outputs), None)

    def flag(self, key: str) -> bool:
        return any(output.get(key) for sample in self.samples for output in sample.outputs)

    @property
    def simulated(self) -> bool:
        return self.flag("simulated")

    @property
    def threads(self) -> int:
        return int(str(option(self.point.options, "threads") or self.fact("threads") or 1))

    @property
    def cores(self) -> int:
        return min((int(sample.machine["cores"]) for sample in self.samples), default=0)

    @property
    def crowded(self) -> bool:
        """It had more threads than cores. That says nothing about an inspection or a simulation."""
        if self.point.action == "inspect" or self.simulated:
            return False
        return 0 < self.cores < self.threads

    @property
    def disk_limited(self) -> bool:
        return self.flag("device_limited")

    @property
    def disturbed(self) -> bool:
        """Other programs kept the host busy during some repetition."""
        return self.point.action != "inspect" and any(s.disturbed for s in self.samples)

    @property
    def signs(self) -> str:
        """The two marks, where text has to carry them."""
        return "†" * self.crowded + "‡" * self.disk_limited
