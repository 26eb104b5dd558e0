"""What the commands' parsers share."""

import argparse
import os
import re
from pathlib import Path
from typing import NoReturn

from evaluation import units
from evaluation.messages import UsageError
from evaluation.run.checkout import ROOT


class Parser(argparse.ArgumentParser):
    def __init__(self, usage: str, description: str) -> None:
        super().__init__(usage=usage, description=description, allow_abbrev=False,
                         formatter_class=argparse.RawDescriptionHelpFormatter)
        self.add_argument("--results", type=Path, metavar="DIR", help="where results are stored")
        self.add_argument("--repeats", type=units.parse_positive, metavar="N",
                          help="how often each point is measured")
        self.add_argument("--rundb", type=Path, default=Path(os.path.relpath(ROOT / "rundb")),
                          metavar="FILE", help="the binary (default: this checkout's)")
        self.add_argument("--fresh", action="store_true",
                          help="drop the stored results, and measure everything again")
        self.add_argument("--dry-run", action="store_true",
                          help="list the commands with their time, memory and disk; run nothing")

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see --help)")


def parse_only(pattern: str) -> "re.Pattern[str]":
    try:
        return re.compile(pattern, re.IGNORECASE)
    except re.error as error:
        raise UsageError(f"--only {pattern} is no regular expression: {error}") from None
