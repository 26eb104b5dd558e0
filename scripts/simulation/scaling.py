"""How the main schemes scale on the paper's NVMe machine, and how much rests on its line costs."""

import re
import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from bench.programs import Report
from evaluation import units
from evaluation.launch import ROOT, say
from evaluation.machine import this_machine

from .lab import Lab, table

MACHINE = "paper-nvme"
VARIANTS = {
    "no logging": "no_wait-none",
    "serial command": "no_wait-serial-command",
    "Taurus command": "no_wait-taurus-command",
    "serial data": "no_wait-serial-data",
    "RAID-0 data": "no_wait-raid-data",
    "Taurus data": "no_wait-taurus-data",
    "Plover": "no_wait-plover-data",
    "Silo-R": "occ-silor-data",
    "RFA": "no_wait-rfa-data",
    "Poplar": "occ-poplar-data",
}
WORKLOAD = ("--rows", "4M")
POINT_BYTES = 8 * units.GIB
WORKERS = (1, 16, 32, 48, 80)
MOST_LOGS = 16
WORKER_SECONDS = 1
LINE_FACTORS = (0.5, 1, 2)

RATIOS = [("run", "Taurus command", other)
          for other in ("no logging", "serial command", "Plover", "Silo-R")]
RATIOS += [("run", "Taurus data", "serial data"), ("recover", "Taurus command", "serial command")]
RECOVERED = {scheme for command, *schemes in RATIOS if command == "recover" for scheme in schemes}


@dataclass(frozen=True)
class Point:
    scheme: str
    workers: int = WORKERS[-1]
    line_factor: float = 1


def _with_line_costs(folder: Path, factor: float) -> Path:
    text = (ROOT / f"simulator/machines/{MACHINE}.machine").read_text(encoding="utf-8")
    costs = re.findall(r"^((?:far-)?line-ns) = ([\d.]+)", text, re.MULTILINE)
    path = folder / "scaled.machine"
    path.write_text("".join([f"like = {MACHINE}\n",
                             *(f"{key} = {float(ns) * factor}\n" for key, ns in costs)]),
                    encoding="utf-8")
    return path


def _simulate(lab: Lab, point: Point) -> dict[str, Report]:
    folder, variant = Path(tempfile.mkdtemp(dir=lab.scratch)), VARIANTS[point.scheme]
    machine = _with_line_costs(folder, point.line_factor)
    reports = {"run": lab.rundb(
        variant, machine, "run", *WORKLOAD, "--contention", "--threads", point.workers,
        "--logs", min(point.workers, MOST_LOGS), "--seconds", WORKER_SECONDS / point.workers,
        folder=folder / "db")}
    if point.scheme in RECOVERED and point.workers == WORKERS[-1]:
        reports["recover"] = lab.rundb(variant, machine, "recover", "--threads", point.workers,
                                       folder=folder / "db")
    shutil.rmtree(folder)
    say(f"{point.scheme}, {units.plural(point.workers, 'worker')}, lines × {point.line_factor}")
    return reports


def _limits(report: Report) -> list[str]:
    worst = report["contention"][0]
    share = worst["waited_ns"] / 1e9 / report["seconds"] / report["threads"]
    return [f"{report['disk_bytes'] / report['seconds'] / 1e9:.2f}",
            f"{share:.0%} at `{worst['where']}`"]


def study(lab: Lab) -> list[str]:
    compared = dict.fromkeys(scheme for _, *schemes in RATIOS for scheme in schemes)
    points = [Point(scheme, workers) for scheme in VARIANTS for workers in WORKERS]
    points += [Point(scheme, line_factor=factor) for scheme in compared for factor in LINE_FACTORS
               if factor != 1]
    host = this_machine()
    with ThreadPoolExecutor(max(1, min(host.cores, host.memory // POINT_BYTES))) as pool:
        try:
            results = dict(zip(points, pool.map(lambda point: _simulate(lab, point), points)))
        finally:
            pool.shutdown(cancel_futures=True)

    def rate(command: str, point: Point) -> float:
        return float(results[point][command]["throughput"])

    def ratio(command: str, above: str, below: str, factor: float) -> str:
        return units.number(rate(command, Point(above, line_factor=factor))
                            / rate(command, Point(below, line_factor=factor)))

    curves = [[scheme, *(units.count(rate("run", Point(scheme, workers))) for workers in WORKERS),
               *_limits(results[Point(scheme)]["run"])] for scheme in VARIANTS]
    ratios = [[f"{'recovery, ' * (command == 'recover')}{above} ÷ {below}",
               *(ratio(command, above, below, factor) for factor in LINE_FACTORS)]
              for command, above, below in RATIOS]
    return [*table(["simulated transactions a second", "1 worker", *map(str, WORKERS[1:]),
                    f"GB/s to disk at {WORKERS[-1]}", "their longest wait"], curves), "",
            *table([f"simulated ratio at {WORKERS[-1]} threads", "line costs halved",
                    "as described", "doubled"], ratios)]
