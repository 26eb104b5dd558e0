"""Which scheme to choose when, read off the results of the schemes that have all the disks."""

from dataclasses import dataclass
from typing import Iterable, Iterator, Optional, Sequence

from evaluation import units
from evaluation.judge.measured import Measured
from evaluation.judge.paper.experiment import Experiment
from evaluation.plan.paper.rigs import AsInPaper

_TIE = 0.75
RULE = ("Of the schemes that log within a quarter of the fastest, the one that recovers fastest is "
        "chosen, with those that recover within a quarter of it. All have the same disks, and data "
        "logs hold whole rows. That favours Taurus: at rundb's defaults data logs hold only "
        "changes, and other schemes log most workloads faster.")

_YCSB = ("equal-disks", "YCSB, logging"), ("equal-disks", "YCSB, recovery")
_NEW_ORDER = ("equal-disks", "New-Order, logging"), ("equal-disks", "New-Order, recovery")
_HDD = ("hdd-logging", "YCSB, command"), ("hdd-recovery", "YCSB, command")


@dataclass(frozen=True)
class _Situation:
    text: str
    panels: tuple[tuple[str, str], ...]  # of logging and of recovery, each as figure and title
    place: int = -1                      # along their x axes
    data_only: bool = False


_SITUATIONS = [
    _Situation("For short transactions (YCSB) on {workers}", _YCSB),
    _Situation("For long transactions (New-Order) on {workers}", _NEW_ORDER),
    _Situation("For YCSB on hard disks and {workers}", _HDD),
    _Situation("For YCSB on {workers}", _YCSB, place=0),
    _Situation("If procedures are not deterministic, the log must hold data. Then, for YCSB on "
               "{workers}", _YCSB, data_only=True),
    _Situation("For data logs of New-Order on {workers}", _NEW_ORDER, data_only=True),
]


def _rates(experiment: Experiment, situation: _Situation, figure: str,
           title: str) -> Optional[tuple[int, dict[str, float]]]:
    """The threads, and each scheme's rate. None unless all have one."""
    (panel,) = (panel for panel in experiment.figures[figure].panels if panel.title == title)
    rates, threads = {}, 0.0
    for series in panel.series:
        variant = series.variant
        if (variant.log in ("none", "serial") or isinstance(variant, AsInPaper)
                or situation.data_only and variant.log_type != "data"):
            continue
        threads, point = series.points[situation.place]
        value = Measured.of(experiment.store, point).value(series.metric)
        if not value or not value.median:
            return None
        rates[series.label] = value.median
    return (int(threads), rates) if len(rates) > 1 else None


def _near_best(labels: Iterable[str], rates: dict[str, float]) -> list[str]:
    """The best first."""
    ranked = sorted(labels, key=rates.__getitem__, reverse=True)
    return [label for label in ranked if rates[label] >= _TIE * rates[ranked[0]]]


def _against_rest(chosen: Sequence[str], rates: dict[str, float]) -> str:
    rival = max((label for label in rates if label not in chosen), key=rates.__getitem__)
    return f"{units.number(rates[chosen[0]] / rates[rival])}× ({rival})"


def sentences(experiment: Experiment) -> Iterator[str]:
    for situation in _SITUATIONS:
        logged, recovered = (_rates(experiment, situation, *panel) for panel in situation.panels)
        if not logged or not recovered:
            continue
        (workers, logging), (_, recovery) = logged, recovered
        best, *equals = chosen = _near_best(_near_best(logging, logging), recovery)
        when = situation.text.format(workers=units.plural(workers, "worker"))
        if len(chosen) == len(logging):
            yield f"{when}, any scheme will do."
            continue
        also = f" (or {', '.join(equals)})" if equals else ""
        yield (f"{when}, choose {best}{also}. Against the best of the rest it logs at "
               f"{_against_rest(chosen, logging)}, and recovers at "
               f"{_against_rest(chosen, recovery)}.")
