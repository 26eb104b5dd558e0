"""Simulating the settings of `make scaling`."""

from evaluation import units
from evaluation.machine import this_machine
from evaluation.messages import say
from evaluation.plan.machine_files import machine_path
from evaluation.plan.scaling import (MOST_LOGS, RECOVERED, RUN_BYTES, VARIANTS, WORKER_SECONDS,
                                     WORKERS, WORKLOAD, Setting, settings)
from evaluation.run.rundb import check_digest
from evaluation.run.side_by_side import side_by_side
from evaluation.run.studies.lab import Lab
from evaluation.sample import Json


def _simulate(lab: Lab, setting: Setting) -> dict[str, Json]:
    variant, workers = VARIANTS[setting.scheme], setting.workers
    machine = machine_path(setting.machine)
    with lab.apart() as own:
        reports = {"run": own.rundb(
            variant, machine, "run", *WORKLOAD, "--contention", "--threads", workers,
            "--logs", min(workers, MOST_LOGS), "--seconds", WORKER_SECONDS / workers)}
        if setting.scheme in RECOVERED and workers == WORKERS[-1]:
            reports["recover"] = own.rundb(variant, machine, "recover", "--threads", workers)
            check_digest(reports["run"], reports["recover"])
    say(f"{setting.scheme}, {units.plural(workers, 'worker')}, {setting.machine}")
    return reports


def simulate_scaling(lab: Lab) -> dict[Setting, dict[str, Json]]:
    """For each setting, what its run printed, and what its recovery did if it has one."""
    host = this_machine()
    return dict(side_by_side(lambda setting: (setting, _simulate(lab, setting)), settings(),
                             host.cores, host.memory, lambda setting: RUN_BYTES))
