"""Runs one workload on several variants, recovers each, and checks that the digests match.

Every option that is not listed here goes to `rundb run`, such as --warmup or --machine. Unless they
say otherwise, a run takes 2 seconds. For example:

  scripts/compare --workload tpcc --warehouses 2 --variants taurus,silor,none
  scripts/compare --device hdd --logs 2 --warmup 1 --sweep theta=0,0.9,1.2 --sweep threads=2,8
  scripts/compare --dir /mnt/disk --p99 5ms
  scripts/compare --machine paper-nvme --threads 80 --logs 16

The same command with more --repeats adds to its results, and `plot` redraws them.
"""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from . import compare_chart, compare_csv, compare_tables
from .compare_checks import check, summarize
from .compare_record import OUTPUTS, Record, alone_in, occupy
from .compare_request import choose_lines, parse, request_of
from .compare_search import find_rates
from .comparison import Comparison
from .experiment import listing, needs
from .jobs import Runner, plan
from .launch import FAILED, WRONG_CALL, UsageError, require_matplotlib, say
from .rundb import Rundb
from .store import Store
from .sweep import sweep
from .variants import choose


def _draw(comparison: Comparison, paths: list[Path]) -> None:
    from . import plot
    rows = len(compare_chart.rows(comparison))
    if rows > compare_chart.MOST_ROWS:
        say(f"No chart is drawn: it would have {rows} rows of panels, and the limit is "
            f"{compare_chart.MOST_ROWS}. The first --sweep goes along x, and takes no rows.")
        return
    figure = compare_chart.chart(comparison)
    plot.draw(figure, comparison.store, paths, intervals=True, paged=True,
              columns=len(figure.panels) // rows if rows > 1 else 0)


def _publish(comparison: Comparison) -> int:
    folder = comparison.store.folder
    print(*compare_tables.as_text(comparison), sep="\n", flush=True)
    lines, points, latex, *charts = (folder / name for name in OUTPUTS)
    compare_csv.write_lines(comparison, lines)
    compare_csv.write_points(comparison, points)
    latex.write_text("\n".join([*compare_tables.as_latex(comparison), ""]), encoding="utf-8")
    _draw(comparison, charts)
    say(f"Wrote {', '.join(name for name in OUTPUTS if (folder / name).exists())} in {folder}")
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
    request, baseline = request_of(args, rundb.variants())
    repeats = args.repeats or (1 if request.simulated else 3)
    jobs = plan([point for entry in request.entries() for point in entry.points], repeats)
    runner = Runner(rundb, store, {"scratch": args.dir or [args.results]})
    if args.dry_run:
        say(needs(jobs, rundb.machine) + (" The search for rates adds runs." if args.p99 else ""))
        print(*listing(jobs, rundb.machine, args.rundb, runner.places), sep="\n")
        return 0
    require_matplotlib()
    for note in summarize(check(runner, request)):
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
    if all(sample.status == WRONG_CALL for e in entries for sample in store.samples(e.written)) \
            and not any(entry.note for entry in entries):
        return WRONG_CALL
    return _publish(Comparison(store, request, entries, baseline))


def main(words: list[str]) -> int:
    args = parse(words, __doc__)
    return _plot(args) if args.plot else _measure(args)
