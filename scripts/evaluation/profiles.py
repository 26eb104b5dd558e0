"""The scales at which the figures are measured."""

from dataclasses import dataclass, replace
from typing import Callable, Mapping, Sequence

from . import units
from .rigs import Rig
from .variants import Variant

_NVME_WORKERS = (16, 32, 48, 64, 80)
_HDD_WORKERS = (8, 16, 24, 32, 40, 48, 56)
PAPER_NVME = Rig("NVMe", _NVME_WORKERS, _NVME_WORKERS, rows=500 * units.MIB, warehouses=80,
                 logs=16, disks=8, mbps=2000, sync_us=100)
PAPER_HDD = Rig("HDD", _HDD_WORKERS, _HDD_WORKERS, rows=10 * units.MIB, warehouses=80,
                logs=8, disks=8, mbps=160, sync_us=4000)
_ROWS_PER_CORE = 100_000

_SCALING_RULE = (
    "Each core stands in for one of the paper's workers and gets that worker's share of the disks: "
    "an emulated disk has the paper's bandwidth × cores ÷ the paper's workers (80 on NVMe, 56 on "
    "HDD). YCSB has 100,000 rows a core, and TPC-C a warehouse for each worker. Serial and "
    "RAID-0 logs are replayed by one thread however many there are, so their recovery is measured "
    "once for the whole axis.")


@dataclass(frozen=True)
class Profile:
    name: str
    summary: str
    variants: tuple[Variant, ...]
    seconds: float
    repeats: int
    nvme: Rig
    hdd: Rig
    dram: Rig
    contended: Rig   # for the studies of contention and compression
    timed: Rig       # for the studies of where a worker's time goes
    vectorized: Rig  # for the study of SIMD
    thetas: tuple[float, ...]
    lengths: tuple[int, ...]
    log_counts: tuple[int, ...]
    rhos: tuple[int, ...]
    deltas: tuple[int, ...]
    in_flight: tuple[int, ...]


def _in_ram(rig: Rig) -> Rig:
    return replace(rig, medium="DRAM", place="ram", mbps=None)


def paper(variants: Sequence[Variant], cores: int, real_disks: Mapping[str, int]) -> Profile:
    def rig(model: Rig, place: str) -> Rig:
        disks = real_disks.get(place)
        return replace(model, place=place, disks=disks, mbps=None) if disks else model

    nvme, hdd = rig(PAPER_NVME, "nvme"), rig(PAPER_HDD, "hdd")
    return Profile(
        "paper", "The paper's own threads, tables and disks.", tuple(variants),
        seconds=5, repeats=3, nvme=nvme, hdd=hdd, dram=_in_ram(nvme), contended=hdd,
        timed=replace(nvme, rows=hdd.rows), vectorized=replace(nvme, rows=hdd.rows, workers=(64,)),
        thetas=(0, 0.2, 0.4, 0.6, 0.8, 0.9, 1, 1.2, 1.4, 1.6), lengths=(2, 20, 200, 2000),
        log_counts=(1, 2, 4, 8, 16, 32, 64), rhos=tuple(10 ** n for n in range(2, 10)),
        deltas=tuple(10 ** n for n in range(2, 9)), in_flight=(1, 4, 16, 64, 256, 1024, 4096))


def _scaled(model: Rig, cores: int) -> Rig:
    """_SCALING_RULE. It takes a worker for each disk to write to them all, whatever the cores."""
    cores = min(cores, model.workers[-1])
    most = max(cores, model.disks)
    mbps = float(f"{(model.mbps or 0) * cores / model.workers[-1]:.3g}")
    return replace(model, workers=tuple(sorted({1, min(cores, most // 2), most})),
                   replayers=tuple(sorted({1, cores})), rows=_ROWS_PER_CORE * cores,
                   warehouses=None, mbps=mbps, thinned=True)


def laptop(variants: Sequence[Variant], cores: int, real_disks: Mapping[str, int]) -> Profile:
    nvme = _scaled(PAPER_NVME, cores)
    # Where no device is studied, no worker need wait for a core, or for a slowed disk.
    timed = replace(nvme, workers=nvme.replayers, mbps=None)
    return Profile(
        "laptop", _SCALING_RULE, tuple(variants), seconds=1, repeats=2, nvme=nvme,
        hdd=_scaled(PAPER_HDD, cores), dram=_in_ram(timed), contended=nvme, timed=timed,
        vectorized=timed, thetas=(0.6, 1, 1.5), lengths=(2, 20, 200, 2000), log_counts=(4, 16, 64),
        rhos=(10 ** 3, 10 ** 5, 10 ** 7), deltas=(10 ** 4, 10 ** 7), in_flight=(4, 128))


def smoke(variants: Sequence[Variant], cores: int, real_disks: Mapping[str, int]) -> Profile:
    def tiny(rig: Rig) -> Rig:
        return replace(rig, workers=(2,), replayers=(2,), rows=20_000, warehouses=1, disks=2)

    full = laptop(variants, 2, real_disks)
    return replace(
        full, name="smoke", seconds=0.05, repeats=2,
        summary="A test of the scripts. Its runs are far too short for their numbers to mean much.",
        nvme=tiny(full.nvme), hdd=tiny(full.hdd), dram=tiny(full.dram),
        contended=tiny(full.contended), timed=tiny(full.timed), vectorized=tiny(full.vectorized),
        thetas=(0.6, 1.5), lengths=(2, 200), log_counts=(4, 64), rhos=(10 ** 3, 10 ** 7),
        in_flight=(16,))


PROFILES: dict[str, Callable[[Sequence[Variant], int, Mapping[str, int]], Profile]] = {
    "smoke": smoke, "laptop": laptop, "paper": paper}
