"""What rundb has to say of a comparison's options, before anything is measured or replaced."""

import re
from collections import defaultdict
from typing import Iterator, Mapping, Sequence

from . import axes
from .compare_request import Entry, Request
from .jobs import Job, Runner
from .launch import UsageError
from .scratch import log_directories

Notes = Mapping[Entry, Sequence[str]]

_MOST_NAMED = 3


def _ignores(note: str, name: str) -> bool:
    """Whether a note says that this swept option has no effect."""
    word = name[2:] if name.startswith("p.") else axes.flag(name)
    subject = note.partition(" has no meaning")[0]
    return (bool(re.search(r"\bignored\b|\bno effect\b", note))
            and bool(re.search(rf"(?<![\w-]){re.escape(word)}(?![\w-])", subject)))


def _ask(runner: Runner, entries: Sequence[Entry]) -> Notes:
    """A run is checked with its recovery's options too. It knows them all, if only to ignore
    --replay.
    """
    notes = {}
    with log_directories(runner.parents(Job(entries[0].written.run, (), 1))) as dirs:
        for entry in entries:
            words = Job(entry.written.run, (), 1).arguments(entry.written, dirs)
            later = entry.replayed.options if entry.replayed else ()
            sample = runner.rundb.blank([*words, *later, "--dry-run"])
            runner.rundb.call(sample, None)
            if sample.error:
                raise UsageError(f"{entry}: {sample.error}")
            notes[entry] = [note for note in sample.notes if not _ignores(note, "replay")]
    return notes


def check(runner: Runner, request: Request) -> Notes:
    """Refuses what rundb refuses, and a sweep that would only measure noise."""
    notes = _ask(runner, request.entries())
    for swept in request.sweeps:
        said = [[note for note in some if _ignores(note, swept.name)] for some in notes.values()]
        if all(said):
            raise UsageError(f"--sweep {swept.name} would change nothing in any line: {said[0][0]}")
    return notes


def _some(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return "; ".join(names) if more <= 1 else f"{'; '.join(names[:_MOST_NAMED])} and {more} more"


def _where(some: Sequence[Entry], entries: Sequence[Entry]) -> str:
    """Names these lines as briefly as it can."""
    variants = list(dict.fromkeys(entry.variant for entry in some))
    shared = tuple(pair for pair in some[0].cell if all(pair in entry.cell for entry in some))
    within = [entry for entry in entries if set(shared) <= set(entry.cell)]
    if len(some) == len(entries):
        return "every line"
    if len(some) == len(within):
        return f"at {axes.label(shared)}"
    if len(some) == sum(entry.variant in variants for entry in within):
        return ", ".join(v.name for v in variants) + f" at {axes.label(shared)}" * bool(shared)
    return _some([str(entry) for entry in some])


def summarize(notes: Notes) -> Iterator[str]:
    """Each note once, with its lines."""
    lines: dict[str, list[Entry]] = defaultdict(list)
    for entry, some in notes.items():
        for note in dict.fromkeys(some):
            lines[note.replace(entry.variant.name, "the variant")].append(entry)
    for note, some_lines in lines.items():
        yield f"note ({_where(some_lines, list(notes))}): {note}"
