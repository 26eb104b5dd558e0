"""
The runs that the targets share.

A figure is named CASE:KEY, or CASE/STEP:KEY if it comes from a later step on the case's logs.
"""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Callable, Optional, Protocol, Sequence

from evaluation.machine import this_machine
from evaluation.scratch import log_directories
from evaluation.units import GIB, KIB

from .programs import (Failed, Figures, Report, Setup, Unavailable, call, disk_use, numbers_in,
                       parse_json, peer_figures)

RUN = ""  # the step that every case has
Steps = dict[str, Figures]


@dataclass(frozen=True)
class Turn:
    """One case's turn in a round."""
    setup: Setup
    parent: Path  # of its files
    steps: Sequence[str]  # those after the run that some target needs
    figure: Callable[[str], float]  # of another case in this round


class Case(Protocol):
    def measure(self, turn: Turn) -> Steps: ...


def _with_quotients(figures: Figures) -> Figures:
    for name, above, below in (("bytes_per_txn", "log_bytes", "committed"),
                               ("lv_bytes_per_record", "lv_bytes", "records"),
                               ("log_bytes_per_s", "log_bytes", "seconds"),
                               ("disk_bytes_per_s", "disk_bytes", "seconds"),
                               ("replay_bytes_per_s", "replay_bytes", "replay_seconds")):
        if above in figures and figures.get(below):
            figures[name] = figures[above] / figures[below]
    if "replay_seconds" in figures:
        figures["recovery_seconds"] = figures["load_seconds"] + figures["replay_seconds"]
    return figures


DEVICE_MBPS = 100
_DEVICE = f"--device {DEVICE_MBPS},0"

STEPS = {
    "one": "recover --threads 1",
    "two": "recover --threads 2",
    "parallel": "recover --threads 2 --replay parallel",
    "serial": "recover --threads 2 --replay serial",
    "throttled": f"recover --threads 1 {_DEVICE}",
    "inspect": "inspect",
}


@dataclass(frozen=True)
class Ours:
    options: str = ""
    variant: str = "no_wait-taurus-command"
    threads: int = 1
    logs: int = 1
    length: float = 1  # in units of --seconds
    cpus: Optional[int] = None
    gib: int = 2  # the memory that it needs
    half_of: Optional[str] = None  # offer half of this figure as the rate
    checkpoints: Optional[float] = None  # their interval, in units of --seconds

    def command(self, turn: Turn) -> list[object]:
        words: list[object] = ["run", "--threads", self.threads, *self.options.split(),
                               "--seconds", f"{self.length * turn.setup.seconds:f}"]
        if not self.variant.endswith("-none"):
            words += ["--logs", self.logs]
        if self.half_of:
            words += ["--rate", round(turn.figure(self.half_of) / 2)]
        if self.checkpoints:
            words += ["--checkpoint-every", f"{self.checkpoints * turn.setup.seconds:f}"]
        return words

    def run(self, turn: Turn, folder: Path) -> Report:
        if self.gib * GIB > this_machine().memory:
            raise Unavailable(f"needs {self.gib} GiB")
        sizes = [0]
        watch = (lambda: sizes.append(disk_use(folder))) if self.checkpoints else None
        command = [self._binary(turn), *self.command(turn), "--json", "--dir", folder]
        ran = parse_json(call(command, turn.setup, cpus=self.cpus, watch=watch))
        return {**ran, "peak_disk_bytes": max(sizes)} if watch else ran

    def follow(self, turn: Turn, folder: Path, ran: Report) -> Steps:
        """Takes the later steps on a run's logs."""
        reports = {RUN: ran}
        for step in turn.steps:
            command = [self._binary(turn), *STEPS[step].split(), "--json", "--dir", folder]
            reports[step] = parse_json(call(command, turn.setup))
            if step != "inspect" and reports[step]["digest"] != ran["digest"]:
                raise Failed(f"{self.variant}: {STEPS[step]} gave another digest than the run")
        return {step: _with_quotients(numbers_in(report)) for step, report in reports.items()}

    def measure(self, turn: Turn) -> Steps:
        with log_directories([turn.parent]) as (folder,):
            return self.follow(turn, folder, self.run(turn, folder))

    def _binary(self, turn: Turn) -> Path:
        return turn.setup.bin / f"rundb-{self.variant}"


