"""Describes this host as a machine. Only the time of a step is fitted, to one run of the engine."""

import re
from statistics import median

from bench.programs import Failed, parse_json
from evaluation.launch import say
from evaluation.machine import this_machine

from .lab import Lab

VARIANT = "no_wait-none"
WORKLOAD = ("--threads", 1, "--rows", "1M", "--theta", 0.6)
ROUNDS = 5
SIMULATED_SECONDS = 0.1
FITS = 3

# No program here measures how much hardware threads slow each other.
ASSUMED = "shared-core-speed = 0.63\ndisks = 1\n"


def _measured(lab: Lab) -> str:
    disk = parse_json(lab.output("ceilings", "disk", lab.scratch / "disk", 2))
    return (f"# {this_machine()}, as `make calibrate` measured it.\n"
            f"{lab.output('machine_probe')}"
            f"disk = {disk['bytes_per_s'] / 1e6:.0f},{disk['sync_us']:.0f},"
            f"{disk['read_bytes_per_s'] / 1e6:.0f}\n{ASSUMED}")


def _simulated_ns(lab: Lab, measured: str, step_ns: float) -> float:
    trial = lab.scratch / "trial.machine"
    trial.write_text(f"{measured}step-ns = {step_ns:.3f}\n", encoding="utf-8")
    report = lab.rundb(VARIANT, trial, "run", *WORKLOAD, "--seconds", SIMULATED_SECONDS)
    return 1e9 / float(report["throughput"])


def _fit_step(lab: Lab, measured: str, real_ns: float) -> float:
    """By the secant method: a transaction's time is nearly linear in the step's."""
    points = [(step, _simulated_ns(lab, measured, step)) for step in (0.1, 0.4)]
    for _ in range(FITS):
        (step0, ns0), (step1, ns1) = points[-2:]
        if ns1 == ns0 or abs(ns1 - real_ns) < real_ns / 100:
            break
        step = step1 + (real_ns - ns1) * (step1 - step0) / (ns1 - ns0)
        if step < 0.001:
            raise Failed("the engine ran faster than this host's memory seemed to allow; "
                         "try again when the host is quiet")
        points.append((step, _simulated_ns(lab, measured, step)))
    return points[-1][0]


def fit(lab: Lab, measured: str, real_rate: float) -> None:
    """Writes the host's file: what was measured, and the step that gives that rate."""
    measured = re.sub(r"^step-ns.*\n", "", measured, flags=re.MULTILINE)
    step_ns = _fit_step(lab, measured, 1e9 / real_rate)
    lab.host_machine.write_text(f"{measured}step-ns = {step_ns:.3f}\n", encoding="utf-8")
    say(f"wrote {lab.host_machine}")


def study(lab: Lab) -> list[str]:
    say("measuring this host, which should be quiet meanwhile")
    measured = _measured(lab)
    real = median(lab.rundb(VARIANT, None, "run", *WORKLOAD, "--seconds", 1)["throughput"]
                  for _ in range(ROUNDS))
    fit(lab, measured, real)
    return []
