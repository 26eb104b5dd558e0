"""The grid: twelve workloads on one simulated machine, and each scheme's best variant on each.

Running every variant with every seed would take hours. So short trials with the first seed choose
one variant for each scheme, and only that is measured in full. Two rules keep the trials few:

- A scheme's log types are compared under one control, the one that is fastest without logging.
  Only the better type is tried under the others.
- A control is skipped if the scheme is already well ahead of what it does without any logging.

Every choice follows from the stored trials alone, so a search can stop and go on at any point.
"""

from dataclasses import dataclass
from typing import Iterator, Optional, Sequence

from .metrics import THROUGHPUT, Measured
from .points import Point, Run, flags, option
from .store import Store
from .variants import Variant

MACHINE = flags(machine="paper-nvme", threads=80, logs=16)
DEFAULT = Variant("no_wait-taurus-command")
UNLOGGED = Variant(f"{DEFAULT.cc}-none")
SERIAL = Variant(f"{DEFAULT.cc}-serial-{DEFAULT.log_type}")

_TRIAL_SHARE = 1 / 5  # of a full run's length
_LOGGING_MAY_GAIN = 1.15  # under contention, workers that log meet each other less often
_BOTH_STEPS = ("machine", "threads", "device", "disks", "simd")


@dataclass(frozen=True)
class Row:
    name: str
    title: str
    options: str
    ms: float


def _core(read_share: float) -> str:
    return (f"-p recordcount=500000 -p readproportion={read_share:g} "
            f"-p updateproportion={1 - read_share:g} -p requestdistribution=zipfian")


def _tpcc(warehouses: int, shrink: int, ms: float) -> Row:
    return Row(f"tpcc-{warehouses}", f"TPC-C, {warehouses} warehouses",
               f"--workload tpcc --warehouses {warehouses} --shrink {shrink}", ms)


# The steady window of a run of 4 ms holds one whole flush interval. A slow workload runs for
# longer, so as to commit enough. That costs little, since a worker that waits is quick to simulate.
ROWS = (Row("theta-0.6", "YCSB, θ = 0.6", "--theta 0.6", 4),
        Row("theta-0.9", "YCSB, θ = 0.9", "--theta 0.9", 4),
        Row("theta-0.99", "YCSB, θ = 0.99", "--theta 0.99", 4),
        Row("theta-1.2", "YCSB, θ = 1.2", "--theta 1.2", 6),
        Row("accesses-16", "YCSB, 16 accesses", "--accesses 16 --theta 0.8", 6),
        Row("ycsb-a", "YCSB A", _core(0.5), 4),
        Row("ycsb-b", "YCSB B", _core(0.95), 4),
        Row("smallbank", "SmallBank", "--workload smallbank", 4),
        Row("tatp", "TATP", "--workload tatp", 4),
        _tpcc(4, 5, 10), _tpcc(16, 10, 6), _tpcc(80, 25, 4))


def schemes_of(variants: Sequence[Variant]) -> list[str]:
    """By the names that --log takes, with no logging and Taurus first."""
    return sorted(dict.fromkeys(variant.log for variant in variants),
                  key=lambda log: (log != UNLOGGED.log, log != DEFAULT.log))


@dataclass(frozen=True)
class Contest:
    """One row of the grid, as far as the store has its results."""

    row: Row
    variants: Sequence[Variant]
    options: tuple[str, ...]  # the user's, for rundb
    store: Store

    def _options(self, share: float) -> tuple[str, ...]:
        seconds = float(option(self.options, "seconds") or self.row.ms / 1000)
        return (*MACHINE, *self.row.options.split(), *self.options,
                *flags(seconds=f"{share * seconds:g}"))

    def trial(self, variant: Variant) -> Point:
        return Point(Run(variant, self._options(_TRIAL_SHARE)))

    def written(self, variant: Variant) -> Point:
        return Point(Run(variant, self._options(1)))

    def replayed(self, variant: Variant) -> Point:
        run = self.written(variant).run
        given = {name: option(run.options, name) for name in _BOTH_STEPS}
        return Point(run, "recover", flags(**given))

    def in_full(self, variant: Variant) -> list[Point]:
        return [self.written(variant), *[self.replayed(variant)] * variant.logs]

    def of_scheme(self, log: str, log_type: Optional[str] = None) -> list[Variant]:
        return [v for v in self.variants if v.log == log and log_type in (None, v.log_type)]

    def _tried(self, variant: Variant) -> Optional[float]:
        """Its trial's rate: None if it has had none, and 0 if that failed."""
        measured = Measured.of(self.store, self.trial(variant))
        return max(measured.values(THROUGHPUT), default=0) if measured.samples else None

    def _best(self, rivals: Sequence[Variant]) -> Variant:
        return max(rivals, key=lambda variant: self._tried(variant) or 0)

    def _untried(self, variants: Sequence[Variant]) -> list[Variant]:
        return [variant for variant in variants if self._tried(variant) is None]

    def _next_trials(self, rivals: Sequence[Variant]) -> list[Variant]:
        """None once the best of the rivals is known."""
        if len(rivals) < 2:
            return []
        unlogged = self.of_scheme(UNLOGGED.log)
        if missing := self._untried(unlogged):
            return missing
        ceiling = {variant.cc: self._tried(variant) or 0 for variant in unlogged}
        ranked = sorted(rivals, key=lambda variant: -ceiling.get(variant.cc, 0))
        first = [variant for variant in ranked if variant.cc == ranked[0].cc]
        if missing := self._untried(first):
            return missing
        log_type, lead = self._best(first).log_type, self._tried(self._best(rivals)) or 0
        return self._untried([v for v in ranked if v.log_type == log_type and
                              _LOGGING_MAY_GAIN * (ceiling.get(v.cc) or lead) >= lead])[:1]

    def _contests(self, log: str) -> Iterator[list[Variant]]:
        """Each needs a winner. The ratios also name some variants, whether or not they win."""
        yield self.of_scheme(log)
        if log == DEFAULT.log:
            yield self.of_scheme(log, DEFAULT.log_type)
        yield from ([v] for v in (DEFAULT, UNLOGGED, SERIAL) if v in self.of_scheme(log))

    def trials(self, log: str) -> list[Point]:
        """Those that a scheme needs next."""
        return [self.trial(v) for rivals in self._contests(log) for v in self._next_trials(rivals)]

    def finals(self, log: str) -> list[Point]:
        """What to measure in full, once the scheme needs no more trials."""
        return [point for rivals in self._contests(log) if rivals
                for point in self.in_full(self._best(rivals))]
