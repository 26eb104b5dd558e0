"""Calling rundb. Every run, recovery and inspection goes through Rundb.report()."""

import hashlib
import math
import os
import time
from dataclasses import asdict
from datetime import datetime, timezone
from functools import cached_property
from pathlib import Path
from typing import Optional, Sequence

from evaluation.machine import this_machine
from evaluation.messages import Failed, UsageError
from evaluation.plan.variants import Variant
from evaluation.run.checkout import source_commit
from evaluation.run.load import others_cpu_seconds
from evaluation.run.programs import Watch, call, parse_json
from evaluation.sample import Json, Sample


class Rundb:
    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self.machine = this_machine()

    @classmethod
    def built_in(cls, folder: Path, variant: str, simulated: bool = False) -> "Rundb":
        """One variant's own binary, which needs no options to choose the variant."""
        return cls(folder / f"rundb-{variant}{'-simulated' if simulated else ''}")

    @cached_property
    def commit(self) -> str:
        return source_commit()

    def variants(self) -> list[Variant]:
        try:
            names = call([self.path, "--variants"]).split()
        except Failed as failure:
            raise UsageError(f"{failure}: `make variants` builds rundb") from None
        if not names or not all("-" in name for name in names):
            raise UsageError(f"{self.path} --variants lists no variants: is it rundb?")
        return [Variant(name) for name in names]

    def report(self, arguments: Sequence[object], timeout: float = math.inf, *,
               cpus: Optional[int] = None, watch: Optional[Watch] = None) -> Json:
        """What rundb prints for arguments that include --json. Raises Failed."""
        output = parse_json(call([self.path, *arguments], timeout, cpus=cpus, watch=watch))
        if output.get("interrupted"):
            raise Failed("a signal cut the run short")
        return output

    def simulator_hash(self, variant: Variant) -> str:
        """A hash of the variant's simulator, or of rundb if that is not in a usual place."""
        name = f"rundb-{variant.name}-simulated"
        places = (self.path.resolve().parent / folder / name
                  for folder in ("", "build/bin", "../libexec/taurus"))
        return hashlib.sha256(next(filter(Path.exists, places), self.path).read_bytes()).hexdigest()

    def blank(self, arguments: list[str]) -> Sample:
        now = datetime.now(timezone.utc).isoformat(timespec="seconds")
        return Sample([str(self.path), *arguments], self.commit, asdict(self.machine), now,
                      load_average=os.getloadavg()[0])

    def fill(self, sample: Sample, timeout: float) -> None:
        """Runs the sample's command, and adds its report or its error, and the host's load."""
        start, others = time.monotonic(), others_cpu_seconds()
        try:
            sample.outputs.append(self.report(sample.command[1:], timeout))
        except Failed as failure:
            sample.fail(failure)
        sample.wall_seconds += time.monotonic() - start
        sample.other_cpu_seconds += max(0, others_cpu_seconds() - others)


def check_digest(ran: Json, recovered: Json, command: Sequence[str] = ()) -> None:
    """Raises Failed unless a recovery gave the rows that its run ended on."""
    if recovered["digest"] != ran["digest"]:
        raise Failed(f"recovery gave the digest {recovered['digest']}, but the run ended on "
                     f"{ran['digest']}", command=command)