@dataclass(frozen=True)
class Rehearsed:
    """
    The second of two equal runs.

    A virtual machine's host may take free pages back, and is slow to provide them again. Without a
    rehearsal, only a small case would find all the pages it needs freshly freed.
    """
    base: Ours

    def measure(self, turn: Turn) -> Steps:
        self.base.measure(turn)
        return self.base.measure(turn)


@dataclass(frozen=True)
class BestRho:
    """Of several runs, the one with the fewest LV bytes per record."""
    base: Ours
    rhos: Sequence[int]

    def measure(self, turn: Turn) -> Steps:
        with log_directories([turn.parent] * len(self.rhos)) as folders:
            runs = []
            for rho, folder in zip(self.rhos, folders):
                case = replace(self.base, options=f"{self.base.options} --rho {rho}")
                runs.append((folder, {**case.run(turn, folder), "rho": rho}))
            best = min(runs, key=lambda run: float(run[1]["lv_bytes"] / max(run[1]["records"], 1)))
            return self.base.follow(turn, *best)


@dataclass(frozen=True)
class SlowestRecovery:
    """Of runs that end at different points between two checkpoints, the slowest to recover."""
    base: Ours
    interval: float

    def measure(self, turn: Turn) -> Steps:
        runs = (replace(self.base, checkpoints=self.interval,
                        length=self.base.length + quarter * self.interval / 4).measure(turn)
                for quarter in range(4))
        return max(runs, key=lambda steps: steps["one"]["recovery_seconds"])


@dataclass(frozen=True)
class Peer:
    binary: str
    flags: str
    txns: int  # about a second's. No fewer, since its recovery drops up to 10 MiB of the log

    def measure(self, turn: Turn) -> Steps:
        peer = turn.setup.peer
        if peer is None or not (peer / self.binary).exists():
            raise Unavailable(f"needs the peer's {self.binary}")
        command = [peer / self.binary, "-t1", "-Ln1", *self.flags.split(),
                   f"-Gx{round(self.txns * max(turn.setup.seconds, 1))}"]
        with log_directories([turn.parent]) as (folder,):
            # It reads its schemas from ./benchmarks, and writes its logs in . or ./logs.
            (folder / "logs").mkdir(parents=True)
            (folder / "benchmarks").symlink_to(peer / "benchmarks")
            return {step: _with_quotients(peer_figures(
                        call([*command, f"-Lr{int(step != RUN)}"], turn.setup, cwd=folder)))
                    for step in (RUN, *turn.steps)}


@dataclass(frozen=True)
class Ceiling:
    program: str
    arguments: str = ""  # may name {file} and {seconds}

    def measure(self, turn: Turn) -> Steps:
        with log_directories([turn.parent]) as (file,):
            words = (word.format(file=file, seconds=turn.setup.seconds)
                     for word in self.arguments.split())
            command = [turn.setup.bin / self.program, *words]
            return {RUN: numbers_in(parse_json(call(command, turn.setup)))}


_PEER_YCSB = "-s1000000 -R2 -z0.6 -r0.5"
_TPCC = "--workload tpcc --warehouses 4"
_PAYMENT, _NEW_ORDER = f"{_TPCC} --mix payment=100", f"{_TPCC} --mix new_order=100"
_ROWS, _CHECKSUMS = "--payload row", "--write-checksums on"
_NONE, _DATA, _MVCC = "no_wait-none", "no_wait-taurus-data", "mvcc-taurus-command"
_SMALL = "--rows 100K"
_SMALL_FILES = "--rows 50K --segment-bytes 4M"  # so that the short run too drops some log files
_SHORT, _LONG = 0.4, 4
_LV_COMMAND = Ours("--accesses 16", threads=8, logs=8, length=_SHORT)
_LV_DATA = replace(_LV_COMMAND, options=f"--accesses 16 {_ROWS}", variant=_DATA)
THETAS = {"0": "theta-0", "0.6": "two", "0.99": "theta-0.99", "1.5": "theta-1.5"}

