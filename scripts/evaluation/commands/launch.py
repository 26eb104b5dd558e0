"""Starting and ending a command: signals and exit statuses."""

import importlib.util
import os
import signal
import sys
from pathlib import Path
from typing import Callable, NoReturn

from evaluation.messages import FAILED, INTERRUPTED, WRONG_CALL, UsageError, say


def require_matplotlib() -> None:
    if not all(map(importlib.util.find_spec, ("matplotlib", "scipy"))):
        raise UsageError(f"results need matplotlib and scipy, which {sys.executable} lacks: "
                         "install python3-matplotlib and python3-scipy, or set PYTHON to an "
                         "interpreter that has them")


def launch(main: Callable[[list[str]], int]) -> NoReturn:
    name = Path(sys.argv[0]).stem
    for ending in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(ending) != signal.SIG_IGN:  # as under nohup
            signal.signal(ending, signal.default_int_handler)
    try:
        status = main(sys.argv[1:])
        sys.stdout.flush()
    except UsageError as error:
        say(f"{name}: {error}")
        status = WRONG_CALL
    except KeyboardInterrupt:
        say(f"{name}: interrupted; the same command goes on from here")
        status = INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = FAILED
    except OSError as error:
        say(f"{name}: {error}")
        status = FAILED
    sys.exit(status)
