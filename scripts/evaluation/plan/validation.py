"""The cases that `make validate` runs on this host and on its simulation."""

from typing import NamedTuple


class Load(NamedTuple):
    """A workload, and how many transactions each worker runs on either kind of machine."""
    options: tuple[object, ...]
    real_txns: int
    simulated_txns: int


NONE, SERIAL, TAURUS, SILOR = "no logging", "serial command", "Taurus command", "Silo-R"
VARIANTS = {NONE: "no_wait-none", SERIAL: "no_wait-serial-command",
            TAURUS: "no_wait-taurus-command", SILOR: "occ-silor-data"}

LARGE, CACHED, COUNTER = "YCSB, θ = 0.6", "YCSB, 64 rows", "contended counter"
_LARGE = Load(("--rows", "1M", "--theta", 0.6), 800_000, 100_000)
_CACHED = Load(("--rows", 64, "--fields", 1), 1_200_000, 100_000)
WORKLOADS = {
    LARGE: _LARGE,
    "YCSB, θ = 0.99": _LARGE._replace(options=("--rows", "1M", "--theta", 0.99)),
    CACHED: _CACHED,
    "YCSB, 8 rows": _CACHED._replace(options=("--rows", 8, "--fields", 1)),
    "TPC-C, 4 warehouses": Load(("--workload", "tpcc", "--warehouses", 4, "--shrink", 4),
                                40_000, 6_000),
    "TPC-C, 1 warehouse": Load(("--workload", "tpcc", "--warehouses", 1), 40_000, 6_000),
}
WITH_SILOR = (LARGE, "TPC-C, 4 warehouses")  # it mostly tests the disk, and takes long
SILOR_SHARE = 3  # its real runs are so much shorter
COUNTER_STEPS = {f"{steps} own additions between": steps for steps in (0, 10, 100)}
ROUNDS = 3


class Step(NamedTuple):
    threads: int
    replays: bool  # the logs of the run with two workers, which must come just before

    def __str__(self) -> str:
        what = "replay thread" if self.replays else "worker"
        return f"{self.threads} {what}{'s' * (self.threads > 1)}"


ONE, TWO, REPLAY_ONE, REPLAY_TWO = STEPS = [Step(threads, replays) for replays in (False, True)
                                            for threads in (1, 2)]


class Case(NamedTuple):
    workload: str
    variant: str
    step: Step


FITTED = (Case(CACHED, NONE, ONE), Case(LARGE, NONE, ONE))  # in the order of calibration's fits
