"""Sets what the machine `host` predicts against what this host does.

The host of a virtual machine may move its CPUs at any time, and a cache line then takes several
times as long to go between them, or as short. So that time is probed around each real run, and the
run is simulated with the time that it had.
"""

from typing import Mapping, Sequence

from evaluation.judge.validation import Probed, typical
from evaluation.machine import this_machine
from evaluation.messages import say
from evaluation.plan.machine_files import with_keys
from evaluation.plan.validation import (COUNTER, COUNTER_STEPS, FITTED, NONE, ROUNDS, SILOR,
                                        SILOR_SHARE, STEPS, VARIANTS, WITH_SILOR, WORKLOADS, Case)
from evaluation.run.programs import parse_json
from evaluation.run.side_by_side import side_by_side
from evaluation.run.studies.calibrate import fit
from evaluation.run.studies.lab import Lab, MachineName

_MOST_AT_ONCE = 2  # simulations, each of which may take 1.5 GiB


def _is_wanted(case: Case) -> bool:
    if case.variant == SILOR and case.workload not in WITH_SILOR:
        return False
    has_logs = case.workload != COUNTER and case.variant != NONE
    return has_logs or not case.step.replays


def _cases(lab: Lab) -> list[Case]:
    cases = []
    for name in lab.chosen([*WORKLOADS, COUNTER]):
        variants = list(COUNTER_STEPS) if name == COUNTER else list(VARIANTS)
        every = [Case(name, variant, step) for variant in variants for step in STEPS]
        cases += [case for case in every if _is_wanted(case)]
    return [*(case for case in FITTED if case not in cases), *cases]


def _rate(lab: Lab, machine: MachineName, case: Case) -> float:
    threads = case.step.threads
    if case.workload == COUNTER:
        steps = COUNTER_STEPS[case.variant]
        return float(parse_json(lab.output("counter-simulated", threads, steps, machine) if machine
                                else lab.output("counter", threads, steps))["throughput"])
    variant = VARIANTS[case.variant]
    if case.step.replays:
        return float(lab.rundb(variant, machine, "recover", "--threads", threads)["throughput"])
    load = WORKLOADS[case.workload]
    if case.variant == SILOR:
        load = load._replace(real_txns=load.real_txns // SILOR_SHARE)
    return lab.rate(variant, machine, load, threads)


def _measure(lab: Lab, cases: Sequence[Case]) -> dict[Case, Probed]:
    samples: dict[Case, list[Probed]] = {case: [] for case in cases}
    lines = lab.output("machine_probe", "lines")
    for number in range(1, ROUNDS + 1):
        say(f"round {number} of {ROUNDS} on the real machine")
        for case in cases:
            sample = Probed(_rate(lab, None, case), lines)
            lines = lab.output("machine_probe", "lines")
            samples[case].append(sample._replace(steady=sample.is_like(Probed(0, lines))))
    return {case: typical(each) for case, each in samples.items()}


def _simulate(lab: Lab, real: Mapping[Case, Probed]) -> dict[Case, float]:
    """The rows of the table run side by side, since the host's load changes no simulated figure."""
    host = lab.host_machine.read_text(encoding="utf-8")

    def row_rates(row: tuple[str, str]) -> dict[Case, float]:
        with lab.apart() as own:
            return {case: _rate(own, own.machine_file(with_keys(host, sample.lines)), case)
                    for case, sample in real.items() if case[:2] == row}

    rows = list(dict.fromkeys(case[:2] for case in real))
    done = side_by_side(row_rates, rows, min(this_machine().cores, _MOST_AT_ONCE))
    return {case: rate for rates in done for case, rate in rates.items()}


def validate(lab: Lab) -> tuple[dict[Case, Probed], dict[Case, float]]:
    """Each case's real rate, and its simulated one."""
    real = _measure(lab, _cases(lab))
    # A host's speed drifts, so the fit must be of the same minutes.
    fit(lab, lab.host_machine.read_text(encoding="utf-8"), [real[case].rate for case in FITTED])
    say("on the simulated machine")
    return real, _simulate(lab, real)
