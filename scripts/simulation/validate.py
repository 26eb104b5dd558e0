"""Sets what the machine `host` predicts against what this host does.

The host of a virtual machine may move its CPUs at any time, and a cache line then takes several
times as long to go between them, or as short. So that time is probed around each real run, and the
run is simulated with the time that it had.
"""

import tempfile
import textwrap
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Mapping, NamedTuple, Optional, Sequence

from bench.programs import parse_json
from evaluation import units
from evaluation.launch import say
from evaluation.machine import this_machine

from . import calibrate
from .lab import Lab, Load, Machine, keys_of, table, with_keys

NONE, SERIAL, TAURUS, SILOR = "no logging", "serial command", "Taurus command", "Silo-R"
VARIANTS = {NONE: calibrate.VARIANT, SERIAL: "no_wait-serial-command",
            TAURUS: "no_wait-taurus-command", SILOR: "occ-silor-data"}

LARGE, CACHED, COUNTER = "YCSB, θ = 0.6", "YCSB, 64 rows", "contended counter"
WORKLOADS = {
    LARGE: calibrate.LARGE,
    "YCSB, θ = 0.99": calibrate.LARGE._replace(options=("--rows", "1M", "--theta", 0.99)),
    CACHED: calibrate.CACHED,
    "YCSB, 8 rows": calibrate.CACHED._replace(options=("--rows", 8, "--fields", 1)),
    "TPC-C, 4 warehouses": Load(("--workload", "tpcc", "--warehouses", 4, "--shrink", 4),
                                40_000, 6_000),
    "TPC-C, 1 warehouse": Load(("--workload", "tpcc", "--warehouses", 1), 40_000, 6_000),
}
WITH_SILOR = (LARGE, "TPC-C, 4 warehouses")  # it mostly tests the disk, and takes long
SILOR_SHARE = 3  # its real runs are so much shorter
COUNTER_STEPS = {f"{steps} own additions between": steps for steps in (0, 10, 100)}
ROUNDS = 3
TOLERANCE = 0.25
SAME_LINES = 1.5  # two probes that differ by less than this factor found the CPUs in one place
MOST_AT_ONCE = 2  # simulations, each of which may take 1.5 GiB
TEXT_WIDTH = 110


class Column(NamedTuple):
    threads: int
    replays: bool  # the logs of the run with two workers, which must come just before

    def __str__(self) -> str:
        what = "replay thread" if self.replays else "worker"
        return f"{self.threads} {what}{'s' * (self.threads > 1)}"


ONE, TWO, REPLAY_ONE, REPLAY_TWO = COLUMNS = [Column(threads, replays) for replays in (False, True)
                                              for threads in (1, 2)]


class Case(NamedTuple):
    workload: str
    variant: str
    column: Column


FITTED = (Case(CACHED, NONE, ONE), Case(LARGE, NONE, ONE))  # in the order of calibrate.FITTED


class Sample(NamedTuple):
    rate: float
    lines: str  # what the probe printed just before
    steady: bool = True  # whether it found the same afterwards

    @property
    def line_ns(self) -> float:
        return float(keys_of(self.lines)["line-ns"])

    def is_like(self, other: "Sample") -> bool:
        return 1 / SAME_LINES < self.line_ns / other.line_ns < SAME_LINES


def _cases(lab: Lab) -> list[Case]:
    cases = []
    for name in lab.chosen([*WORKLOADS, COUNTER]):
        variants = list(COUNTER_STEPS) if name == COUNTER else list(VARIANTS)
        cases += [Case(name, variant, column) for variant in variants for column in COLUMNS
                  if (variant != SILOR or name in WITH_SILOR)
                  and not (column.replays and (name == COUNTER or variant == NONE))]
    return [*(case for case in FITTED if case not in cases), *cases]


