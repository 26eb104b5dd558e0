"""What a mutant is: a rule, the edit that takes it out, and the test that must then fail."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Test:
    variant: str
    program: str  # in build/tests/<variant>/
    name: str = ""  # of one of its cases; the crash suite has none


@dataclass(frozen=True)
class Edit:
    path: str
    old: str
    new: str = ""

    def applied(self, root: Path) -> str:
        text = (root / self.path).read_text(encoding="utf-8")
        if text.count(self.old) != 1:
            raise LookupError(f"{self.path} has {self.old!r} {text.count(self.old)} times, "
                              "and an edit needs it once")
        return text.replace(self.old, self.new)


@dataclass(frozen=True)
class Mutant:
    rule: str
    test: Test
    edit: Edit
