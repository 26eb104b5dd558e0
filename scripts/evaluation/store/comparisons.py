"""A comparison's folder: what its sweep.json records, and when its results are kept."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Optional

from evaluation.messages import UsageError, say
from evaluation.plan.request import Entry, Request
from evaluation.plan.variants import Variant
from evaluation.store.results import Store

OUTPUTS = ("compare.csv", "points.csv", "compare.tex", "compare.png", "compare.pdf")

# What a search found for a line: its rate (None: flat out), or why it has none.
Found = tuple[Optional[int], str]


@dataclass(frozen=True)
class Record:
    request: Request
    baseline: Variant
    repeats: int
    inputs: str
    finished: bool = False
    found: tuple[Found, ...] = ()  # with --p99, once it has finished

    def save(self, store: Store) -> None:
        store.set_settings({"comparison": self.request.to_json(), "baseline": self.baseline.name,
                            "repeats": self.repeats, "inputs": self.inputs,
                            "finished": self.finished, "found": self.found})

    @classmethod
    def stored_in(cls, store: Store) -> Optional["Record"]:
        """None also for an earlier release's, which does not list its lines."""
        stored = store.settings()
        if stored and "comparison" not in stored:
            raise UsageError(f"{store.folder} holds figures: choose another folder with --results")
        with suppress(KeyError, TypeError, ValueError):
            if stored:
                return cls(Request.from_json(stored["comparison"]), Variant(stored["baseline"]),
                           stored["repeats"], stored["inputs"], stored["finished"],
                           tuple((rate, note) for rate, note in stored["found"]))
        return None

    def continues(self, stored: "Record") -> bool:
        """It asks for the stored comparison, which is unfinished or has fewer repetitions."""
        if self.request != stored.request:
            return False
        return not stored.finished or self.repeats > stored.repeats

    def entries(self) -> list[Entry]:
        """A line for which no rate was found gets a point that is never run."""
        flat_out = self.request.entries()
        return [Entry(entry.cell, replace(entry.written, action="none"), None, note) if note
                else self.request.entry(entry.variant, entry.cell, rate)
                for entry, (rate, note) in zip(flat_out, self.found)] or flat_out


def _move(source: Path, target: Optional[Path]) -> None:
    """Our own files alone. Without a target they are deleted. The record goes last."""
    for path in [*source.glob("points/*.json"), *(source / name for name in OUTPUTS),
                 source / "sweep.json"]:
        if not target:
            path.unlink(missing_ok=True)
        elif path.exists():
            moved = target / path.relative_to(source)
            moved.parent.mkdir(parents=True, exist_ok=True)
            path.replace(moved)


def occupy(store: Store, wanted: Record, fresh: bool) -> None:
    """Readies the folder for a comparison, which goes on from the stored one if it can.

    Otherwise it starts anew, so that old numbers never pass as new. They are set aside, not
    deleted.
    """
    stored = Record.stored_in(store)
    if stored and not fresh and wanted.continues(stored):
        if stored.inputs == wanted.inputs:
            wanted.save(store)
            return
        say("rundb or a file that it reads has changed, so the comparison starts again.")
    previous = store.folder / "previous"
    if store.has_results():
        _move(previous, None)
        _move(store.folder, previous)
        say(f"The last comparison is now in {previous}.")
    else:
        _move(store.folder, None)
    wanted.save(store)
