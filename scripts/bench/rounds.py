"""Taking turns between the cases."""

import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Iterable, Union

from evaluation.launch import say

from .cases import CASES
from .kinds import RUN, Steps, Turn
from .programs import Failed, Setup, Unavailable


def _split(figure: str) -> tuple[str, str, str]:
    place, _, key = figure.partition(":")
    case, _, step = place.partition("/")
    return case, step, key


def plan(figures: Iterable[str]) -> dict[str, list[str]]:
    """The cases that give those figures, in order, each with its later steps."""
    places = {_split(figure)[:2] for figure in figures}
    return {name: sorted(step for case, step in places if case == name and step != RUN)
            for name in CASES if any(case == name for case, _ in places)}


@dataclass
class Round:
    """Each case runs at most once in a round, and all the targets share its figures."""
    setup: Setup
    parent: Path
    cases: dict[str, list[str]]
    results: dict[str, Union[Steps, Failed, Unavailable]] = field(default_factory=dict)

    def run(self, number: int) -> None:
        """Every second round goes backwards, so that a drift of the machine favours no case."""
        for name in list(self.cases)[::1 if number % 2 else -1]:
            start = time.monotonic()
            self._measure(name)
            result, took = self.results[name], f"{time.monotonic() - start:.1f} s"
            say(f"round {number}, {name}: {result if isinstance(result, Exception) else took}")

    def _measure(self, name: str) -> None:
        if name not in self.results:
            turn = Turn(self.setup, self.parent, self.cases.get(name, []), self._measured_figure)
            try:
                self.results[name] = CASES[name].measure(turn)
            except (Failed, Unavailable) as reason:
                self.results[name] = reason

    def _measured_figure(self, figure: str) -> float:
        self._measure(_split(figure)[0])
        return self.figure(figure)

    def figure(self, figure: str) -> float:
        """Raises Failed or Unavailable if the round does not have it."""
        case, step, key = _split(figure)
        result = self.results.get(case, Unavailable("not run"))
        if isinstance(result, Exception):
            raise result
        if key not in result.get(step, {}):
            raise Unavailable(f"no {key} here")
        return result[step][key]
