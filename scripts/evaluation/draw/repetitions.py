"""The columns that every points.csv has for a repetition."""

import shlex
from typing import Iterator, Optional

from evaluation.sample import Json, Sample


def _flat(name: str, value: object) -> Iterator[tuple[str, object]]:
    if isinstance(value, (dict, list)):
        for key, part in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _flat(f"{name}.{key}", part)
    else:
        yield name, value


def _counters(action: str, sample: Sample) -> Json:
    """All that rundb printed, and what we know of the call."""
    output = sample.outputs[0] if sample.outputs else {}
    return dict(_flat(action, {
        **output, "notes": "; ".join(sample.notes), "wall_seconds": sample.wall_seconds,
        "other_cores": sample.other_cores, "command": shlex.join(sample.command)}))


def repetition(run: Sample, recovery: Optional[Sample], figures: Json) -> Json:
    """The columns of a points.csv that follow those which name the point.

    `figures` are what the repetition gives to the table, so that each number can be traced.
    """
    return {"time": run.time, "commit": run.commit, "load_average": run.load_average,
            "error": run.error or (recovery and recovery.error), **figures,
            **_counters("run", run), **(_counters("recover", recovery) if recovery else {})}
