"""Runs one workload on several variants, recovers each, and checks that the digests match.

Every option that is not listed here goes to `rundb run`. Unless they say otherwise, a run takes
2 seconds and data records hold whole rows. For example:

  scripts/compare --workload tpcc --warehouses 2 --variants taurus,silor,none
  scripts/compare --device hdd --threads 8 --logs 8 --sweep theta=0,0.9,1.2
  scripts/compare --dir /mnt/disk --p99 5ms
  scripts/compare --machine paper-nvme --threads 80 --logs 16
"""

import shlex
from argparse import SUPPRESS, ArgumentTypeError, Namespace
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Optional, Sequence

from . import metrics, units
from .arguments import Parser
from .comparison import Comparison, Entry
from .experiment import listing, needs
from .jobs import Job, Runner, plan
from .launch import FAILED, WRONG_CALL, UsageError, require_matplotlib, say
from .metrics import Measured
from .points import Point, Run, flags, option
from .rate_search import RateSearch
from .rundb import Rundb
from .store import Store
from .sweep import sweep
from .variants import Variant, choose, each_scheme

_OURS = {"cc": "--variants", "log": "--variants", "log-type": "--variants", "dir": "--dir",
         "resume": "", "json": ""}
_BOTH_STEPS = ("device", "disks", "threads", "simd", "machine")


@dataclass(frozen=True)
class Swept:
    name: str
    values: tuple[str, ...]

    def words(self, value: str) -> list[str]:
        if self.name.startswith("p."):
            return ["-p", f"{self.name[2:]}={value}"]
        return [("-" if len(self.name) == 1 else "--") + self.name, value] if self.name else []


def _parse_sweep(text: str) -> Swept:
    name, _, listed = text.lstrip("-").partition("=")
    values = [value.strip() for value in listed.rstrip(";").split(";" if ";" in listed else ",")]
    if not name or not all(values):
        raise ArgumentTypeError(f"'{text}' is not OPTION=A,B,C")
    return Swept(name, tuple(dict.fromkeys(values)))


def _parse(words: list[str]) -> Namespace:
    parser = Parser("scripts/compare [options] [options of rundb run]", __doc__)
    parser.add_argument("--variants", metavar="LIST",
                        help="names, schemes, wildcards or all (default: each scheme once)")
    parser.add_argument("--baseline", metavar="VARIANT",
                        help="what ratios divide by (default: serial data logging, or the first)")
    parser.add_argument("--sweep", type=_parse_sweep, action="append", default=[],
                        metavar="OPTION=A,B,C",
                        help="vary an option; if values contain commas, separate them with ;")
    parser.add_argument("--p99", type=units.parse_microseconds, metavar="TIME",
                        help="find each variant's highest rate within this latency, such as 5ms")
    parser.add_argument("--dir", type=Path, action="append", default=[],
                        help="where logs go, one for each disk (default: in --results)")
    parser.add_argument("--replay", help=SUPPRESS)
    args, passed_on = parser.parse_known_args(words)
    args.options = passed_on
    if len(args.sweep) > 1:
        raise UsageError("--sweep varies one option at a time")
    args.sweep = args.sweep[0] if args.sweep else Swept("", ("",))
    args.results = args.results or Path("results/compare")
    given = {word.partition("=")[0] for word in [*args.options, *args.sweep.words("")]}
    for name in (name for name in _OURS if f"--{name}" in given):
        raise UsageError(f"a comparison sets --{name} itself"
                         + (f": use {_OURS[name]}" if _OURS[name] else ""))
    if args.p99 and "--rate" in given:
        raise UsageError("--p99 searches for the rate, so it does not go with --rate")
    ends = (given & {"--seconds", "--txns", "-P", "--machine"}
            or any(word.startswith("-Gx") for word in given))
    args.repeats = args.repeats or (1 if "--machine" in given else 3)
    args.defaults = flags(seconds=None if ends else 2,
                          payload=None if "--payload" in given else "row")
    return args


def _entry(args: Namespace, variant: Variant, setting: str, rate: Optional[int] = None) -> Entry:
    swept = args.sweep.words(setting)
    replay = option(swept, "replay") or args.replay
    options = (*args.defaults, *args.options, *([] if option(swept, "replay") else swept),
               *flags(rate=rate))
    run = Run(variant, options, dirs=max(1, len(args.dir)))
    again = flags(**{name: option(options, name) for name in _BOTH_STEPS}, replay=replay,
                  check="--check" in options or None)
    return Entry(setting, Point(run), Point(run, "recover", again) if variant.logs else None)


def _jobs(entries: Sequence[Entry], repeats: int) -> list[Job]:
    return plan([point for entry in entries for point in entry.points], repeats)


def _speed_and_latency(store: Store, entry: Entry,
                       best: bool = False) -> Optional[tuple[float, float]]:
    measured = Measured.of(store, entry.written)
    speed, p99 = measured.value(metrics.THROUGHPUT), measured.value(metrics.P99)
    if not speed or not p99:
        return None
    return (speed.high, p99.low) if best else (speed.median, p99.median)


