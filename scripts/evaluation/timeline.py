"""Recording each scheme through a checkpoint, a crash and the restart: the figure `timeline`."""

import json
import shlex
import shutil
import signal
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Optional, Sequence

from . import units
from .launch import FAILED, UsageError, require_matplotlib, say
from .points import flags
from .rundb import Rundb
from .scratch import log_directories
from .store import Json, Sample
from .variants import Variant, each_scheme

NAME, TITLE = "timeline", "Through a checkpoint, a crash and the restart"
_CRASH, _AFTER = 1.9, 0.6  # in checkpoint periods: just before the second, and the restarted run
_SAMPLES_IN_A_PERIOD = 16
_TIMEOUT_SECONDS = 1800


@dataclass(frozen=True)
class Scenario:
    """The tables are small enough for one busy disk to finish the checkpoint before the crash."""

    workers: int
    disks: int
    rows: int
    period: float  # the seconds before the checkpoint
    ring: int      # of each log: small, so that a flush is shorter than a sample
    device: Optional[str] = None
    machine: Optional[str] = None

    @property
    def sample_seconds(self) -> float:
        return self.period / _SAMPLES_IN_A_PERIOD

    def commands(self, variant: Variant, dirs: Sequence[Path]) -> tuple[list[str], list[str]]:
        """The run that crashes, and the restart."""
        sample_ms = 1000 * self.sample_seconds
        shared = ["run", *variant.flags, *(f"--dir={path}" for path in dirs), *flags(
            machine=self.machine, device=self.device, threads=self.workers, sample_ms=sample_ms,
            log_buffer=self.ring * (self.disks if variant.striped else 1))]
        first = flags(rows=self.rows, logs=None if variant.log == "serial" else self.disks,
                      checkpoint_every=self.period, seconds=round(_CRASH * self.period, 9))
        return ([*shared, *first, "--crash"],
                [*shared, "--resume", *flags(seconds=round(_AFTER * self.period, 9)), "--json"])

    def __str__(self) -> str:
        disks = (f"disks of the simulated {self.machine}" if self.machine
                 else f"emulated disks of {self.device.partition(',')[0]} MB/s" if self.device
                 else "real disks")
        return (f"YCSB on {self.rows:,} rows, {self.workers} workers flat out, {self.disks} "
                f"{disks} (serial logging has one)")


def scenario_for(profile: str, cores: int, real_disks: int) -> Scenario:
    few = max(2, min(cores, 8))
    return {
        "smoke": Scenario(2, 2, 1000, 0.1, 256 * units.KIB, "200,100"),
        "laptop": Scenario(few, few, 25_000, 2, units.MIB, "50,100"),
        "simulated": Scenario(8, 8, 50_000, 0.096, 4 * units.MIB, machine="paper-nvme"),
        "paper": Scenario(56, real_disks or 8, 1_000_000, 16, 16 * units.MIB,
                          None if real_disks else "160,4000"),
    }[profile]


@dataclass
class Recording:
    """One scheme's two commands, and the lines of their timelines."""

    variant: str
    scenario: Scenario
    samples: list[Sample] = field(default_factory=list)
    timelines: list[list[Json]] = field(default_factory=list)
    error: Optional[str] = None

    def save(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{self.variant}.json").write_text(json.dumps(asdict(self)) + "\n")

    @classmethod
    def load(cls, path: Path) -> Optional["Recording"]:
        """A file that a crash left unreadable counts as not measured."""
        try:
            stored = json.loads(path.read_text())
            stored.update(scenario=Scenario(**stored["scenario"]),
                          samples=[Sample(**sample) for sample in stored["samples"]])
            return cls(**stored)
        except (FileNotFoundError, ValueError, TypeError, KeyError, AttributeError):
            return None


def record(rundb: Rundb, scenario: Scenario, variant: Variant,
           parents: Sequence[Path]) -> Recording:
    recording = Recording(variant.name, scenario)
    with log_directories(parents) as dirs:
        for command, last in zip(scenario.commands(variant, dirs), ("crash", "end")):
            path = dirs[0].with_name(f"until-{last}.jsonl")
            sample = rundb.blank([*command, f"--timeline={path}"])
            rundb.call(sample, _TIMEOUT_SECONDS)
            text = path.read_text() if path.exists() else ""
            lines = [json.loads(line) for line in text.split("\n")[:-1]]
            recording.samples.append(sample)
            recording.timelines.append(lines)
            status = -signal.SIGKILL if last == "crash" else 0
            if sample.status != status or not lines or lines[-1].get("event") != last:
                recording.error = sample.error or f"the timeline lacks the event '{last}'"
                break
            sample.status, sample.error = 0, None
    return recording


def _measure(args: Namespace, rundb: Rundb, variants: Sequence[Variant], folder: Path) -> None:
    cores = (args.machine or rundb.machine).cores
    scenario = scenario_for(args.profile, cores, len(args.hdd_dir))
    parents = args.hdd_dir or [args.dir or args.results]
    stored = {} if args.fresh else {v: Recording.load(folder / f"{v.name}.json") for v in variants}
    if any(old and old.scenario != scenario for old in stored.values()):
        raise UsageError(f"{folder} has timelines of another scale: choose another folder with "
                         "--results, or drop them with --fresh")
    pending = [v for v in variants if not (old := stored.get(v)) or old.error]
    say(f"{units.plural(len(pending), 'scheme')} to record: {scenario}.")
    if args.dry_run:
        for variant in pending:
            for command in scenario.commands(variant, [parent / "db" for parent in parents]):
                print(shlex.join([str(rundb.path), *command]))
        return
    if args.fresh and folder.exists():
        shutil.rmtree(folder)

    def do(variant: Variant) -> None:
        recording = record(rundb, scenario, variant, parents)
        recording.save(folder)
        notes = dict.fromkeys(note for sample in recording.samples for note in sample.notes)
        say("; ".join([f"{variant.name}: {recording.error or 'recorded'}", *notes]))

    with ThreadPoolExecutor(cores if scenario.machine else 1) as pool:
        list(pool.map(do, pending))


def perform(args: Namespace) -> int:
    """scripts/figures with --figure timeline."""
    if set(args.figure) != {NAME} or args.action not in ("run", "plot", "variants"):
        raise UsageError(f"{NAME} is no sweep of points: name it alone, with run or plot")
    if args.repeats:
        raise UsageError(f"{NAME} shows one run of each scheme: leave out --repeats")
    if args.action != "variants" and not args.dry_run:
        require_matplotlib()
    folder = args.results / NAME
    if args.action != "plot":
        rundb = Rundb(args.rundb)
        variants = [variant for variant in each_scheme(rundb.variants()) if variant.logs]
        if args.action == "variants":
            print(*(variant.name for variant in variants), sep="\n")
            return 0
        _measure(args, rundb, variants, folder)
    if args.dry_run:
        return 0
    recordings = list(filter(None, map(Recording.load, sorted(folder.glob("*.json")))))
    if not recordings:
        raise UsageError(f"{folder} has no timelines: `make figures FIGURE={NAME}` records them")
    from .timeline_plot import publish
    print(*publish(recordings, args.results / "figures" / NAME), sep="\n")
    return FAILED if any(recording.error for recording in recordings) else 0
