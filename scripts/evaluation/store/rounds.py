"""What a round of `make bench` measured."""

from dataclasses import dataclass, field
from typing import Union

from evaluation.messages import Failed, Unavailable
from evaluation.plan.bench import split_figure
from evaluation.sample import Json

Figures = dict[str, float]
Steps = dict[str, Figures]


@dataclass
class Round:
    """Each case runs at most once in a round, and all the targets share its figures."""
    results: dict[str, Union[Steps, Failed, Unavailable]] = field(default_factory=dict)

    def to_json(self) -> Json:
        return {case: str(result) if isinstance(result, Exception) else result
                for case, result in self.results.items()}

    def figure(self, figure: str) -> float:
        """Raises Failed or Unavailable if the round does not have it."""
        case, step, key = split_figure(figure)
        result = self.results.get(case, Unavailable("not run"))
        if isinstance(result, Exception):
            raise result
        if key not in result.get(step, {}):
            raise Unavailable(f"no {key} here")
        return result[step][key]
