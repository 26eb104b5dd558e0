"""Measuring the grid: the trials, and then the winners in full."""

from typing import Sequence

from evaluation import units
from evaluation.judge.grid import Contest
from evaluation.machine import Machine
from evaluation.messages import UsageError, say
from evaluation.plan.jobs import jobs_for
from evaluation.plan.variants import Variant
from evaluation.run.runner import Runner
from evaluation.run.sweep import sweep
from evaluation.store.results import Store


def stored_builds(store: Store) -> dict[str, str]:
    """For each run, the hash of the simulator that measured it."""
    stored = store.settings() or {"grid": {}}
    if "grid" not in stored:
        raise UsageError(f"{store.folder} holds other results: choose a folder with --results")
    return dict(stored["grid"])


def _drop_outdated(runner: Runner, contests: Sequence[Contest], variants: Sequence[Variant],
                   fresh: bool) -> None:
    """What another build measured must not pass as new, and what failed is tried again."""
    builds = stored_builds(runner.store)
    for variant in variants:
        build = runner.rundb.simulator_hash(variant)
        for contest in contests:
            key = contest.written(variant).name
            for point in (contest.trial(variant), *contest.in_full(variant)):
                runner.store.drop(point, only_failed=not fresh and builds.get(key) == build)
            builds[key] = build
    runner.store.set_settings({"grid": builds})


def measure_grid(runner: Runner, contests: Sequence[Contest], schemes: Sequence[str], *,
                 seeds: int, cores: int, fresh: bool) -> None:
    """A wrong option or a missing simulator ends the call before any result is dropped."""
    variants = [variant for log in schemes for variant in contests[0].of_scheme(log)]
    for variant in variants:
        runner.dry_run(variant.name, contests[0].written(variant).run)
    _drop_outdated(runner, contests, variants, fresh)
    host = Machine(cores, 1, runner.rundb.machine.memory)
    while trials := jobs_for([p for c in contests for log in schemes for p in c.trials(log)], 1):
        say(f"Choosing variants: {units.plural(len(trials), 'trial')}.")
        sweep(runner, trials, shared=host)
    finals = jobs_for([p for c in contests for log in schemes for p in c.finals(log)], seeds)
    say(f"Measuring the best: {units.plural(len(finals), 'run')}.")
    sweep(runner, finals, shared=host)
