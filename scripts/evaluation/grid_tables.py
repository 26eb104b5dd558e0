"""The grid's results: each scheme's rates, the ratios that judge Taurus, and points.csv."""

from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean
from typing import Callable, Iterator, Optional, Sequence

from . import intervals, units
from .grid import DEFAULT, SERIAL, UNLOGGED, Contest
from .metrics import RECOVERY, THROUGHPUT, WRITING, Measured, Metric
from .points import option
from .spreadsheet import repetition, write_csv
from .store import Json
from .variants import Variant, scheme_name

Rates = Sequence[float]  # one for each seed

_KEY = """\
Every figure is simulated, and is the geometric mean of its seeds. ± is the upper half of its 95% \
confidence interval, which is the wider one. Rates are in millions of transactions a second, and \
replay counts only those that wrote."""
_RATIOS_KEY = f"""\
The default is {DEFAULT.name}. It is set against {UNLOGGED.name}, against the replay of \
{SERIAL.name}, and against the rate at which its own run wrote. Taurus {DEFAULT.log_type} and the \
best other scheme each run under their best control."""


@dataclass(frozen=True)
class Figure:
    mean: float
    interval: Optional[intervals.Interval]

    def show(self, unit: float = 1) -> str:
        margin = f" ±{self.interval[1] / self.mean - 1:.0%}" if self.interval else ""
        return units.number(self.mean / unit) + margin


def _mean(rates: Rates) -> Optional[Figure]:
    if not rates or min(rates) <= 0:
        return None
    return Figure(geometric_mean(rates), intervals.of_mean(rates))


def _ratio(top: Rates, bottom: Rates) -> Optional[Figure]:
    above, below = _mean(top), _mean(bottom)
    if not above or not below:
        return None
    return Figure(above.mean / below.mean, intervals.of_ratio(top, bottom, centre=geometric_mean))


def _rates(contest: Contest, variant: Optional[Variant], metric: Metric) -> Rates:
    """None at all if a run failed, or if its recovery did."""
    if not variant:
        return []
    measured = [Measured.of(contest.store, point) for point in contest.in_full(variant)]
    if any(one.error for one in measured) or (metric is RECOVERY and not variant.logs):
        return []
    return measured[metric is RECOVERY].values(metric)


def _fastest(contest: Contest, rivals: Sequence[Variant]) -> Optional[Variant]:
    """Of those that were measured in full."""
    means = {variant: figure.mean for variant in rivals
             if (figure := _mean(_rates(contest, variant, THROUGHPUT)))}
    return max(means, key=means.__getitem__) if means else None


def _best_other(contest: Contest) -> Optional[Variant]:
    return _fastest(contest, [v for v in contest.variants if v.logs and v.log != DEFAULT.log])


_RATIOS: dict[str, Callable[[Contest], Optional[Figure]]] = {
    "default ÷ no logging":
        lambda c: _ratio(_rates(c, DEFAULT, THROUGHPUT), _rates(c, UNLOGGED, THROUGHPUT)),
    f"Taurus {DEFAULT.log_type} ÷ best other":
        lambda c: _ratio(
            _rates(c, _fastest(c, c.of_scheme(DEFAULT.log, DEFAULT.log_type)), THROUGHPUT),
            _rates(c, _best_other(c), THROUGHPUT)),
    "replay ÷ serial's":
        lambda c: _ratio(_rates(c, DEFAULT, RECOVERY), _rates(c, SERIAL, RECOVERY)),
    "replay ÷ writing":
        lambda c: _ratio(_rates(c, DEFAULT, RECOVERY), _rates(c, DEFAULT, WRITING)),
}
_SUMMARIES: dict[str, Callable[[Rates], float]] = {"geometric mean": geometric_mean, "lowest": min}


def _markdown(rows: Sequence[Sequence[str]], labels: int) -> Iterator[str]:
    """Padded, so that it also reads well on a terminal. The first `labels` columns are text."""
    widths = [max(4, *map(len, column)) for column in zip(*rows)]
    rule = ["-" * (width - 1) + "-:"[index >= labels] for index, width in enumerate(widths)]
    for row in (rows[0], rule, *rows[1:]):
        cells = (cell.ljust(width) if index < labels else cell.rjust(width)
                 for index, (cell, width) in enumerate(zip(row, widths)))
        yield f"| {' | '.join(cells)} |"


def _shown(figure: Optional[Figure], unit: float = 1) -> str:
    return figure.show(unit) if figure else "-"


def _rate_lines(contest: Contest, schemes: Sequence[str]) -> Iterator[list[str]]:
    best = [_fastest(contest, contest.of_scheme(log)) for log in schemes]
    for title, name, metric in (contest.row.title, "logging", THROUGHPUT), ("", "replay", RECOVERY):
        yield [title, name, *(_shown(_mean(_rates(contest, v, metric)), 1e6) for v in best)]
    yield ["", "as", *(f"{v.cc} {v.log_type}".removesuffix(" none") if v else "-" for v in best)]


def _ratio_lines(contests: Sequence[Contest]) -> Iterator[list[str]]:
    yield ["workload", "best other", "default", "its replay", *_RATIOS]
    ratios = [[ratio(contest) for ratio in _RATIOS.values()] for contest in contests]
    for contest, figures in zip(contests, ratios):
        other = _best_other(contest)
        own = (_shown(_mean(_rates(contest, DEFAULT, m)), 1e6) for m in (THROUGHPUT, RECOVERY))
        yield [contest.row.title, scheme_name(other.log) if other else "-", *own,
               *map(_shown, figures)]
    if len(contests) > 1:
        means = [[figure.mean for figure in column if figure] for column in zip(*ratios)]
        for title, summary in _SUMMARIES.items():
            yield [title, "", "", "", *(units.number(summary(some)) if len(some) == len(contests)
                                        else "-" for some in means)]


def _points(contest: Contest) -> Iterator[Json]:
    for variant in contest.variants:
        recoveries = contest.store.repetitions(contest.replayed(variant))
        for stage, point in ("trial", contest.trial(variant)), ("full", contest.written(variant)):
            for repeat, run in contest.store.repetitions(point).items():
                recovery = recoveries.get(repeat) if stage == "full" else None
                figures = {"throughput": THROUGHPUT.of(run), "write_rate": WRITING.of(run),
                           "recovery_rate": RECOVERY.of(recovery)}
                yield {"workload": contest.row.name, "stage": stage, "variant": variant.name,
                       "seed": option(run.command, "seed"), **repetition(run, recovery, figures)}


def write_points(contests: Sequence[Contest], path: Path) -> None:
    write_csv(path, [point for contest in contests for point in _points(contest)])


def failures(contests: Sequence[Contest]) -> list[str]:
    return list(dict.fromkeys(f"{point['variant']} failed on {point['workload']}: {point['error']}"
                              for c in contests for point in _points(c) if point["error"]))


def as_text(contests: Sequence[Contest], schemes: Sequence[str]) -> Iterator[str]:
    """A scheme that has no results in these rows gets no column."""
    schemes = [log for log in schemes if any(_fastest(c, c.of_scheme(log)) for c in contests)]
    rates = [["workload", "", *map(scheme_name, schemes)],
             *(line for contest in contests for line in _rate_lines(contest, schemes))]
    commits = sorted({point["commit"] for contest in contests for point in _points(contest)})
    yield from (*_markdown(rates, 2), "", _KEY, "")
    yield from (*_markdown(list(_ratio_lines(contests)), 2), "", _RATIOS_KEY, "")
    yield f"Simulated at commit {', '.join(commits)}."
    yield from failures(contests)
