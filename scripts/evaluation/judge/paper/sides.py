"""The points that a claim rests on, and what held each back, as far as its counters show."""

from dataclasses import dataclass
from typing import Optional

from evaluation import units
from evaluation.judge.measured import Measured
from evaluation.plan import metrics
from evaluation.plan.metrics import Metric
from evaluation.plan.points import Point, option
from evaluation.store.results import Store

_BOUND = 0.75   # a side that uses this much of its disks' bandwidth is held back by them
_WAITING = 0.1  # a wait is named if it takes this much of the threads' time


@dataclass(frozen=True)
class Side:
    label: str
    measured: Measured
    metric: Metric
    value: float

    @classmethod
    def of(cls, store: Store, label: str, metric: Metric, point: Point) -> Optional["Side"]:
        measured = Measured.of(store, point)
        value = measured.value(metric)
        return cls(label, measured, metric, value.median) if value else None

    def median(self, metric: Metric) -> Optional[float]:
        value = self.measured.value(metric)
        return value.median if value else None

    def setting(self, name: str) -> Optional[str]:
        return option(self.measured.point.run.options, name)

    @property
    def bytes(self) -> float:
        return self.median(metrics.BYTES_PER_TXN) or 0

    @property
    def disks(self) -> int:
        return int(self.setting("disks") or self.measured.point.run.dirs)

    @property
    def disk_use(self) -> Optional[float]:
        return self.median(metrics.DISK_USE) if self.setting("device") else None

    @property
    def bound(self) -> bool:
        return (self.disk_use or 0) >= _BOUND and not self.measured.disk_limited

    def _threads(self) -> str:
        measured = self.measured
        if measured.point.action == "recover" and measured.point.run.variant.one_stream:
            return "on one thread"
        threads = units.plural(measured.threads, "thread")
        if not measured.simulated:
            return f"with {threads} on {units.plural(measured.cores, 'core')}"
        output = measured.samples[0].outputs[0]
        seconds = output.get("seconds") or output["replay_seconds"]
        for worst in output.get("contention", [])[:1]:
            share = worst["waited_ns"] / 1e9 / seconds / measured.threads
            if share >= _WAITING:
                return f"with {threads} that wait {share:.0%} of the time at {worst['where']}"
        return f"with {threads}"

    @property
    def limit(self) -> str:
        facts, use = f"{self.label}: {units.count(self.value)} txn/s", self.disk_use
        if use is None:
            return f"{facts} {self._threads()}"
        share = f"{use:.0%} of {units.plural(self.disks, 'disk')}"
        if self.bound:
            return f"{facts}, bound by the disks ({share})"
        if self.measured.disk_limited:
            return f"{facts} {self._threads()}, while real I/O fell behind ({share})"
        return f"{facts} {self._threads()} ({share})"
