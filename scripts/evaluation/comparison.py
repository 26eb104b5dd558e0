"""A comparison's results, as a table, as CSV and as a chart."""

import csv
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Callable, Iterator, Optional, Sequence

from . import metrics, units
from .metrics import Measured, Metric, Value
from .panels import Figure, Panel, Series
from .points import Point, option
from .store import Store
from .variants import Variant


@dataclass(frozen=True)
class Entry:
    """One line: a variant at one value of the swept option."""

    setting: str
    written: Point
    replayed: Optional[Point]
    note: str = ""  # why it has no numbers, if no sample says

    @property
    def variant(self) -> Variant:
        return self.written.run.variant

    @property
    def machine(self) -> Optional[str]:
        return option(self.written.run.options, "machine")

    @property
    def points(self) -> list[Point]:
        return [self.written, *filter(None, [self.replayed])]


@dataclass(frozen=True)
class Column:
    heading: str
    key: str
    metric: Metric
    show: Callable[[float], str]
    spread: bool = False

    def point(self, entry: Entry) -> Optional[Point]:
        if self.metric is metrics.BYTES_PER_TXN and not entry.variant.logs:
            return None
        return entry.replayed if self.metric is metrics.RECOVERY else entry.written


def _milliseconds(value: float) -> str:
    return units.latency(value * 1000)


_THROUGHPUT = Column("txn/s", "throughput", metrics.THROUGHPUT, units.count, spread=True)
_COLUMNS = (
    _THROUGHPUT,
    Column("p50", "p50_ms", metrics.P50, _milliseconds),
    Column("p99", "p99_ms", metrics.P99, _milliseconds),
    Column("log B/txn", "log_bytes_per_txn", metrics.BYTES_PER_TXN, units.number),
    Column("recovery txn/s", "recovery_rate", metrics.RECOVERY, units.count, spread=True),
    Column("memory", "peak_rss_bytes", metrics.MEMORY, units.size))
_CHARTED = ("throughput", "p99_ms", "log_bytes_per_txn", "recovery_rate")


def _is_number(text: str) -> bool:
    try:
        units.parse_scaled(text, 1000)
    except ValueError:
        return False
    return True