def _within_limit(args: Namespace, runner: Runner, flat_out: Sequence[Entry]) -> list[Entry]:
    """The searches go in step, so that the variants take turns here too."""
    searches = {entry: RateSearch(args.p99 / 1000) for entry in flat_out}

    def at_rate(entry: Entry) -> Entry:
        return _entry(args, entry.variant, entry.setting, searches[entry].rate)

    def missing(entries: Sequence[Entry]) -> dict[Entry, float]:
        """Those whose median is not within the limit, with their throughput."""
        return {entry: result[0] for entry in entries
                if (result := _speed_and_latency(runner.store, at_rate(entry)))
                and not searches[entry].passes(*result)}

    going = list(flat_out)
    while going:
        say(f"Searching for the rate of {units.plural(len(going), 'line')}.")
        sweep(runner, plan([at_rate(entry).written for entry in going], 1))
        # One stall must not send the search down for good, so a miss gets a second try.
        again = [at_rate(entry).written for entry in missing(going) if searches[entry].rate]
        sweep(runner, plan(again, 2), overlapping=True)
        seen = {entry: _speed_and_latency(runner.store, at_rate(entry), True) for entry in going}
        for entry, result in seen.items():
            if result:
                searches[entry].observe(*result)
        going = [entry for entry in going if seen[entry] and not searches[entry].settled]
    going = [entry for entry in flat_out if not searches[entry].hopeless]
    while going:
        say(f"Confirming the rate of {units.plural(len(going), 'line')}.")
        sweep(runner, _jobs([at_rate(entry) for entry in going], args.repeats), overlapping=True)
        missed = missing(going)
        for entry, throughput in missed.items():
            searches[entry].retreat(throughput)
        going = [entry for entry in missed if not searches[entry].hopeless]
    return [_missed(runner.store, entry, at_rate(entry)) if searches[entry].hopeless
            else at_rate(entry) for entry in flat_out]


def _missed(store: Store, entry: Entry, last: Entry) -> Entry:
    """A line with no numbers: its point is one that is never run."""
    speed, p99 = _speed_and_latency(store, last) or (0, 0)
    return Entry(entry.setting, replace(entry.written, action="none"), None,
                 f"no rate is within the limit: p99 is {units.latency(p99 * 1000)} at "
                 f"{units.count(speed)} txn/s")


def _baseline(args: Namespace, known: Sequence[Variant], variants: Sequence[Variant]) -> Variant:
    if not args.baseline:
        return next((v for v in variants if v.scheme == "serial-data"), variants[0])
    named = choose(known, args.baseline)
    found = [v for v in variants if args.baseline == v.scheme][:1] or named
    if len(found) > 1:
        raise UsageError(f"--baseline takes one of {', '.join(v.name for v in found)}")
    return found[0]


def _open_store(args: Namespace, rundb: Rundb, words: Sequence[str]) -> Store:
    """An unfinished comparison goes on. Any other is replaced, so old numbers never pass as new."""
    store = Store(args.results)
    stored = store.settings()
    if stored and "comparison" not in stored:
        raise UsageError(f"{args.results} holds figures: choose another folder with --results")
    settings = {"comparison": list(words), "binary": rundb.path.stat().st_mtime_ns,
                "finished": False}
    if args.fresh or stored != settings:
        store.clear()
        store.set_settings(settings)
    return store


def _publish(args: Namespace, comparison: Comparison) -> None:
    from . import plot
    title = (f"Highest rate with p99 within {units.latency(args.p99)}" if args.p99
             else "Comparison of logging schemes")
    title += ", simulated" * bool(comparison.machines)
    print(*[title] * bool(args.p99 or comparison.machines), *comparison.table(), sep="\n",
          flush=True)
    table, *charts = [args.results / f"compare.{kind}" for kind in ("csv", "png", "pdf")]
    comparison.write_csv(table)
    plot.draw(comparison.chart(title, shlex.join([*args.defaults, *args.options])),
              comparison.store, charts)
    say(f"Wrote {table}, {charts[0]} and {charts[1]}")


def main(words: list[str]) -> int:
    args = _parse(words)
    rundb = Rundb(args.rundb)
    known = rundb.variants()
    variants = each_scheme(known) if args.variants is None else choose(known, args.variants)
    baseline = _baseline(args, known, variants)
    entries = [_entry(args, variant, setting) for setting in args.sweep.values
               for variant in dict.fromkeys([*variants, baseline])]
    jobs, places = _jobs(entries, args.repeats), {"scratch": args.dir or [args.results]}
    if args.dry_run:
        say(needs(jobs, rundb.machine) + (" The search for rates adds runs." if args.p99 else ""))
        print(*listing(jobs, rundb.machine, args.rundb, places), sep="\n")
        return 0
    require_matplotlib()
    store = _open_store(args, rundb, words)
    runner = Runner(rundb, store, places)
    if args.p99:
        entries = _within_limit(args, runner, entries)
    else:
        sweep(runner, jobs)
    store.set_settings({**(store.settings() or {}), "finished": True})
    if all(sample.status == WRONG_CALL for e in entries for sample in store.samples(e.written)) \
            and not any(entry.note for entry in entries):
        return WRONG_CALL
    comparison = Comparison(store, entries, baseline, args.sweep.name)
    _publish(args, comparison)
    return FAILED if any(map(comparison.error, entries)) else 0
