"""The host's load: how much CPU time other programs take while rundb runs.

The load average cannot tell that, since it lags by a minute and counts our own runs.
"""

import os
import resource
from pathlib import Path

_BUSY_FIELDS = (1, 2, 3, 8)  # user, nice, system, and what a hypervisor stole


def others_cpu_seconds(stat: Path = Path("/proc/stat")) -> float:
    """A clock: the time that our CPUs were busy, less that of the children we have waited for."""
    ours = {f"cpu{cpu}" for cpu in os.sched_getaffinity(0)}
    ticks = sum(int(words[field]) for words in map(str.split, stat.read_text().splitlines())
                if words[0] in ours for field in _BUSY_FIELDS)
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return ticks / os.sysconf("SC_CLK_TCK") - children.ru_utime - children.ru_stime
