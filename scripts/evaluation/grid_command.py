"""Simulates twelve workloads on 80 threads, and prints each scheme at its best on each.

  run        measure what this build has not measured yet, then print (the default)
  show       print the stored results, and measure nothing
  variants   name the variants whose simulators a run needs

Every option that is not listed here goes to `rundb run`. For example:

  scripts/grid --rows theta-0.99,ycsb-b
  scripts/grid --schemes taurus,none --seconds 0.01
"""

from argparse import Namespace
from pathlib import Path
from typing import Sequence

from . import grid_tables, units
from .arguments import Parser
from .compare_record import alone_in
from .grid import ROWS, UNLOGGED, Contest, schemes_of
from .jobs import Job, Runner, plan
from .launch import FAILED, UsageError, require_matplotlib, say
from .machine import Machine
from .points import Point, option
from .rundb import Rundb
from .store import Store
from .sweep import sweep
from .variants import Variant

_SEEDS = 3
_ACTIONS = ("run", "show", "variants")
_OURS = ("cc", "log", "log-type", "workload", "resume", "txns", "timeline")


def _parse(words: list[str]) -> Namespace:
    parser = Parser("scripts/grid [action] [options] [options of rundb run]", __doc__)
    parser.add_argument("--rows", default="", metavar="LIST",
                        help=f"only these workloads: {', '.join(row.name for row in ROWS)}")
    parser.add_argument("--schemes", default="", metavar="LIST",
                        help="measure only these, as --log names them. Stored results of the "
                        "others are still shown")
    parser.add_argument("--jobs", type=units.parse_positive, metavar="N",
                        help="simulations at a time (default: one for each core)")
    parser.add_argument("--dir", type=Path, help="where logs go (default: in --results)")
    action = words[0] if words and words[0] in _ACTIONS else ""
    args, options = parser.parse_known_args(words[bool(action):])
    args.action, args.options = action or "run", tuple(options)
    args.results = args.results or Path("results/grid")
    for name in (name for name in _OURS if option(options, name) is not None):
        raise UsageError(f"the grid does not take --{name}: choose with --rows and --schemes, or "
                         "use scripts/compare")
    try:
        if not 0 < float(option(options, "seconds") or 1) < float("inf"):
            raise ValueError
    except ValueError:
        raise UsageError("--seconds takes a virtual time above zero, such as 0.01") from None
    return args


def _chosen(listed: str, known: Sequence[str], kind: str) -> list[str]:
    names = listed.replace(",", " ").split()
    for name in (name for name in names if name not in known):
        raise UsageError(f"no {kind} is called '{name}': use {', '.join(known)}")
    return [name for name in known if name in names or not names]


def _stored_builds(store: Store) -> dict[str, str]:
    stored = store.settings() or {"grid": {}}
    if "grid" not in stored:
        raise UsageError(f"{store.folder} holds other results: choose a folder with --results")
    return dict(stored["grid"])


def _drop_outdated(runner: Runner, contests: Sequence[Contest], variants: Sequence[Variant],
                   fresh: bool) -> None:
    """What another build measured must not pass as new, and what failed is tried again."""
    builds = _stored_builds(runner.store)
    for variant in variants:
        build = runner.rundb.simulator_hash(variant)
        for contest in contests:
            key = contest.written(variant).name
            for point in (contest.trial(variant), *contest.in_full(variant)):
                runner.store.drop(point, only_failed=not fresh and builds.get(key) == build)
            builds[key] = build
    runner.store.set_settings({"grid": builds})


def _check(runner: Runner, points: Sequence[Point]) -> None:
    """A wrong option or a missing simulator ends the call before anything is dropped."""
    for point in points:
        words = Job(point.run, (), 1).arguments(point, [runner.store.folder / "db"])
        sample = runner.rundb.blank([*words, "--dry-run"])
        runner.rundb.call(sample, None)
        if sample.error:
            raise UsageError(f"{point.run.variant.name}: {sample.error}")


def _measure(args: Namespace, rundb: Rundb, contests: Sequence[Contest],
             schemes: Sequence[str]) -> None:
    runner = Runner(rundb, contests[0].store, {"scratch": [args.dir or args.results]})
    variants = [variant for log in schemes for variant in contests[0].of_scheme(log)]
    host = Machine(args.jobs or rundb.machine.cores, 1, rundb.machine.memory)
    _check(runner, [contests[0].written(variant) for variant in variants])
    _drop_outdated(runner, contests, variants, args.fresh)
    while trials := plan([p for c in contests for log in schemes for p in c.trials(log)], 1):
        say(f"Choosing variants: {units.plural(len(trials), 'trial')}.")
        sweep(runner, trials, shared=host)
    finals = plan([p for c in contests for log in schemes for p in c.finals(log)],
                  args.repeats or _SEEDS)
    say(f"Measuring the best: {units.plural(len(finals), 'run')}.")
    sweep(runner, finals, shared=host)


def main(words: list[str]) -> int:
    args = _parse(words)
    rundb, store = Rundb(args.rundb), Store(args.results)
    variants = rundb.variants()
    rows = _chosen(args.rows, [row.name for row in ROWS], "row")
    schemes = _chosen(args.schemes, schemes_of(variants), "scheme")
    if args.action == "variants":
        print(*(v.name for v in variants if v.log in (*schemes, UNLOGGED.log)), sep="\n")
        return 0
    if args.dry_run:
        raise UsageError("the grid's runs depend on its trials, so it has no --dry-run")
    require_matplotlib()
    everything = [Contest(row, variants, args.options, store) for row in ROWS]
    contests = [contest for contest in everything if contest.row.name in rows]
    if args.action == "run":
        with alone_in(store.folder):
            _measure(args, rundb, contests, schemes)
    if not _stored_builds(store):
        raise UsageError(f"{store.folder} holds no results: `make grid` measures them")
    text = "\n".join(grid_tables.as_text(contests, schemes_of(variants)))
    print(text, flush=True)
    (store.folder / "grid.md").write_text(text + "\n", encoding="utf-8")
    grid_tables.write_points(everything, store.folder / "points.csv")
    say(f"Wrote grid.md and points.csv in {store.folder}")
    return FAILED if grid_tables.failures(contests) else 0
