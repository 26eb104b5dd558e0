"""The tables of `make scaling`."""

from typing import Mapping

from evaluation import units
from evaluation.draw.tables import Table
from evaluation.plan.scaling import MACHINES, RATIOS, VARIANTS, WORKERS, Setting
from evaluation.sample import Json


def _limits(report: Json) -> list[str]:
    worst = report["contention"][0]
    share = worst["waited_ns"] / 1e9 / report["seconds"] / report["threads"]
    return [f"{report['disk_bytes'] / report['seconds'] / 1e9:.2f}",
            f"{share:.0%} at `{worst['where']}`"]


def scaling_tables(results: Mapping[Setting, Mapping[str, Json]]) -> list[str]:
    def rate(command: str, setting: Setting) -> float:
        return float(results[setting][command]["throughput"])

    def ratio(command: str, above: str, below: str, machine: str) -> str:
        return units.number(rate(command, Setting(above, machine=machine))
                            / rate(command, Setting(below, machine=machine)))

    curves = Table.labelled(
        ["simulated transactions a second", "1 worker", *map(str, WORKERS[1:]),
         f"GB/s to disk at {WORKERS[-1]}", "their longest wait"],
        [[scheme, *(units.count(rate("run", Setting(scheme, workers))) for workers in WORKERS),
          *_limits(results[Setting(scheme)]["run"])] for scheme in VARIANTS])
    ratios = Table.labelled(
        [f"simulated ratio at {WORKERS[-1]} threads", *MACHINES],
        [[f"{'recovery, ' * (command == 'recover')}{above} ÷ {below}",
          *(ratio(command, above, below, machine) for machine in MACHINES.values())]
         for command, above, below in RATIOS])
    return [*curves.markdown(), "", *ratios.markdown()]
