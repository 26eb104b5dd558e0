"""What the studies share: the programs, a scratch folder, and tables."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Iterable, Optional, Sequence, Union

from bench.programs import Report, Setup, call, parse_json
from evaluation.launch import UsageError

LONGEST_SECONDS = 15  # as Setup counts: a program may take a hundred times this

Machine = Union[str, Path, None]  # None is the real one


@dataclass(frozen=True)
class Lab:
    bin: Path
    scratch: Path
    only: "re.Pattern[str]"

    @property
    def host_machine(self) -> Path:
        return self.bin / "host.machine"

    def output(self, program: str, *words: object) -> str:
        return call([self.bin / program, *words], Setup(self.bin, None, LONGEST_SECONDS))

    def rundb(self, variant: str, machine: Machine, command: str, *words: object,
              folder: Optional[Path] = None) -> Report:
        where = ["--machine", machine] if machine else []
        return parse_json(self.output(
            f"rundb-{variant}{'-simulated' if machine else ''}", command, "--json", *where,
            "--dir", folder or self.scratch / "db", *(["--fresh"] if command == "run" else []),
            *words))

    def chosen(self, names: Iterable[str]) -> list[str]:
        names = list(names)
        if chosen := [name for name in names if self.only.search(name)]:
            return chosen
        raise UsageError(f"--only {self.only.pattern} matches none of: {'; '.join(names)}")


def table(heads: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1) -> list[str]:
    """Markdown. The first `labels` columns are text, and the rest figures."""
    rule = ["---" if i < labels else "---:" for i in range(len(heads))]
    return [f"| {' | '.join(cells)} |" for cells in (heads, rule, *rows)]
