"""What a call of scripts/compare asks for, and the lines that this makes."""

import hashlib
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Optional, Sequence

from evaluation.messages import UsageError
from evaluation.plan import axes
from evaluation.plan.axes import Cell, Swept
from evaluation.plan.points import Point, Run, flags, option
from evaluation.plan.variants import Variant, choose
from evaluation.sample import Json

_OURS = {"cc": "--variants", "log": "--variants", "log-type": "--variants", "dir": "--dir",
         "resume": "", "json": ""}
_NOT_FOR_RUNDB = ("variants", "baseline", "sweep", "p99", "repeats", "results", "rundb", "fresh",
                  "dry-run", "help", "version")
_BOTH_STEPS = ("device", "disks", "threads", "simd", "machine")
_NAME_FILES = ("-P", "--machine")


@dataclass(frozen=True)
class Entry:
    """One line: a variant in one cell of the grid."""

    cell: Cell
    written: Point
    replayed: Optional[Point]
    note: str = ""  # why it has no numbers, if no sample says

    @property
    def variant(self) -> Variant:
        return self.written.run.variant

    @property
    def machine(self) -> Optional[str]:
        return option(self.written.run.options, "machine")

    @property
    def points(self) -> list[Point]:
        return [self.written, *filter(None, [self.replayed])]

    def __str__(self) -> str:
        return self.variant.name + (f" at {axes.label(self.cell)}" if self.cell else "")


@dataclass(frozen=True)
class Request:
    """All that decides what is measured, but for how often."""

    variants: tuple[Variant, ...]
    options: tuple[str, ...]  # the user's, for rundb
    sweeps: tuple[Swept, ...]
    replay: Optional[str]
    p99_us: Optional[float]
    dirs: tuple[str, ...]

    @classmethod
    def from_json(cls, stored: Json) -> "Request":
        return cls(tuple(Variant(**variant) for variant in stored["variants"]),
                   tuple(stored["options"]),
                   tuple(Swept(one["name"], tuple(one["values"])) for one in stored["sweeps"]),
                   stored["replay"], stored["p99_us"], tuple(stored["dirs"]))

    def to_json(self) -> Json:
        return asdict(self)

    @property
    def given(self) -> set[str]:
        return {*(word.partition("=")[0] for word in self.options),
                *(axes.flag(swept.name) for swept in self.sweeps)}

    @property
    def simulated(self) -> bool:
        return "--machine" in self.given

    @property
    def defaults(self) -> tuple[str, ...]:
        """Where ours differ from rundb's."""
        ends = (self.given & {"--seconds", "--txns", "-P", "--machine"}
                or any(word.startswith("-Gx") for word in self.given))
        return flags(seconds=None if ends else 2)

    def entry(self, variant: Variant, cell: Cell, rate: Optional[int] = None) -> Entry:
        for_run = tuple(pair for pair in cell if pair[0] != "replay")
        options = (*self.defaults, *self.options, *axes.words(for_run), *flags(rate=rate))
        run = Run(variant, options, dirs=max(1, len(self.dirs)))
        again = flags(**{name: option(options, name) for name in _BOTH_STEPS},
                      replay=dict(cell).get("replay", self.replay),
                      check="--check" in options or None)
        return Entry(cell, Point(run), Point(run, "recover", again) if variant.logs else None)

    def entries(self) -> list[Entry]:
        return [self.entry(variant, cell) for cell in axes.cells(self.sweeps)
                for variant in self.variants]

    def inputs(self, rundb: Path) -> str:
        """A hash of the binary, and of the workload and machine files that the options name."""
        words = [part for cell in axes.cells(self.sweeps)
                 for word in (*self.options, *axes.words(cell))
                 for part in (word.split("=", 1) if word.startswith("-") else [word])]
        named = {Path(name) for flag, name in zip(words, words[1:]) if flag in _NAME_FILES}
        return hashlib.sha256(b"".join(path.read_bytes() for path in [rundb, *sorted(named)]
                                       if path.is_file())).hexdigest()


def refuse_clashes(request: Request) -> None:
    names = [swept.name for swept in request.sweeps]
    for name in names:
        if names.count(name) > 1:
            raise UsageError(f"{name} is swept twice: list all its values in one --sweep")
        if name in _NOT_FOR_RUNDB:
            raise UsageError(f"--sweep varies options of a run, and --{name} is not one")
    for name in (name for name in _OURS if f"--{name}" in request.given):
        raise UsageError(f"a comparison sets --{name} itself"
                         + (f": use {_OURS[name]}" if _OURS[name] else ""))
    if "--timeline" in request.given:
        raise UsageError("each run would overwrite the last one's --timeline: call rundb itself")
    if request.p99_us and "--rate" in request.given:
        raise UsageError("--p99 searches for the rate, so it does not go with --rate")


def choose_lines(known: Sequence[Variant], variants: Sequence[Variant],
                 baseline: Optional[str]) -> tuple[tuple[Variant, ...], Variant]:
    """The variants with the baseline among them, and the baseline."""
    if not baseline:
        serial = (variant for variant in variants if variant.scheme == "serial-data")
        return tuple(variants), next(serial, variants[0])
    named = choose(known, baseline)
    found = [v for v in variants if baseline == v.scheme][:1] or named
    if len(found) > 1:
        raise UsageError(f"--baseline takes one of {', '.join(v.name for v in found)}")
    return tuple(dict.fromkeys([*variants, found[0]])), found[0]
