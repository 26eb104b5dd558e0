"""A sample: what one call of rundb gave, and the conditions under which it ran."""

from dataclasses import dataclass, field
from typing import Any, Optional

from evaluation.messages import Failed

Json = dict[str, Any]

_SHORTEST_SECONDS = 0.2      # the kernel counts in ticks, so a shorter run tells nothing
_LEAST_CORES, _LEAST_SHARE = 0.5, 0.05  # the kernel's own writing of our logs takes less


def disturbs(other_cores: float, seconds: float, cores: int) -> bool:
    """Whether others, keeping so many cores busy for so long, spoil a measurement."""
    return seconds >= _SHORTEST_SECONDS and other_cores >= max(_LEAST_CORES, _LEAST_SHARE * cores)


@dataclass
class Sample:
    """One repetition of one point."""

    command: list[str]
    commit: str
    machine: Json
    time: str
    wall_seconds: float = 0
    error: Optional[str] = None
    status: int = 0
    # What rundb printed. A short recovery is done several times over, to fill the measuring time.
    outputs: list[Json] = field(default_factory=list)
    run: Json = field(default_factory=dict)  # for a recovery: the output of the run it replays
    load_average: Optional[float] = None  # the host's, over the minute before
    other_cpu_seconds: float = 0          # what other programs took during `wall_seconds`

    def fail(self, failure: Failed) -> None:
        self.status, self.error = failure.status, failure.cause

    @property
    def other_cores(self) -> float:
        """How many cores other programs kept busy meanwhile."""
        return self.other_cpu_seconds / self.wall_seconds if self.wall_seconds else 0

    @property
    def disturbed(self) -> bool:
        """The host was busy with other work. A simulation does not mind."""
        if all(output.get("simulated") for output in self.outputs):
            return False
        return disturbs(self.other_cores, self.wall_seconds, self.machine.get("cores", 1))

    @property
    def notes(self) -> list[str]:
        """What rundb remarked, such as an option that it ignored."""
        return [note for output in self.outputs for note in output.get("notes", [])]
