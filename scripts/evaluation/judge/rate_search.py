"""Finding the highest offered rate at which the 99th percentile of latency stays within a limit."""

import math
from dataclasses import dataclass
from typing import Optional

_LOWEST_RATE = 200  # with fewer transactions than this, a percentile means little
_PRECISION = 1.1
_KEPT_UP = 0.9
_RETREAT = 0.8


@dataclass
class RateSearch:
    """Flat out first, then the lowest rate, then bisection. `rate` is what to try; None: flat out.

    A rate that passed once is then repeated, and `retreat` lowers it if the median misses.
    """

    limit_ms: float
    rate: Optional[int] = None
    settled: bool = False
    hopeless: bool = False
    _good: float = 0
    _bad: float = 0

    def passes(self, throughput: float, p99_ms: float) -> bool:
        return p99_ms <= self.limit_ms and throughput >= _KEPT_UP * (self.rate or 0)

    def observe(self, throughput: float, p99_ms: float) -> None:
        passed = self.passes(throughput, p99_ms)
        if self.rate is None:
            self.settled, self._bad = passed, throughput
            self.rate = None if passed else max(1, min(_LOWEST_RATE, int(throughput / 2)))
            return
        if passed:
            self._good = self.rate
        else:
            self._bad = self.rate
        self.hopeless = not self._good
        self.settled = self.hopeless or self._bad <= _PRECISION * self._good + 1
        if not self.hopeless:
            self.rate = int(self._good if self.settled else math.sqrt(self._good * self._bad))

    def retreat(self, throughput: float) -> None:
        lower = int(_RETREAT * min(throughput, self.rate or throughput))
        self.hopeless = lower < _LOWEST_RATE
        self.rate = self.rate if self.hopeless else lower
