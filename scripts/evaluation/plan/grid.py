"""The grid: twelve workloads on one simulated machine."""

from dataclasses import dataclass
from typing import Sequence

from evaluation.plan.points import flags
from evaluation.plan.variants import Variant

MACHINE = flags(machine="paper-nvme", threads=80, logs=16)
DEFAULT = Variant("no_wait-taurus-command")
UNLOGGED = Variant(f"{DEFAULT.cc}-none")
SERIAL = Variant(f"{DEFAULT.cc}-serial-{DEFAULT.log_type}")


@dataclass(frozen=True)
class Row:
    name: str
    title: str
    options: str
    ms: float


def _core(read_share: float) -> str:
    return (f"-p recordcount=500000 -p readproportion={read_share:g} "
            f"-p updateproportion={1 - read_share:g} -p requestdistribution=zipfian")


def _tpcc(warehouses: int, shrink: int, ms: float) -> Row:
    return Row(f"tpcc-{warehouses}", f"TPC-C, {warehouses} warehouses",
               f"--workload tpcc --warehouses {warehouses} --shrink {shrink}", ms)


# The steady window of a run of 4 ms holds one whole flush interval. A slow workload runs for
# longer, so as to commit enough. That costs little, since a worker that waits is quick to simulate.
ROWS = (Row("theta-0.6", "YCSB, θ = 0.6", "--theta 0.6", 4),
        Row("theta-0.9", "YCSB, θ = 0.9", "--theta 0.9", 4),
        Row("theta-0.99", "YCSB, θ = 0.99", "--theta 0.99", 4),
        Row("theta-1.2", "YCSB, θ = 1.2", "--theta 1.2", 6),
        Row("accesses-16", "YCSB, 16 accesses", "--accesses 16 --theta 0.8", 6),
        Row("ycsb-a", "YCSB A", _core(0.5), 4),
        Row("ycsb-b", "YCSB B", _core(0.95), 4),
        Row("smallbank", "SmallBank", "--workload smallbank", 4),
        Row("tatp", "TATP", "--workload tatp", 4),
        _tpcc(4, 5, 10), _tpcc(16, 10, 6), _tpcc(80, 25, 4))


def schemes_of(variants: Sequence[Variant]) -> list[str]:
    """By the names that --log takes, with no logging and Taurus first."""
    return sorted(dict.fromkeys(variant.log for variant in variants),
                  key=lambda log: (log != UNLOGGED.log, log != DEFAULT.log))
