"""The paper's claims, each as the series of our figures that decide it."""

import re
from dataclasses import dataclass
from enum import Enum
from typing import Iterator, Mapping, Optional, Sequence

from evaluation.judge.paper import causes
from evaluation.plan import metrics
from evaluation.plan.metrics import Metric
from evaluation.plan.panels import Figure, Series
from evaluation.plan.paper.rigs import AS_IN_PAPER
from evaluation.plan.points import Point

ALL = ("YCSB", "Payment", "New-Order")
DATA, COMMAND, SILOR, PLOVER = "Taurus data", "Taurus command", "Silo-R data", "Plover data"
SERIAL_DATA, SERIAL_COMMAND, RAID_DATA = "Serial data", "Serial command", "RAID-0 data"
PAPER_DISKS = 8


class Form(Enum):
    RATIO = "top ÷ bottom"
    EQUAL = "the highest of several ÷ the lowest"
    COST = "1 - top ÷ bottom, in per cent"
    BYTES = "a series' own value, in bytes"
    SHARE = "a series' own value, in per cent"


@dataclass(frozen=True)
class Claim:
    text: str
    paper: float
    figure: str
    panels: Sequence[str]   # their titles, less any kind of record; of several, the best counts
    series: Sequence[str]   # labels, the top first
    form: Form = Form.RATIO
    cores: int = 0          # what the paper had, if the claim rests on many
    by_bandwidth: bool = False
    span: Optional[tuple[float, float]] = None  # of the x values that count; None: the last alone
    least: bool = False                         # of those, the lowest counts, and not the highest
    metric: Optional[Metric] = None             # in place of the series' own
    higher: str = ""  # a known cause, should ours be higher
    lower: str = ""

    def cases(self, figures: Mapping[str, Figure],
              shipped: bool = False) -> Iterator[tuple[str, list[Series]]]:
        """Each panel that has all the series, with those. Taurus is the paper's unless shipped."""
        def named(label: str) -> str:
            return label + AS_IN_PAPER * (label in (DATA, COMMAND) and not shipped)

        for title in self.panels:
            found = {series.label: series for panel in figures[self.figure].panels
                     if re.fullmatch(f"{named(title)}(, data|, command)?", panel.title)
                     for series in panel.series}
            if all(named(label) in found for label in self.series):
                yield title, [found[named(label)] for label in self.series]

    def points(self, series: Series) -> list[Point]:
        """Recovery counts at its peak, as in the paper."""
        if series.metric is metrics.RECOVERY:
            return [point for _, point in series.points]
        if not self.span:
            return [series.points[-1][1]]
        return [point for x, point in series.points if self.span[0] <= x <= self.span[1]]


def _short(label: str) -> str:
    return label.replace("Serial", "serial") if label not in (SILOR, PLOVER) else label.split()[0]


def _ratio(figure: str, paper: float, panels: Sequence[str], top: str, bottom: str, cores: int = 0,
           higher: str = "", lower: str = "") -> Claim:
    """Without `cores`, bandwidth decides it, and so any machine can test it."""
    medium, step = figure.split("-")[:2]
    where = panels[0] if len(panels) == 1 else "at best"
    text = f"{'NVMe' if medium == 'nvme' else 'HDD'} {step}, {top} ÷ {_short(bottom)}, {where}"
    return Claim(text, paper, figure, panels, [top, bottom], cores=cores, by_bandwidth=not cores,
                 higher=higher, lower=lower)


_ANY = (0, float("inf"))
_YCSB, _PAYMENT, _NEW_ORDER = ([name] for name in ALL)

