"""A comparison as CSV: one file with a row for each line, and one for each repetition."""

from pathlib import Path
from typing import Iterator, Optional

from evaluation.draw.repetitions import repetition
from evaluation.draw.tables import write_csv
from evaluation.judge.comparison import (ADDED_COLUMNS, COLUMNS, CROWDED, DISK_LIMITED, DISTURBED,
                                         Column, Comparison)
from evaluation.judge.estimates import Interval
from evaluation.plan.points import option
from evaluation.plan.request import Entry
from evaluation.sample import Json


def _swept(entry: Entry) -> Json:
    return {f"sweep.{name}": value for name, value in entry.cell}


def _ends(key: str, interval: Optional[Interval]) -> Json:
    return dict(zip((f"{key}_ci_low", f"{key}_ci_high"), interval or (None, None)))


def _medians(comparison: Comparison, entry: Entry, columns: list[Column]) -> Json:
    row: Json = {}
    for column in columns:
        value = comparison.value(entry, column)
        figures = (value.median, min(value.values), max(value.values)) if value else [None] * 3
        row.update(zip((column.key, f"{column.key}_min", f"{column.key}_max"), figures))
    return row


def _line(comparison: Comparison, entry: Entry) -> Json:
    """People's scripts count on the columns up to `note`, and on their order."""
    row: Json = dict(zip(("option", "value"), entry.cell[0] if entry.cell else ("", "")))
    row["variant"] = entry.variant.name
    row.update(_medians(comparison, entry, [c for c in COLUMNS if c not in ADDED_COLUMNS]))
    marks, ratio = comparison.marks(entry), comparison.ratio(entry)
    row.update(offered_rate=option(entry.written.run.options, "rate"),
               ratio=ratio and ratio.median, digests=comparison.digests(entry),
               more_threads_than_cores=CROWDED in marks, real_disk_limited=DISK_LIMITED in marks,
               note=comparison.gap(entry), **_swept(entry), repeats=comparison.repeats(entry))
    row.update(_medians(comparison, entry, ADDED_COLUMNS))
    for column in COLUMNS:
        value = comparison.value(entry, column)
        row.update(_ends(column.key, value.interval if value else None))
    return {**row, **_ends("ratio", comparison.ratio_interval(entry)),
            "host_busy": DISTURBED in marks, "rundb_notes": "; ".join(comparison.notes_of(entry)),
            "simulated": bool(entry.machine)}


def write_lines(comparison: Comparison, path: Path) -> None:
    write_csv(path, [_line(comparison, entry) for entry in comparison.entries])


def _repetitions(comparison: Comparison, entry: Entry) -> Iterator[Json]:
    recoveries = comparison.store.repetitions(entry.replayed) if entry.replayed else {}
    for repeat, run in comparison.store.repetitions(entry.written).items():
        recovery = recoveries.get(repeat)
        figures = {column.key: column.metric.of(recovery if column.of_recovery else run)
                   if column.point(entry) else None for column in COLUMNS}
        yield {**_swept(entry), "variant": entry.variant.name, "repeat": repeat,
               "simulated": bool(entry.machine), **repetition(run, recovery, figures)}


def write_points(comparison: Comparison, path: Path) -> None:
    write_csv(path, [row for entry in comparison.entries
                     for row in _repetitions(comparison, entry)])
