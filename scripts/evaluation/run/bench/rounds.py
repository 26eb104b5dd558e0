"""Taking turns between the cases."""

import time
from pathlib import Path
from typing import Iterable

from evaluation.messages import Failed, Unavailable, say
from evaluation.plan.bench import RUN, split_figure
from evaluation.run.bench.cases import CASES
from evaluation.run.bench.kinds import Setup, Turn
from evaluation.store.rounds import Round


def cases_for(figures: Iterable[str]) -> dict[str, list[str]]:
    """The cases that give those figures, in order, each with its later steps."""
    places = {split_figure(figure)[:2] for figure in figures}
    return {name: sorted(step for case, step in places if case == name and step != RUN)
            for name in CASES if any(case == name for case, _ in places)}


def run_round(into: Round, number: int, setup: Setup, parent: Path,
              cases: dict[str, list[str]]) -> None:
    """Every second round goes backwards, so that a drift of the machine favours no case."""
    def measure(name: str) -> None:
        if name in into.results:
            return
        try:
            into.results[name] = CASES[name].measure(
                Turn(setup, parent, cases.get(name, []), measured_figure))
        except (Failed, Unavailable) as reason:
            into.results[name] = reason

    def measured_figure(figure: str) -> float:
        measure(split_figure(figure)[0])
        return into.figure(figure)

    for name in list(cases)[::1 if number % 2 else -1]:
        start = time.monotonic()
        measure(name)
        result, took = into.results[name], f"{time.monotonic() - start:.1f} s"
        say(f"round {number}, {name}: {result if isinstance(result, Exception) else took}")
