"""Confidence intervals of 95%, by Student's t on the logarithms of the repetitions.

Rates, times and sizes are positive and vary by factors, so they are taken to be log-normal. The
mean of the logarithms then estimates the median, and an interval never reaches below zero.
"""

from statistics import geometric_mean, median
from typing import Callable, Optional, Sequence

Interval = tuple[float, float]

_CONFIDENCE = 0.95


def _interval(estimate: float, *sides: Sequence[float]) -> Optional[Interval]:
    """For the first side, divided by the second if there is one. It always holds `estimate`."""
    import numpy  # here, since a command may start in an interpreter that lacks these
    from scipy.special import stdtrit
    if any(len(side) < 2 or min(side) <= 0 for side in sides):
        return None
    logs = [numpy.log(side) for side in sides]
    if all(side.min() == side.max() for side in logs):
        return estimate, estimate
    centre = logs[0].mean() - sum(side.mean() for side in logs[1:])
    variances = numpy.array([side.var(ddof=1) / len(side) for side in logs])
    freedom = variances.sum() ** 2 / (variances ** 2 / [len(side) - 1 for side in logs]).sum()
    half = stdtrit(freedom, (1 + _CONFIDENCE) / 2) * numpy.sqrt(variances.sum())
    return (min(estimate, float(numpy.exp(centre - half))),
            max(estimate, float(numpy.exp(centre + half))))


def of_median(values: Sequence[float]) -> Optional[Interval]:
    """None for a single value, or if any is zero."""
    return _interval(median(values), values) if values else None


def of_mean(values: Sequence[float]) -> Optional[Interval]:
    """For the geometric mean of values above zero."""
    return _interval(geometric_mean(values), values)


def of_ratio(top: Sequence[float], bottom: Sequence[float], *,
             centre: Callable[[Sequence[float]], float] = median) -> Optional[Interval]:
    """Welch's interval, which lets the two sides differ in their spread."""
    if not top or not bottom or not centre(bottom):
        return None
    return _interval(centre(top) / centre(bottom), top, bottom)
