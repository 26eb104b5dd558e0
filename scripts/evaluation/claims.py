"""The paper's claims, each as the series of our figures that decide it."""

from dataclasses import dataclass
from enum import Enum
from typing import Iterator, Mapping, Sequence

from .panels import Figure, Series
from .points import Point


class Form(Enum):
    RATIO = "top ÷ bottom"
    EQUAL = "the highest of several ÷ the lowest"
    COST = "1 - top ÷ bottom, in per cent"
    LEAST = "the lowest point of a series"


@dataclass(frozen=True)
class Claim:
    text: str
    paper: float
    figure: str
    panels: Sequence[str]   # how their titles start; of several, the best counts
    series: Sequence[str]   # labels, the top first
    form: Form = Form.RATIO
    cores: int = 0          # what the paper had, if the claim rests on many
    by_bandwidth: bool = False

    def cases(self, figures: Mapping[str, Figure]) -> Iterator[tuple[str, list[Series]]]:
        """Each of the panels that has all the series, with those series."""
        for title in self.panels:
            found = {series.label: series for panel in figures[self.figure].panels
                     if panel.title.startswith(title) for series in panel.series}
            if all(label in found for label in self.series):
                yield title, [found[label] for label in self.series]


ALL = ("YCSB", "Payment", "New-Order")
DATA, COMMAND, SILOR, PLOVER = "Taurus data", "Taurus command", "Silo-R data", "Plover data"
SERIAL_DATA, SERIAL_COMMAND = "Serial data", "Serial command"


def _bandwidth(step: str, text: str, paper: float, panels: Sequence[str], *series: str) -> Claim:
    return Claim(f"HDD {step}, {text}", paper, f"hdd-{step}", panels, series,
                 Form.RATIO if len(series) == 2 else Form.EQUAL, by_bandwidth=True)


def _nvme(step: str, cc: str, text: str, paper: float, *series: str) -> Claim:
    return Claim(f"NVMe {step}, {text}, at best", paper, f"nvme-{step}-{cc}", ALL, series, cores=80)


def _hdd_commands(benchmark: str, paper: float) -> Claim:
    return Claim(f"HDD recovery, Taurus command ÷ serial command, {benchmark}", paper,
                 "hdd-recovery", [benchmark], [COMMAND, SERIAL_COMMAND], cores=56)


CLAIMS = [
    _bandwidth("logging", "Taurus data ÷ serial data, YCSB", 7.1, ["YCSB"], DATA, SERIAL_DATA),
    _bandwidth("logging", "fastest ÷ slowest of Taurus data, RAID-0, Silo-R and Plover, YCSB", 1,
               ["YCSB"], DATA, "RAID-0 data", SILOR, PLOVER),
    _bandwidth("logging", "Taurus command ÷ Silo-R, YCSB", 9.2, ["YCSB"], COMMAND, SILOR),
    _bandwidth("logging", "Taurus command ÷ Silo-R, Payment", 5.2, ["Payment"], COMMAND, SILOR),
    _bandwidth("recovery", "Taurus data ÷ serial data, YCSB", 5.5, ["YCSB"], DATA, SERIAL_DATA),
    _bandwidth("recovery", "Taurus data ÷ serial data, New-Order", 6.7, ["New-Order"], DATA,
               SERIAL_DATA),
    _bandwidth("recovery", "Taurus command ÷ Taurus data, New-Order", 7.7, ["New-Order"], COMMAND,
               DATA),
    _bandwidth("recovery", "Taurus command ÷ Silo-R, at best", 6.3, ALL, COMMAND, SILOR),
    _nvme("logging", "2pl", "Taurus data ÷ serial data", 9.9, DATA, SERIAL_DATA),
    _nvme("logging", "2pl", "Taurus command ÷ serial command", 2.9, COMMAND, SERIAL_COMMAND),
    _nvme("recovery", "2pl", "Taurus data ÷ serial data", 22.9, DATA, SERIAL_DATA),
    _nvme("recovery", "2pl", "Taurus command ÷ serial command", 75.6, COMMAND, SERIAL_COMMAND),
    _nvme("logging", "occ", "Taurus command ÷ Silo-R", 2.8, COMMAND, SILOR),
    _nvme("recovery", "occ", "Taurus command ÷ Silo-R", 9.7, COMMAND, SILOR),
    Claim("NVMe logging, Taurus command ÷ Plover, YCSB", 2.4, "nvme-logging-2pl", ["YCSB"],
          [COMMAND, PLOVER], cores=80),
    Claim("NVMe recovery, Taurus command ÷ Plover, New-Order", 2.4, "nvme-recovery-2pl",
          ["New-Order"], [COMMAND, PLOVER], cores=80),
    _hdd_commands("YCSB", 11.3),
    _hdd_commands("Payment", 7.1),
    _hdd_commands("New-Order", 17.5),
    Claim("Full mix, throughput that Taurus command logging costs", 11.7, "full-mix", ["Logging"],
          [COMMAND, "No logging"], Form.COST),
    Claim("Full mix recovery, Taurus command ÷ serial command", 12.8, "full-mix", ["Recovery"],
          [COMMAND, SERIAL_COMMAND], cores=80),
    Claim("LV time that SIMD saves, with the most logs", 89.5, "vectorization", [COMMAND],
          ["SIMD", "Scalar"], Form.COST),
    Claim("LV bytes per data record, at the best ρ", 3.5, "compression", ["Metadata"], [DATA],
          Form.LEAST),
    Claim("LV bytes per command record, at the best ρ", 9.1, "compression", ["Metadata"], [COMMAND],
          Form.LEAST),
]


def bandwidth_points(figures: Mapping[str, Figure]) -> list[Point]:
    """The points behind the claims that any machine can test. A sweep measures them first."""
    return [series.points[-1][1] for claim in CLAIMS if claim.by_bandwidth
            for _, case in claim.cases(figures) for series in case]