CLAIMS = [
    _ratio("nvme-logging-2pl", 9.9, ALL, DATA, SERIAL_DATA, 80),
    _ratio("nvme-logging-2pl", 2.9, ALL, COMMAND, SERIAL_COMMAND, 80, higher=causes.FAST_WORKERS),
    _ratio("nvme-logging-2pl", 2.4, _YCSB, COMMAND, PLOVER, 80, higher=causes.FAST_WORKERS),
    _ratio("nvme-logging-occ", 2.8, ALL, COMMAND, SILOR, 80, higher=causes.FAST_WORKERS),
    _ratio("nvme-recovery-2pl", 22.9, ALL, DATA, SERIAL_DATA, 80, lower=causes.FAST_SERIAL_DATA),
    _ratio("nvme-recovery-2pl", 75.6, ALL, COMMAND, SERIAL_COMMAND, 80,
           lower=causes.FAST_SERIAL_COMMANDS),
    _ratio("nvme-recovery-2pl", 42.6, _YCSB, COMMAND, SERIAL_COMMAND, 80, lower=causes.SMALL_TABLE),
    _ratio("nvme-recovery-2pl", 2.4, _NEW_ORDER, COMMAND, PLOVER, 80, higher=causes.SPLIT_RECORDS),
    _ratio("nvme-recovery-occ", 9.7, ALL, COMMAND, SILOR, 80, lower=causes.SHORT_LOG),
    _ratio("hdd-logging", 7.1, _YCSB, DATA, SERIAL_DATA),
    Claim("HDD logging, fastest ÷ slowest of Taurus data, RAID-0, Silo-R and Plover, YCSB", 1,
          "hdd-logging", _YCSB, [DATA, RAID_DATA, SILOR, PLOVER], Form.EQUAL, by_bandwidth=True),
    _ratio("hdd-logging", 9.2, _YCSB, COMMAND, SILOR, higher=causes.SMALL_COMMANDS),
    _ratio("hdd-logging", 5.2, _PAYMENT, COMMAND, SILOR, higher=causes.SMALL_COMMANDS),
    _ratio("hdd-recovery", 5.5, _YCSB, DATA, SERIAL_DATA, higher=causes.FULL_DISKS),
    _ratio("hdd-recovery", 6.7, _NEW_ORDER, DATA, SERIAL_DATA),
    _ratio("hdd-recovery", 1.7, ALL, DATA, RAID_DATA, 56),
    _ratio("hdd-recovery", 6.3, ALL, COMMAND, SILOR, higher=causes.SMALL_COMMANDS),
    _ratio("hdd-recovery", 11.3, _YCSB, COMMAND, SERIAL_COMMAND, 56, higher=causes.SMALL_COMMANDS),
    _ratio("hdd-recovery", 7.1, _PAYMENT, COMMAND, SERIAL_COMMAND, 56),
    _ratio("hdd-recovery", 17.5, _NEW_ORDER, COMMAND, SERIAL_COMMAND, 56, lower=causes.SHORT_LOG),
    _ratio("hdd-recovery", 7.7, _NEW_ORDER, COMMAND, DATA, 56, higher=causes.FAST_REPLAY),
    _ratio("hdd-recovery", 56.6, _NEW_ORDER, COMMAND, SERIAL_DATA, 56, higher=causes.FAST_REPLAY),
    Claim("Full mix, throughput that Taurus command logging costs", 11.7, "full-mix", ["Logging"],
          [COMMAND, "No logging"], Form.COST, cores=80, higher=causes.WIDE_ROWS),
    Claim("Full mix recovery, Taurus command ÷ serial command", 12.8, "full-mix", ["Recovery"],
          [COMMAND, SERIAL_COMMAND], cores=80, lower=causes.SHORT_LOG),
    Claim("LV work's share of the time, Payment", 1.6, "payment-time", [COMMAND], ["LV work"],
          Form.SHARE, cores=80, higher=causes.WIDE_ROWS),
    Claim("LV work's share of the time, 2 to 200 accesses, at most", 0.6, "length-overhead", [DATA],
          ["LV work"], Form.SHARE, cores=80, span=(2, 200), higher=causes.WIDE_ROWS),
    Claim("LV work's share of the time, 2,000 accesses", 2.1, "length-overhead", [DATA],
          ["LV work"], Form.SHARE, cores=80, span=(2000, 2000), lower=causes.CONFLICTS),
    Claim("LV time that SIMD saves, with 16 logs", 89.5, "vectorization", [COMMAND],
          ["SIMD", "Scalar"], Form.COST, span=(16, 16), lower=causes.CACHE_MISSES),
    Claim("LV bytes per data record, at the best ρ", 3.5, "compression", ["Metadata"], [DATA],
          Form.BYTES, span=_ANY, least=True, higher=causes.RECENT_WRITES),
    Claim("LV bytes per command record, at the best ρ", 9.1, "compression", ["Metadata"], [COMMAND],
          Form.BYTES, span=_ANY, least=True, higher=causes.RECENT_WRITES),
    Claim("Size of a data record ÷ a command record, 16 accesses", 26, "compression", ["Metadata"],
          [DATA, COMMAND], span=_ANY, least=True, metric=metrics.RECORD_BYTES,
          higher=causes.SMALL_COMMANDS),
]


def deciding_points(figures: Mapping[str, Figure], simulated: bool) -> list[Point]:
    """Those behind the claims that a profile judges on any machine. A sweep does them first."""
    return [point for claim in CLAIMS if simulated or claim.by_bandwidth
            for _, case in claim.cases(figures) for series in case
            for point in claim.points(series)]
