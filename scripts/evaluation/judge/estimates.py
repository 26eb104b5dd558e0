"""The statistical method of every table and plot: the median, with a 95% confidence interval.

Rates, times and sizes are positive and vary by factors, so their repetitions are taken to be
log-normal. The mean of the logarithms then estimates the median, and Student's t on the logarithms
gives an interval that never reaches below zero. A ratio of two medians has Welch's interval, which
lets the two sides differ in their spread. An interval is widened if need be to hold its median.
"""

import math
import statistics
from dataclasses import dataclass
from functools import cached_property
from typing import Optional, Sequence

Interval = tuple[float, float]

_CONFIDENCE = 0.95


@dataclass(frozen=True)
class Estimate:
    """The median of `values`, divided by the median of `divisors` if there are any."""

    values: Sequence[float]
    divisors: Sequence[float] = ()

    @property
    def median(self) -> float:
        middle = statistics.median(self.values)
        return middle / statistics.median(self.divisors) if self.divisors else middle

    @cached_property
    def interval(self) -> Optional[Interval]:
        """None if a side has a single value, or a zero."""
        sides = [self.values, self.divisors] if self.divisors else [self.values]
        if any(len(side) < 2 or min(side) <= 0 for side in sides):
            return None
        if all(math.isclose(min(side), max(side)) for side in sides):
            return self.median, self.median
        low, high = _student(sides)
        return min(self.median, low), max(self.median, high)


def _student(sides: Sequence[Sequence[float]]) -> Interval:
    """The interval of the first side, divided by the second if there is one."""
    import numpy  # here, since a machine that only runs jobs need not have these two
    from scipy.special import stdtrit
    logs = [numpy.log(side) for side in sides]
    centre = logs[0].mean() - sum(side.mean() for side in logs[1:])
    variances = numpy.array([side.var(ddof=1) / len(side) for side in logs])
    freedom = variances.sum() ** 2 / (variances ** 2 / [len(side) - 1 for side in logs]).sum()
    half = stdtrit(freedom, (1 + _CONFIDENCE) / 2) * numpy.sqrt(variances.sum())
    return float(numpy.exp(centre - half)), float(numpy.exp(centre + half))


def estimate_of(values: Sequence[float]) -> Optional[Estimate]:
    return Estimate(values) if values else None


def ratio_of(top: Sequence[float], bottom: Sequence[float]) -> Optional[Estimate]:
    """None if a side has no values, or if the bottom's median is zero."""
    if not top or not bottom:
        return None
    return Estimate(top, bottom) if statistics.median(bottom) else None