@dataclass
class Comparison:
    store: Store
    entries: Sequence[Entry]
    baseline: Variant
    swept: str  # the option's name, or ""

    def _measured(self, entry: Entry) -> list[Measured]:
        return [Measured.of(self.store, point) for point in entry.points]

    def _value(self, entry: Entry, column: Column) -> Optional[Value]:
        point = column.point(entry)
        return Measured.of(self.store, point).value(column.metric) if point else None

    def _ratio(self, entry: Entry) -> Optional[float]:
        base = next(e for e in self.entries
                    if (e.variant, e.setting) == (self.baseline, entry.setting))
        ours, theirs = self._value(entry, _THROUGHPUT), self._value(base, _THROUGHPUT)
        return ours.median / theirs.median if ours and theirs and theirs.median else None

    def error(self, entry: Entry) -> Optional[str]:
        return next((m.error for m in self._measured(entry) if m.error), None)

    def _digests(self, entry: Entry) -> str:
        return "FAILED" if self.error(entry) else "match" if entry.replayed else "-"

    def _marks(self, entry: Entry) -> str:
        return "".join(sorted({sign for m in self._measured(entry) for sign in m.signs}))

    @property
    def machines(self) -> list[str]:
        """The simulated ones."""
        return list(dict.fromkeys(filter(None, (entry.machine for entry in self.entries))))

    def remarks(self, signs: bool = True) -> Iterator[str]:
        if self.machines:
            yield f"times and rates are simulated (--machine {' and '.join(self.machines)})"
        measured = [m for entry in self.entries for m in self._measured(entry)]
        devices = dict.fromkeys(filter(None, (option(m.point.run.options, "device")
                                              for m in measured)))
        if devices:
            yield f"the disks are emulated ({' and '.join(f'--device {d}' for d in devices)})"
        if any(m.flag("in_ram") for m in measured):
            yield "logs in RAM, so not durable"
        if signs and any(m.crowded for m in measured):
            yield "† more threads than cores"
        if signs and any(m.disk_limited for m in measured):
            yield "‡ the real disk was the limit"

    def _cells(self, entry: Entry) -> Iterator[str]:
        yield from [entry.setting] * bool(self.swept)
        yield f"{entry.variant.name} {self._marks(entry)}".strip()
        repeated = len(self.store.samples(entry.written)) > 1
        for column in _COLUMNS:
            value = self._value(entry, column)
            spread = f" {f'±{value.spread:.0%}':>4}" if value and column.spread and repeated else ""
            yield column.show(value.median) + spread if value else "-"
        ratio = self._ratio(entry)
        yield "-" if ratio is None else f"{units.number(ratio)}×"
        yield self._digests(entry)

    def table(self) -> Iterator[str]:
        names = [*[self.swept] * bool(self.swept), "variant"]
        rows = [[*names, *(column.heading for column in _COLUMNS), "ratio", "digests"],
                *(list(self._cells(entry)) for entry in self.entries)]
        widths = [max(map(len, cells)) for cells in zip(*rows)]
        for row in rows:
            yield "  ".join(cell.ljust(width) if index < len(names) else cell.rjust(width)
                            for index, (cell, width) in enumerate(zip(row, widths)))
        yield ""
        yield "; ".join([f"Medians ± half the range; ratio: throughput ÷ {self.baseline.name}'s",
                         *self.remarks()]) + "."
        for entry in self.entries:
            if why := self.error(entry) or entry.note:
                where = f" at {self.swept}={entry.setting}" if self.swept else ""
                yield f"{entry.variant.name}{where}: {why}"

    def write_csv(self, path: Path) -> None:
        keys = [column.key + end for column in _COLUMNS for end in ("", "_min", "_max")]
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(["option", "value", "variant", *keys, "offered_rate", "ratio",
                             "digests", "more_threads_than_cores", "real_disk_limited", "note",
                             "simulated"])
            for entry in self.entries:
                values = [self._value(entry, column) for column in _COLUMNS]
                numbers = [n for v in values for n in (astuple(v) if v else [""] * 3)]
                marks = [int(sign in self._marks(entry)) for sign in "†‡"]
                writer.writerow([self.swept, entry.setting, entry.variant.name, *numbers,
                                 option(entry.written.run.options, "rate"), self._ratio(entry),
                                 self._digests(entry), *marks, self.error(entry) or entry.note,
                                 int(bool(entry.machine))])

    def chart(self, title: str, options: str) -> Figure:
        settings = list(dict.fromkeys(entry.setting for entry in self.entries))
        numeric = all(map(_is_number, settings))
        xs = {text: units.parse_scaled(text, 1000) if numeric else float(index)
              for index, text in enumerate(settings)}
        variants = list(dict.fromkeys(entry.variant for entry in self.entries))

        def series(column: Column) -> Iterator[Series]:
            for variant in variants:
                points = [(xs[entry.setting], point) for entry in self.entries
                          if entry.variant == variant and (point := column.point(entry))]
                twins = [v for v in variants if v.scheme == variant.scheme]
                if points:
                    yield Series(variant.full_label, column.metric,
                                 tuple(sorted(points, key=lambda p: p[0])), twins.index(variant))

        titles = ("Throughput", "Latency", "Log size", "Recovery")
        columns = [column for column in _COLUMNS if column.key in _CHARTED]
        panels = [Panel(name, self.swept, list(series(column)), x_names=[] if numeric else settings)
                  for name, column in zip(titles, columns)]
        setup = "; ".join(filter(None, [options, *self.remarks(signs=not self.swept)]))
        return Figure("compare", title, "", setup, [panel for panel in panels if panel.series])
