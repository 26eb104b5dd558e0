"""A comparison's results: each line's medians, intervals and ratio, and what qualifies them."""

import shlex
from dataclasses import dataclass
from typing import Callable, Iterator, Optional, Sequence

from evaluation import units
from evaluation.judge.estimates import Estimate, Interval, ratio_of
from evaluation.judge.measured import Measured
from evaluation.judge.notes import summarize
from evaluation.plan import metrics
from evaluation.plan.metrics import Metric
from evaluation.plan.points import Point, option
from evaluation.plan.request import Entry, Request
from evaluation.plan.variants import Variant
from evaluation.store.results import Store

CROWDED, DISK_LIMITED, DISTURBED = "†", "‡", "§"


@dataclass(frozen=True)
class Column:
    heading: str
    key: str
    metric: Metric
    show: Callable[[float], str]
    panel: str = ""         # its title in the chart, if it is drawn
    interval: bool = False  # whether tables have room for it

    @property
    def of_recovery(self) -> bool:
        return self.metric in (metrics.RECOVERY, metrics.RESTART)

    def point(self, entry: Entry) -> Optional[Point]:
        """A simulation's peak memory is the simulator's, so it is left out."""
        if self.metric is metrics.BYTES_PER_TXN and not entry.variant.logs:
            return None
        if self.metric is metrics.MEMORY and entry.machine:
            return None
        return entry.replayed if self.of_recovery else entry.written


def _milliseconds(value: float) -> str:
    return units.latency(value * 1000)


THROUGHPUT = Column("txn/s", "throughput", metrics.THROUGHPUT, units.count, "Throughput", True)
ABORTS = Column("aborts/txn", "aborts_per_txn", metrics.ABORTS, units.number)
RESTART = Column("restart s", "restart_seconds", metrics.RESTART, units.significant)
ADDED_COLUMNS = [ABORTS, RESTART]  # compare.csv has them after those whose places are fixed
COLUMNS = (
    THROUGHPUT,
    ABORTS,
    Column("p50", "p50_ms", metrics.P50, _milliseconds),
    Column("p99", "p99_ms", metrics.P99, _milliseconds, "Latency"),
    Column("log B/txn", "log_bytes_per_txn", metrics.BYTES_PER_TXN, units.number, "Log size"),
    Column("recovery txn/s", "recovery_rate", metrics.RECOVERY, units.count, "Recovery", True),
    RESTART,
    Column("memory", "peak_rss_bytes", metrics.MEMORY, units.size))


class Comparison:
    def __init__(self, store: Store, request: Request, entries: Sequence[Entry],
                 baseline: Variant) -> None:
        self.store, self.request, self.entries, self.baseline = store, request, entries, baseline
        self._measured = {point: Measured.of(store, point) for e in entries for point in e.points}
        self._bases = {entry.cell: entry for entry in entries if entry.variant == baseline}

    def measured(self, entry: Entry) -> list[Measured]:
        """The run, and then the recovery if there is one."""
        return [self._measured[point] for point in entry.points]

    def value(self, entry: Entry, column: Column) -> Optional[Estimate]:
        point = column.point(entry)
        return self._measured[point].value(column.metric) if point else None

    def ratio(self, entry: Entry) -> Optional[Estimate]:
        """Its throughput over that of the baseline in the same cell."""
        ours, theirs = (self._measured[line.written].values(THROUGHPUT.metric)
                        for line in (entry, self._bases[entry.cell]))
        return ratio_of(ours, theirs)

    def ratio_interval(self, entry: Entry) -> Optional[Interval]:
        """None for rates that a search chose, since repeating them does not show its error."""
        if entry == self._bases[entry.cell] or self.request.p99_us:
            return None
        ratio = self.ratio(entry)
        return ratio.interval if ratio else None

    def repeats(self, entry: Entry) -> int:
        return len(self._measured[entry.written].samples)

    def error(self, entry: Entry) -> Optional[str]:
        return next((m.error for m in self.measured(entry) if m.error), None)

    def gap(self, entry: Entry) -> str:
        """Why a line lacks numbers."""
        return self.error(entry) or entry.note or "not measured yet" * (not self.repeats(entry))

    def digests(self, entry: Entry) -> str:
        if self.error(entry):
            return "FAILED"
        return "match" if entry.replayed and self._measured[entry.replayed].samples else "-"

    def marks(self, entry: Entry) -> str:
        measured = self.measured(entry)
        return (CROWDED * any(m.crowded for m in measured)
                + DISK_LIMITED * any(m.disk_limited for m in measured)
                + DISTURBED * any(m.disturbed for m in measured))

    @property
    def title(self) -> str:
        limit = self.request.p99_us
        return ((f"Highest rate with p99 within {units.latency(limit)}" if limit
                 else "Comparison of logging schemes") + ", simulated" * self.request.simulated)

    @property
    def options(self) -> str:
        return shlex.join([*self.request.defaults, *self.request.options])

    @property
    def method(self) -> str:
        counts = sorted(set(filter(None, map(self.repeats, self.entries)))) or [0]
        if counts[-1] < 2:
            return "One run each, so no confidence intervals"
        runs = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else counts[0]
        kind = "seeds" if self.request.simulated else "runs"
        return f"Medians of {runs} {kind}, with 95% confidence intervals"

    def remarks(self) -> Iterator[str]:
        """What holds for all lines."""
        machines = dict.fromkeys(filter(None, (entry.machine for entry in self.entries)))
        if machines:
            yield f"times and rates are simulated (--machine {' and '.join(machines)})"
            yield "a simulated restart leaves out loading"
        devices = dict.fromkeys(filter(None, (option(entry.written.run.options, "device")
                                              for entry in self.entries)))
        if devices:
            yield f"the disks are emulated ({' and '.join(f'--device {d}' for d in devices)})"
        if any(m.flag("in_ram") and not m.simulated for m in self._measured.values()):
            yield "logs in RAM, so not durable"

    def meanings(self) -> dict[str, str]:
        """Of the marks that some line has."""
        most = max((sample.other_cores for m in self._measured.values() for sample in m.samples
                    if sample.disturbed), default=0)
        meanings = {CROWDED: "more threads than cores",
                    DISK_LIMITED: "the real disk was the limit",
                    DISTURBED: f"the host was busy: other programs took up to {most:.1f} cores"}
        used = "".join(map(self.marks, self.entries))
        return {sign: meaning for sign, meaning in meanings.items() if sign in used}

    def notes_of(self, entry: Entry) -> list[str]:
        return list(dict.fromkeys(note for m in self.measured(entry) for sample in m.samples
                                  for note in sample.notes))

    def notes(self) -> list[str]:
        """What rundb remarked, each note once."""
        return list(summarize({entry: self.notes_of(entry) for entry in self.entries
                               if self.repeats(entry)}))
