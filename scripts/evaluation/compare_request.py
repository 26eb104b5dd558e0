"""What a call of scripts/compare asks for, and the lines that this makes."""

import hashlib
from argparse import SUPPRESS, Namespace
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Optional, Sequence

from . import axes, units
from .arguments import Parser
from .axes import Cell, Swept
from .launch import UsageError
from .points import Point, Run, flags, option
from .store import Json
from .variants import Variant, choose, each_scheme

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


def parse(words: list[str], description: str) -> Namespace:
    parser = Parser("scripts/compare [options] [options of rundb run]\n"
                    "       scripts/compare plot [--results DIR] [--variants LIST] "
                    "[--baseline VARIANT]", description)
    parser.add_argument("--variants", metavar="LIST",
                        help="names, schemes, wildcards or all (default: each scheme once)")
    parser.add_argument("--baseline", metavar="VARIANT",
                        help="what ratios divide by (default: serial data logging, or the first)")
    parser.add_argument("--sweep", type=axes.parse_sweep, action="append", default=[],
                        metavar="OPTION=A,B,C", help="vary an option; repeat it for a grid. "
                        "If values contain commas, separate them with ;")
    parser.add_argument("--p99", type=units.parse_microseconds, metavar="TIME",
                        help="find each variant's highest rate within this latency, such as 5ms")
    parser.add_argument("--dir", type=Path, action="append", default=[],
                        help="where logs go, one for each disk (default: in --results)")
    parser.add_argument("--replay", help=SUPPRESS)
    args, passed_on = parser.parse_known_args(words)
    args.results = args.results or Path("results/compare")
    args.plot = passed_on[:1] == ["plot"]
    args.options = passed_on[args.plot:]
    if args.plot and any([args.options, args.sweep, args.p99, args.dir, args.replay, args.repeats,
                          args.fresh, args.dry_run]):
        raise UsageError("plot measures nothing, so it takes only --results, --variants and "
                         "--baseline")
    return args


def _refuse_clashes(request: Request) -> None:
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


def request_of(args: Namespace, known: Sequence[Variant]) -> tuple[Request, Variant]:
    """With the baseline."""
    listed = each_scheme(known) if args.variants is None else choose(known, args.variants)
    variants, baseline = choose_lines(known, listed, args.baseline)
    request = Request(variants, tuple(args.options), tuple(args.sweep), args.replay, args.p99,
                      tuple(map(str, args.dir)))
    _refuse_clashes(request)
    return request, baseline
