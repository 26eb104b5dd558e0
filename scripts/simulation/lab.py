"""What the studies share: the programs, a scratch folder, and tables."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Iterable, NamedTuple, Optional, Sequence, Union

from bench.programs import Report, Setup, call, parse_json
from evaluation.launch import UsageError

LONGEST_SECONDS = 15  # as Setup counts: a program may take a hundred times this

Machine = Union[str, Path, None]  # None is the real one


class Load(NamedTuple):
    """A workload, and how many transactions each worker runs on either kind of machine."""
    options: tuple[object, ...]
    real_txns: int
    simulated_txns: int


def keys_of(machine: str) -> dict[str, str]:
    return dict(re.findall(r"^([a-z-]+) = (.*)$", machine, re.MULTILINE))


def with_keys(machine: str, changes: str) -> str:
    """A machine file's text, in which the lines of `changes` replace those of the same keys."""
    changed = keys_of(changes)
    kept = [line for line in machine.splitlines() if line.split(" = ")[0] not in changed]
    return "\n".join([*kept, *changes.splitlines(), ""])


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

    def rate(self, variant: str, machine: Machine, load: Load, workers: int) -> float:
        txns = workers * (load.simulated_txns if machine else load.real_txns)
        return float(self.rundb(variant, machine, "run", *load.options, "--threads", workers,
                                "--txns", txns)["throughput"])

    def machine_file(self, text: str) -> Path:
        """It holds that text until the next call."""
        path = self.scratch / "trial.machine"
        path.write_text(text, encoding="utf-8")
        return path

    def chosen(self, names: Iterable[str]) -> list[str]:
        names = list(names)
        if chosen := [name for name in names if self.only.search(name)]:
            return chosen
        raise UsageError(f"--only {self.only.pattern} matches none of: {'; '.join(names)}")


def table(heads: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1) -> list[str]:
    """Markdown. The first `labels` columns are text, and the rest figures."""
    rule = ["---" if i < labels else "---:" for i in range(len(heads))]
    return [f"| {' | '.join(cells)} |" for cells in (heads, rule, *rows)]
