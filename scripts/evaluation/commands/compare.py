"""Runs one workload on several variants, recovers each, and checks that the digests match.

Every option that is not listed here goes to `rundb run`, such as --warmup or --machine. Unless they
say otherwise, a run takes 2 seconds. For example:

  scripts/compare --workload tpcc --warehouses 2 --variants taurus,silor,none
  scripts/compare --device hdd --logs 2 --warmup 1 --sweep theta=0,0.9,1.2 --sweep threads=2,8
  scripts/compare --dir /mnt/disk --p99 5ms
  scripts/compare --machine paper-nvme --threads 80 --logs 16

The same command with more --repeats adds to its results, and `plot` redraws them.
"""

from argparse import SUPPRESS, Namespace
from dataclasses import replace
from pathlib import Path
from typing import Sequence

from evaluation import units
from evaluation.commands.arguments import Parser
from evaluation.commands.launch import require_matplotlib
from evaluation.judge.comparison import Comparison
from evaluation.judge.notes import summarize
from evaluation.messages import FAILED, WRONG_CALL, UsageError, say
from evaluation.plan import axes
from evaluation.plan.jobs import jobs_for
from evaluation.plan.request import Request, choose_lines, refuse_clashes
from evaluation.plan.variants import Variant, choose, each_scheme
from evaluation.run.compare import check_request, find_rates
from evaluation.run.needs import listing, needs
from evaluation.run.rundb import Rundb
from evaluation.run.runner import Runner
from evaluation.run.sweep import sweep
from evaluation.store.comparisons import Record, occupy
from evaluation.store.results import Store, alone_in


def _parse(words: list[str]) -> Namespace:
    parser = Parser("scripts/compare [options] [options of rundb run]\n"
                    "       scripts/compare plot [--results DIR] [--variants LIST] "
                    "[--baseline VARIANT]", __doc__)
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


def _request_of(args: Namespace, known: Sequence[Variant]) -> tuple[Request, Variant]:
    """The request, and its baseline."""
    listed = each_scheme(known) if args.variants is None else choose(known, args.variants)
    variants, baseline = choose_lines(known, listed, args.baseline)
    request = Request(variants, tuple(args.options), tuple(args.sweep), args.replay, args.p99,
                      tuple(map(str, args.dir)))
    refuse_clashes(request)
    return request, baseline


def _publish(comparison: Comparison) -> int:
    from evaluation.draw.compare import publish_comparison
    publish_comparison(comparison)
    return FAILED if any(map(comparison.error, comparison.entries)) else 0


def _plot(args: Namespace) -> int:
    require_matplotlib()
    store = Store(args.results)
    record = Record.stored_in(store)
    if not record or not store.has_results():
        raise UsageError(f"{args.results} holds no comparison that this release measured: name "
                         "its folder with --results")
    if record.request.p99_us and not record.finished:
        raise UsageError(f"the search in {args.results} is unfinished: its command goes on with it")
    known = record.request.variants
    try:
        listed = known if args.variants is None else choose(known, args.variants)
        variants, baseline = choose_lines(known, listed, args.baseline or (
            record.baseline.name if record.baseline in listed else None))
    except UsageError as error:
        raise UsageError(f"{str(error).partition(': ')[0]}; {args.results} has "
                         f"{', '.join(variant.name for variant in known)}") from None
    entries = [entry for entry in record.entries() if entry.variant in variants]
    return _publish(Comparison(store, record.request, entries, baseline))


def _measure(args: Namespace) -> int:
    rundb, store = Rundb(args.rundb), Store(args.results)
    request, baseline = _request_of(args, rundb.variants())
    repeats = args.repeats or (1 if request.simulated else 3)
    jobs = jobs_for([point for entry in request.entries() for point in entry.points], repeats)
    runner = Runner(rundb, store, {"scratch": args.dir or [args.results]})
    if args.dry_run:
        say(needs(jobs, rundb.machine) + (" The search for rates adds runs." if args.p99 else ""))
        print(*listing(jobs, rundb.machine, args.rundb, runner.places), sep="\n")
        return 0
    require_matplotlib()
    for note in summarize(check_request(runner, request)):
        say(note)
    record = Record(request, baseline, repeats, request.inputs(rundb.path))
    with alone_in(store.folder):
        occupy(store, record, args.fresh)
        if request.p99_us:
            record = replace(record, found=find_rates(runner, request, repeats))
        else:
            sweep(runner, jobs)
        replace(record, finished=True).save(store)
    entries = record.entries()
    refused = all(sample.status == WRONG_CALL
                  for entry in entries for sample in store.samples(entry.written))
    if refused and not any(entry.note for entry in entries):
        return WRONG_CALL
    return _publish(Comparison(store, request, entries, baseline))


def main(words: list[str]) -> int:
    args = _parse(words)
    return _plot(args) if args.plot else _measure(args)
