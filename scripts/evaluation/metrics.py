"""The quantities that are read off samples, and their medians and spreads."""

import statistics
from dataclasses import dataclass
from typing import Callable, Optional, Sequence

from . import intervals
from .points import Point, disk_speed, option
from .store import Json, Sample, Store


@dataclass(frozen=True)
class Metric:
    label: str
    read: Callable[[Sample], float]

    def of(self, sample: Optional[Sample]) -> Optional[float]:
        """None if the sample is missing or failed, or if it did too little to have a value."""
        try:
            return self.read(sample) if sample and not sample.error else None
        except ZeroDivisionError:
            return None


def _ratio(top: str, bottom: str) -> Callable[[Sample], float]:
    return lambda s: float(sum(o[top] for o in s.outputs) / sum(o[bottom] for o in s.outputs))


def _key(name: str) -> Callable[[Sample], float]:
    return lambda sample: float(sample.outputs[0][name])


def _written(sample: Sample) -> Json:
    return sample.run or sample.outputs[0]


def _latency(percentile: str) -> Metric:
    return Metric(f"{percentile} commit latency (ms)",
                  lambda sample: float(sample.outputs[0]["latency_us"][percentile] / 1000))


def _recovery(sample: Sample) -> float:
    """Counted in transactions, since Plover splits one into several records."""
    seconds = sum(output["replay_seconds"] for output in sample.outputs)
    return float(sum(output["total_writes"] for output in sample.outputs) / seconds)


THROUGHPUT = Metric("Throughput (txn/s)", _key("throughput"))
RECOVERY = Metric("Recovery (logged txn/s)", _recovery)
WRITING = Metric("Logged txn/s",
                 lambda s: THROUGHPUT.read(s) * _ratio("total_writes", "committed")(s))
RESTART = Metric("Restart (s)",
                 lambda s: float(statistics.mean(o["restart_seconds"] for o in s.outputs)))
ABORTS = Metric("Aborted attempts per transaction", _ratio("aborts", "committed"))
P50, P99 = _latency("p50"), _latency("p99")
MEMORY = Metric("Peak memory (bytes)", _key("peak_rss_bytes"))
BYTES_PER_TXN = Metric("Log bytes per transaction",
                       lambda s: float(_written(s)["log_bytes"] / _written(s)["committed"]))
RECORD_BYTES = Metric("Bytes per record", _ratio("log_bytes", "records"))
LV_BYTES = Metric("LV bytes per record", _ratio("lv_bytes", "records"))
LV_ENTRIES = Metric("Rows that hold LVs", _key("lv_entries"))
LV_TIME = Metric("LV time per transaction (ns)",
                 lambda s: float(s.outputs[0]["breakdown_ns"]["lv"] / s.outputs[0]["committed"]))
PARALLELISM = Metric("Records ÷ longest chain", _key("parallelism"))


def time_share(part: str, by_type: bool = False) -> Metric:
    def read(sample: Sample) -> float:
        parts = dict(sample.outputs[0]["breakdown_ns"])
        types = parts.pop("by_type")
        times = types if by_type else parts
        return float(100 * times.get(part, 0) / sum(times.values()))

    return Metric("Share of time (%)", read)


def _disk_use(sample: Sample) -> float:
    """How much of its emulated disks' bandwidth a run or recovery used."""
    if sample.run:
        moved = _ratio("replay_bytes", "total_writes")(sample) * _recovery(sample)
    else:
        moved = _ratio("disk_bytes", "committed")(sample) * THROUGHPUT.read(sample)
    disks = int(option(sample.command, "disks") or 1)
    return moved / (disks * (disk_speed(sample.command) or 0))


DISK_USE = Metric("Share of the disks' bandwidth", _disk_use)


@dataclass(frozen=True)
class Value:
    median: float
    low: float
    high: float

    @property
    def spread(self) -> float:
        """Half the range, as a share of the median."""
        return (self.high - self.low) / 2 / self.median if self.median else 0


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

    def value(self, metric: Metric) -> Optional[Value]:
        values = self.values(metric)
        return Value(statistics.median(values), min(values), max(values)) if values else None

    def interval(self, metric: Metric) -> Optional[intervals.Interval]:
        return intervals.of_median(self.values(metric))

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
        return (self.point.action != "inspect" and not self.simulated
                and 0 < self.cores < self.threads)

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
