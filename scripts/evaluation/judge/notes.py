"""Reading rundb's notes on a comparison's lines."""

import re
from collections import defaultdict
from typing import Iterator, Mapping, Sequence

from evaluation.plan import axes
from evaluation.plan.request import Entry

Notes = Mapping[Entry, Sequence[str]]

_MOST_NAMED = 3


def says_ignored(note: str, name: str) -> bool:
    """Whether a note says that this swept option has no effect."""
    word = name[2:] if name.startswith("p.") else axes.flag(name)
    subject = note.partition(" has no meaning")[0]
    return (bool(re.search(r"\bignored\b|\bno effect\b", note))
            and bool(re.search(rf"(?<![\w-]){re.escape(word)}(?![\w-])", subject)))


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