def _rate(lab: Lab, machine: Machine, case: Case) -> float:
    threads = case.column.threads
    if case.workload == COUNTER:
        steps = COUNTER_STEPS[case.variant]
        return float(parse_json(lab.output("counter-simulated", threads, steps, machine) if machine
                                else lab.output("counter", threads, steps))["throughput"])
    variant = VARIANTS[case.variant]
    if case.column.replays:
        return float(lab.rundb(variant, machine, "recover", "--threads", threads)["throughput"])
    load = WORKLOADS[case.workload]
    if case.variant == SILOR:
        load = load._replace(real_txns=load.real_txns // SILOR_SHARE)
    return lab.rate(variant, machine, load, threads)


def _measure(lab: Lab, cases: Sequence[Case]) -> dict[Case, Sample]:
    samples: dict[Case, list[Sample]] = {case: [] for case in cases}
    lines = lab.output("machine_probe", "lines")
    for number in range(1, ROUNDS + 1):
        say(f"round {number} of {ROUNDS} on the real machine")
        for case in cases:
            sample = Sample(_rate(lab, None, case), lines)
            lines = lab.output("machine_probe", "lines")
            samples[case].append(sample._replace(steady=sample.is_like(Sample(0, lines))))
    return {case: typical(each) for case, each in samples.items()}


def typical(samples: Sequence[Sample]) -> Sample:
    """The median rate of the rounds that had the most usual time for a line, and that time."""
    steady = sorted([sample for sample in samples if sample.steady] or samples,
                    key=lambda sample: sample.line_ns)
    middle = steady[len(steady) // 2]
    return middle._replace(rate=median(each.rate for each in steady if each.is_like(middle)))


def _simulate(lab: Lab, real: Mapping[Case, Sample]) -> dict[Case, float]:
    """The rows of the table run side by side, since the host's load changes no simulated figure."""
    host = lab.host_machine.read_text(encoding="utf-8")

    def row_rates(row: tuple[str, str]) -> dict[Case, float]:
        with tempfile.TemporaryDirectory(dir=lab.scratch) as scratch:
            own = replace(lab, scratch=Path(scratch))
            return {case: _rate(own, own.machine_file(with_keys(host, sample.lines)), case)
                    for case, sample in real.items() if case[:2] == row}

    with ThreadPoolExecutor(min(this_machine().cores, MOST_AT_ONCE)) as pool:
        rows = pool.map(row_rates, dict.fromkeys(case[:2] for case in real))
        return {case: rate for row in rows for case, rate in row.items()}


class Comparison(NamedTuple):
    real: float
    simulated: float

    @property
    def error(self) -> float:
        return self.simulated / self.real - 1

    @property
    def is_hit(self) -> bool:
        return abs(self.error) <= TOLERANCE

    @property
    def verdict(self) -> str:
        text = f"{round(100 * self.error):+d}%".replace("-", "−")
        return text if self.is_hit else f"**{text}**"


def _score(comparisons: Sequence[Comparison], what: str) -> str:
    return (f"{sum(each.is_hit for each in comparisons)} of the {len(comparisons)} {what} are "
            f"within {TOLERANCE:.0%}, and the misses are in bold.")


def _rates_table(rates: Mapping[Case, Comparison], line_ns: Mapping[Case, float]) -> list[str]:
    def cell(case: Case) -> str:
        if case not in rates:
            return ""
        rate = rates[case]
        return (f"{units.count(rate.real)} → {units.count(rate.simulated)}, "
                f"{'fitted' if case in FITTED else rate.verdict}")

    def line_cell(case: Case) -> str:
        return f"{line_ns[case]:.0f} ns" if case in line_ns else ""

    score = _score([rate for case, rate in rates.items() if case not in FITTED], "predictions")
    text = (f"Each cell has the rate a second as measured, the median of up to {ROUNDS} rounds, "
            "then as simulated, and the error. The last column has the time that a cache line "
            f"took to move during the runs with two workers. {score}")
    return [*textwrap.wrap(text, TEXT_WIDTH), "",
            *table(["workload", "variant", *map(str, COLUMNS), "a line"],
                   [[*row, *(cell(Case(*row, column)) for column in COLUMNS),
                     line_cell(Case(*row, TWO))]
                    for row in dict.fromkeys(case[:2] for case in rates)], 2)]


def _ratios_table(rates: Mapping[Case, Comparison]) -> list[str]:
    def ratio(over: Case, under: Case) -> Optional[Comparison]:
        if over == under or over not in rates or under not in rates:
            return None
        return Comparison(rates[over].real / rates[under].real,
                          rates[over].simulated / rates[under].simulated)

    def ratios(two: Case) -> list[Optional[Comparison]]:
        replay = two._replace(column=REPLAY_TWO)
        return [ratio(two, Case(LARGE, NONE, ONE)), ratio(two, two._replace(column=ONE)),
                ratio(two, two._replace(variant=NONE)),
                ratio(replay, replay._replace(variant=SERIAL))]

    rows = {case: ratios(case) for case in rates if case.column == TWO and case.workload != COUNTER}
    if not rows:
        return []
    score = _score([each for row in rows.values() for each in row if each], "ratios")
    text = ("The next table divides each rate with two threads by that of another case. The base "
            f"is one worker on {LARGE}, with no logging. {score}")
    return ["", *textwrap.wrap(text, TEXT_WIDTH), "",
            *table(["workload", "variant", "÷ the base", "÷ 1 worker", "÷ no logging",
                    "replay ÷ serial's"],
                   [[*case[:2], *(f"{each.real:.2f} → {each.simulated:.2f}, {each.verdict}"
                                  if each else "" for each in row)] for case, row in rows.items()],
                   2)]


def tables(real: Mapping[Case, Sample], simulated: Mapping[Case, float]) -> list[str]:
    rates = {case: Comparison(sample.rate, simulated[case]) for case, sample in real.items()}
    return [*_rates_table(rates, {case: sample.line_ns for case, sample in real.items()}),
            *_ratios_table(rates)]


def study(lab: Lab) -> list[str]:
    real = _measure(lab, _cases(lab))
    # A host's speed drifts, so the fit must be of the same minutes.
    calibrate.fit(lab, lab.host_machine.read_text(encoding="utf-8"),
                  [real[case].rate for case in FITTED])
    say("on the simulated machine")
    simulated = _simulate(lab, real)
    return [*textwrap.wrap(f"The host is {this_machine()}.", TEXT_WIDTH), "",
            *tables(real, simulated)]
