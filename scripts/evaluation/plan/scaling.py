"""What `make scaling` simulates: the main schemes on the paper's NVMe machine, and on its twins."""

from dataclasses import dataclass

from evaluation import units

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
RUN_BYTES = 8 * units.GIB
WORKERS = (1, 16, 32, 48, 80)
MOST_LOGS = 16
WORKER_SECONDS = 1
MACHINES = {"line costs halved": f"{MACHINE}-halved", "as described": MACHINE,
            "doubled": f"{MACHINE}-doubled"}

RATIOS = [("run", "Taurus command", other)
          for other in ("no logging", "serial command", "Plover", "Silo-R")]
RATIOS += [("run", "Taurus data", "serial data"), ("recover", "Taurus command", "serial command")]
RECOVERED = {scheme for command, *schemes in RATIOS if command == "recover" for scheme in schemes}


@dataclass(frozen=True)
class Setting:
    scheme: str
    workers: int = WORKERS[-1]
    machine: str = MACHINE


def settings() -> list[Setting]:
    """Each scheme with ever more workers, and the schemes that the ratios name on each twin."""
    curves = [Setting(scheme, workers) for scheme in VARIANTS for workers in WORKERS]
    compared = [Setting(scheme, machine=machine) for _, *schemes in RATIOS for scheme in schemes
                for machine in MACHINES.values()]
    return list(dict.fromkeys([*curves, *compared]))
