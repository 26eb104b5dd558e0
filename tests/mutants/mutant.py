"""What a mutant is: a rule, the edit that takes it out, and the test that must then fail."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Optional

from .source import Token, marked_files, marked_statement, tokens_of

# These words match only themselves.
KEYWORDS = {"break", "continue", "else", "false", "for", "if", "NULL", "return", "sizeof", "struct",
            "true", "while"}

Renaming = dict[str, str]


def names_in(tokens: list[Token]) -> list[Optional[str]]:
    """Each token's name, if it is one. A member gets a dot, as it is renamed on its own."""
    names: list[Optional[str]] = []
    for before, token in zip(["", *(token.text for token in tokens)], tokens):
        is_name = re.match(r"[A-Za-z_]", token.text) and token.text not in KEYWORDS
        names.append("." * (before in (".", "->")) + token.text if is_name else None)
    return names


def _match(pattern: list[Token], tokens: list[Token]) -> Optional[Renaming]:
    """What the tokens call each name of the pattern, if they differ from it in nothing else."""
    if len(tokens) < len(pattern):
        return None
    renaming: Renaming = {}
    for wanted, name, token, found in zip(pattern, names_in(pattern), tokens, names_in(tokens)):
        expected = renaming.setdefault(name, token.text) if name and found else wanted.text
        if token.text != expected:
            return None
    return renaming


def _renamed(text: str, renaming: Renaming) -> str:
    tokens = tokens_of(text)
    for token, name in reversed(list(zip(tokens, names_in(tokens)))):
        if name in renaming:
            text = text[:token.start] + renaming[name] + text[token.end:]
    return text


@dataclass(frozen=True)
class Test:
    variant: str
    program: str  # in build/tests/<variant>/
    name: str = ""  # of one of its cases; the crash suite has none


@dataclass(frozen=True)
class Edit:
    """Puts `new` in the place of `old`, at the statement that has the marker (see source.py).

    Without `old`, it replaces the whole statement. Otherwise just one run of tokens that overlaps
    the statement must have the shape of `old`. Layout does not count, and a name in `old` stands
    for any name, also where `new` repeats it. So Edit("m", "a < b", "b < a") turns `if (x<limit)`
    into `if (limit < x)`.
    """

    marker: str
    old: str = ""
    new: str = ""

    def file(self, root: Path) -> Path:
        files = marked_files(root).get(self.marker, [])
        if len(files) != 1:
            raise LookupError(f"the source has /* mutant: {self.marker} */ {len(files)} times, "
                              "and an edit needs it once")
        return files[0]

    def applied(self, text: str) -> str:
        tokens = tokens_of(text)
        replaced, renaming = self._find(tokens, marked_statement(text, self.marker))
        start, end = tokens[replaced[0]].start, tokens[replaced[-1]].end
        return f"{text[:start]} {_renamed(self.new, renaming)} {text[end:]}"

    def _find(self, tokens: list[Token], statement: range) -> tuple[range, Renaming]:
        pattern = tokens_of(self.old)
        if not pattern:
            return statement, {}
        matches = []
        for first in range(max(statement.start - len(pattern) + 1, 0), statement.stop):
            renaming = _match(pattern, tokens[first:first + len(pattern)])
            if renaming is not None:
                matches.append((range(first, first + len(pattern)), renaming))
        if len(matches) != 1:
            raise LookupError(f"the statement at /* mutant: {self.marker} */ has the shape of "
                              f"{self.old!r} {len(matches)} times, and an edit needs it once")
        return matches[0]


@dataclass(frozen=True)
class Mutant:
    rule: str
    test: Test
    edit: Edit