# In the order of running, so that cases which are compared are close in time.
CASES: dict[str, Case] = {
    "loop": Ceiling("ceilings", "loop 1M {seconds:f}"),
    "peer-ycsb": Peer("rundb_LC_YCSB_NOWAIT", _PEER_YCSB, 300000),
    "ycsb-none": Ours(variant=_NONE),
    "ycsb": Ours(),
    "ycsb-checksums": Ours(_CHECKSUMS),
    "ycsb-mvcc": Ours(variant=_MVCC),
    "two": Ours(threads=2, logs=2, cpus=2),
    "sixteen": Ours(threads=16, logs=2, cpus=2),
    "half-load": Ours(half_of="ycsb:throughput"),
    "disk": Ceiling("ceilings", "disk {file} {seconds:f}"),
    "ycsb-data": Ours(_ROWS, _DATA),
    "peer-ycsb-data": Peer("rundb_LD_YCSB_NOWAIT", _PEER_YCSB, 300000),
    "ycsb-silor": Ours(variant="occ-silor-data"),
    "peer-ycsb-silor": Peer("rundb_BD_YCSB_SILO", _PEER_YCSB, 300000),
    "ycsb-occ": Ours(variant="occ-taurus-command"),
    "peer-ycsb-occ": Peer("rundb_LC_YCSB_SILO", _PEER_YCSB, 300000),
    "payment-none": Ours(_PAYMENT, _NONE),
    "payment": Ours(_PAYMENT),
    "peer-payment": Peer("rundb_LC_TPCC_NOWAIT", "-n4 -Tm1", 450000),
    "new-order-none": Ours(_NEW_ORDER, _NONE),
    "new-order": Ours(_NEW_ORDER),
    "peer-new-order": Peer("rundb_LC_TPCC_NOWAIT", "-n4 -Tm0", 70000),
    "mix-none": Ours(_TPCC, _NONE),
    "mix": Ours(_TPCC),
    "mix-checksums": Ours(f"{_TPCC} {_CHECKSUMS}"),
    "mix-mvcc": Ours(_TPCC, _MVCC),
    "mix-4": Rehearsed(Ours(_TPCC)),
    "mix-40": Rehearsed(Ours("--workload tpcc --warehouses 40", gib=8)),
    "ycsb-1M": Rehearsed(Ours()),
    "ycsb-10M": Rehearsed(Ours("--rows 10M", gib=13)),
    "lv": Ceiling("lv_speed"),
    **{case: Ours(f"--theta {theta}", threads=2, logs=2, length=_SHORT)
       for theta, case in THETAS.items() if case != "two"},
    "short": Ours(_SMALL, length=_SHORT),
    "long": Ours(_SMALL, length=_LONG),
    "short-checkpoints": Ours(_SMALL_FILES, length=2 * _SHORT, checkpoints=0.2),
    "long-checkpoints": Ours(_SMALL_FILES, length=2 * _LONG, checkpoints=0.2),
    "short-restart": SlowestRecovery(Ours(_SMALL_FILES, length=_SHORT), 0.1),
    "long-restart": SlowestRecovery(Ours(_SMALL_FILES, length=_LONG), 0.1),
    "ycsb-checkpoints": Ours(length=2, checkpoints=0.5),
    "short-mvcc": Ours(_SMALL, _MVCC, threads=2, logs=2, length=_SHORT),
    "long-mvcc": Ours(_SMALL, _MVCC, threads=2, logs=2, length=_LONG),
    "default-rho-data": _LV_DATA,
    "best-rho-data": BestRho(_LV_DATA, (128 * KIB, 512 * KIB, 2048 * KIB)),
    "default-rho-command": _LV_COMMAND,
    "best-rho-command": BestRho(_LV_COMMAND, (4 * KIB, 16 * KIB, 128 * KIB)),
    "few-in-flight": replace(_LV_DATA, options=f"{_LV_DATA.options} --in-flight 16"),
    "logs-2-two": Ours("--log-buffer 256K", threads=2, logs=2),
    "logs-64-two": Ours("--log-buffer 256K", threads=2, logs=64),
    "logs-2": Ours("--log-buffer 256K", threads=64, logs=2),
    "logs-64": Ours("--log-buffer 256K", threads=64, logs=64),
    "throttled": Ours(f"{_SMALL} {_ROWS} {_DEVICE}", _DATA),
}
