"""Recording each scheme through a checkpoint, a crash and the restart."""

import json
import signal
from pathlib import Path
from typing import Sequence

from evaluation.messages import say
from evaluation.plan.timeline import Scenario
from evaluation.plan.variants import Variant
from evaluation.run.rundb import Rundb
from evaluation.run.scratch import log_directories
from evaluation.run.side_by_side import side_by_side
from evaluation.store.recordings import Recording

_TIMEOUT_SECONDS = 1800


def _record(rundb: Rundb, scenario: Scenario, variant: Variant,
            parents: Sequence[Path]) -> Recording:
    recording = Recording(variant.name, scenario)
    with log_directories(parents) as dirs:
        for command, last in zip(scenario.commands(variant, dirs), ("crash", "end")):
            path = dirs[0].with_name(f"until-{last}.jsonl")
            sample = rundb.blank([*command, f"--timeline={path}"])
            rundb.fill(sample, _TIMEOUT_SECONDS)
            text = path.read_text() if path.exists() else ""
            lines = [json.loads(line) for line in text.split("\n")[:-1]]
            recording.samples.append(sample)
            recording.timelines.append(lines)
            status = -signal.SIGKILL if last == "crash" else 0
            reached = bool(lines) and lines[-1].get("event") == last
            if sample.status != status or not reached:
                recording.error = sample.error or f"the timeline lacks the event '{last}'"
                break
            sample.status, sample.error = 0, None
    return recording


def record_all(rundb: Rundb, scenario: Scenario, variants: Sequence[Variant],
               parents: Sequence[Path], folder: Path, cores: int) -> None:
    """Saves a recording of each in `folder`. Simulations run side by side on `cores`."""
    for recording in side_by_side(lambda variant: _record(rundb, scenario, variant, parents),
                                  variants, cores if scenario.machine else 1):
        recording.save(folder)
        notes = dict.fromkeys(note for sample in recording.samples for note in sample.notes)
        say("; ".join([f"{recording.variant}: {recording.error or 'recorded'}", *notes]))
