"""The stored timelines of the figure `timeline`: a file for each scheme."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Optional

from evaluation.plan.timeline import Scenario
from evaluation.sample import Json, Sample


@dataclass
class Recording:
    """One scheme's two commands, and the lines of their timelines."""

    variant: str
    scenario: Scenario
    samples: list[Sample] = field(default_factory=list)
    timelines: list[list[Json]] = field(default_factory=list)
    error: Optional[str] = None

    def save(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{self.variant}.json").write_text(json.dumps(asdict(self)) + "\n")

    @classmethod
    def load(cls, path: Path) -> Optional["Recording"]:
        """A file that a crash left unreadable counts as not measured."""
        try:
            stored = json.loads(path.read_text())
            stored.update(scenario=Scenario(**stored["scenario"]),
                          samples=[Sample(**sample) for sample in stored["samples"]])
            return cls(**stored)
        except (FileNotFoundError, ValueError, TypeError, KeyError, AttributeError):
            return None
