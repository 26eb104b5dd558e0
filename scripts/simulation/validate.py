"""Sets what the machine `host` predicts against what this host does."""

from collections import defaultdict
from statistics import median
from typing import Iterator

from bench.programs import parse_json
from evaluation import units
from evaluation.launch import say
from evaluation.machine import this_machine

from .calibrate import fit
from .lab import Lab, Machine, table

VARIANTS = {"no logging": "no_wait-none", "serial command": "no_wait-serial-command",
            "Taurus command": "no_wait-taurus-command", "Silo-R": "occ-silor-data"}

# Each with the transactions that a worker runs on the real machine, for about half a second.
WORKLOADS = {
    "YCSB, θ = 0.6": (("--rows", "1M", "--theta", 0.6), 2_000_000),
    "YCSB, θ = 0.99": (("--rows", "1M", "--theta", 0.99), 2_000_000),
    "TPC-C": (("--workload", "tpcc", "--warehouses", 4), 150_000),
}
COUNTER = "contended counter"
COUNTER_STEPS = (0, 10, 100)
SIMULATED_SHARE = 5  # a simulated run is so much shorter
THREADS = (1, 2)
ROUNDS = 3
TOLERANCE = 0.25

Case = tuple[str, str]  # a row of the table
Rates = dict[tuple[Case, str], float]  # by row and column
COLUMNS = [f"{count} {what}{'s' * (count > 1)}" for what in ("worker", "replay thread")
           for count in THREADS]
FITTED = ((next(iter(WORKLOADS)), next(iter(VARIANTS))), COLUMNS[0])  # as `make calibrate` runs it


def _engine(lab: Lab, machine: Machine, case: Case) -> Iterator[tuple[str, float]]:
    """Replay takes the logs of the run with two workers."""
    (options, txns), variant = WORKLOADS[case[0]], VARIANTS[case[1]]
    for threads, column in zip(THREADS, COLUMNS):
        count = threads * txns // (SIMULATED_SHARE if machine else 1)
        yield column, lab.rundb(variant, machine, "run", *options, "--threads", threads,
                                "--txns", count)["throughput"]
    for threads, column in zip(THREADS, COLUMNS[len(THREADS):]):
        if not variant.endswith("-none"):
            yield column, lab.rundb(variant, machine, "recover", "--threads", threads)["throughput"]


def _counter(lab: Lab, machine: Machine, steps: int) -> Iterator[tuple[str, float]]:
    for threads, column in zip(THREADS, COLUMNS):
        output = (lab.output("counter-simulated", threads, steps, machine) if machine
                  else lab.output("counter", threads, steps))
        yield column, parse_json(output)["throughput"]


def _round(lab: Lab, machine: Machine) -> Rates:
    rates: Rates = {}
    for name in lab.chosen([*WORKLOADS, COUNTER]):
        cases = ({(name, f"{steps} own additions between"): _counter(lab, machine, steps)
                  for steps in COUNTER_STEPS} if name == COUNTER else
                 {(name, scheme): _engine(lab, machine, (name, scheme)) for scheme in VARIANTS})
        rates.update({(case, column): rate for case, results in cases.items()
                      for column, rate in results})
    return rates


def study(lab: Lab) -> list[str]:
    real = defaultdict(list)
    for number in range(1, ROUNDS + 1):
        say(f"round {number} of {ROUNDS} on the real machine")
        for key, rate in _round(lab, None).items():
            real[key].append(rate)
    if FITTED in real:  # a host's speed drifts, so the fit must be of the same minutes
        fit(lab, lab.host_machine.read_text(encoding="utf-8"), median(real[FITTED]))
    say("on the simulated machine")
    simulated = _round(lab, lab.host_machine)
    errors = {key: simulated[key] / median(rates) - 1 for key, rates in real.items()}

    def cell(key: tuple[Case, str]) -> str:
        if key not in errors:
            return ""
        error = f"{errors[key]:+.0%}".replace("-", "−")
        error = "fitted" if key == FITTED else error
        error = f"**{error}**" if abs(errors[key]) > TOLERANCE else error
        return f"{units.count(median(real[key]))} → {units.count(simulated[key])}, {error}"

    hits = [abs(error) <= TOLERANCE for key, error in errors.items() if key != FITTED]
    cases = dict.fromkeys(case for case, _ in errors)
    return [f"{this_machine()}. Each cell has the rate a second as measured (the median of "
            f"{ROUNDS} rounds), then as simulated, and the error. {sum(hits)} of {len(hits)} "
            f"predictions are within {TOLERANCE:.0%}; the misses are in bold.", "",
            *table(["workload", "variant", *COLUMNS],
                   [[*case, *(cell((case, column)) for column in COLUMNS)] for case in cases], 2)]
