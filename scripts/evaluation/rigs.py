"""A rig is one of the paper's test beds, at some scale: its threads, tables and disks."""

from dataclasses import dataclass
from typing import Optional

from . import units
from .points import Point, Run, flags
from .variants import Variant

# What the paper's figures run.
WORKLOADS: dict[str, dict[str, object]] = {
    "YCSB": {"workload": "ycsb", "accesses": 2, "theta": 0.6},
    "Payment": {"workload": "tpcc", "mix": "payment=100"},
    "New-Order": {"workload": "tpcc", "mix": "new_order=100"},
    "Full mix": {"workload": "tpcc"},
}
_LARGEST_RING = 16 * units.MIB
_SMALLEST_RING = 256 * units.KIB


@dataclass(frozen=True)
class Rig:
    medium: str
    workers: tuple[int, ...]    # the axis of a logging figure
    replayers: tuple[int, ...]  # the axis of a recovery figure
    rows: int
    warehouses: Optional[int]   # None: one for each worker
    logs: int
    disks: int
    place: str = "scratch"
    mbps: Optional[float] = None  # of each emulated disk; None if the disks are real
    sync_us: int = 0
    thinned: bool = False  # a single stream's recovery is measured once for all thread counts

    def _logging(self, variant: Variant, logs: int) -> dict[str, object]:
        options: dict[str, object] = {}
        if variant.log != "serial":
            options["logs"] = min(logs, self.disks) if variant.log == "raid" else logs
        if variant.log_type == "data":
            options["payload"] = "row"
        if variant.log == "taurus":
            options.update(rho="off", delta="off")
        return options

    def _emulation(self, disks: int) -> dict[str, object]:
        if not self.mbps:
            return {}
        return {"device": f"{self.mbps:g},{self.sync_us}", "disks": disks}

    def _ring(self, variant: Variant, disks: int) -> Optional[int]:
        """About a tenth of a second of a disk, so that a run's last flush is a small part of it.

        RAID-0 feeds all its disks from one ring, and so gets as much as the others' rings together.
        """
        if not self.mbps:
            return None
        ring = min(_LARGEST_RING, max(_SMALLEST_RING, int(self.mbps * 1e5)))
        return 1 << ((ring * (disks if variant.log == "raid" else 1)).bit_length() - 1)

    def logging(self, variant: Variant, workload: str, workers: int = 0, **extra: object) -> Point:
        """A run, by the most workers unless told. A worker writes one log, so few use few disks."""
        workers = workers or self.workers[-1]
        options: dict[str, object] = {**WORKLOADS[workload], "threads": workers}
        if options["workload"] == "ycsb":
            options["rows"] = self.rows
        else:
            options["warehouses"] = self.warehouses or workers
        if not variant.logs:
            return Point(Run(variant, flags(**{**options, **extra})))
        logs = 1 if variant.log == "serial" else min(self.logs, workers)
        disks = min(self.disks, logs)
        options.update(self._logging(variant, logs), **self._emulation(disks),
                       log_buffer=self._ring(variant, disks))
        dirs = disks if self.place in ("nvme", "hdd") else 1
        return Point(Run(variant, flags(**{**options, **extra}), self.place, dirs))

    def recovery(self, written: Point, threads: int = 0, **extra: object) -> Point:
        variant = written.run.variant
        disks = 1 if variant.log == "serial" else min(self.disks, self.logs, self.workers[-1])
        if not threads or (self.thinned and variant.one_stream):
            threads = self.replayers[-1]
        options = flags(threads=threads, **self._emulation(disks), **extra)
        return Point(written.run, "recover", options)

    @property
    def storage(self) -> str:
        if self.mbps:
            return (f"{self.disks} emulated {self.medium} disks of {units.number(self.mbps)} MB/s "
                    f"and {units.latency(self.sync_us)} a sync")
        if self.place == "ram":
            return "logs in RAM, so not durable"
        if self.place == "scratch":
            return "the machine's own disk, unthrottled"
        return units.plural(self.disks, f"real {self.medium} disk")
