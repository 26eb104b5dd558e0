"""What a command tells its user: progress, errors and exit statuses."""

import shlex
import sys
from typing import Sequence

FAILED, WRONG_CALL, INTERRUPTED = 1, 2, 130


class UsageError(Exception):
    """A call that cannot work. The message names the cause and the way out."""


class Failed(Exception):
    """A program gave no results, or wrong ones."""

    def __init__(self, cause: str, status: int = FAILED, command: Sequence[str] = ()) -> None:
        super().__init__(f"{shlex.join(command)}: {cause}" if command else cause)
        self.cause, self.status = cause, status


class Unavailable(Exception):
    """The machine, or the command line, lacks something that a measurement needs."""


def say(text: str) -> None:
    """Progress and notes go to standard error, so that standard output holds only results."""
    print(text, file=sys.stderr, flush=True)
