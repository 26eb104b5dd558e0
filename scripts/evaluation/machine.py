"""The machine that a sweep runs on, or a made-up one to plan for."""

import math
import os
import platform
import re
from argparse import ArgumentTypeError
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator

from evaluation import units


@dataclass(frozen=True)
class Machine:
    cores: int
    nodes: int
    memory: int
    cpu: str = "made-up"
    system: str = ""

    def __str__(self) -> str:
        return (f"{units.plural(self.cores, 'core')} ({self.cpu}), "
                f"{units.plural(self.nodes, 'NUMA node')}, {units.size(self.memory)}")


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def _cgroup_limits(root: Path, name: str) -> Iterator[list[int]]:
    """The numbers in a file of our cgroup and of those above it, where they set a limit."""
    own = re.search(r"^0::/(.*)$", _read(root / "proc/self/cgroup"), re.MULTILINE)
    group = Path(own[1] if own else "")
    for folder in (group, *group.parents):
        words = _read(root / "sys/fs/cgroup" / folder / name).split()
        if words and all(word.isdecimal() for word in words):
            yield [int(word) for word in words]


def this_machine(root: Path = Path("/")) -> Machine:
    quotas = [math.ceil(quota / period) for quota, period in _cgroup_limits(root, "cpu.max")]
    ceilings = [limit for limit, in _cgroup_limits(root, "memory.max")]
    model = re.search(r"^model name\s*: (.*)$", _read(root / "proc/cpuinfo"), re.MULTILINE)
    return Machine(
        cores=min([len(os.sched_getaffinity(0)), *quotas]),
        nodes=max(1, len(list(root.glob("sys/devices/system/node/node[0-9]*")))),
        memory=min([os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), *ceilings]),
        cpu=model[1].strip() if model else platform.machine(),
        system=f"{platform.system()} {platform.release()}")


def parse_machine(text: str) -> Machine:
    match = re.fullmatch(r"([1-9]\d*)(?:,([1-9]\d*))?(?:,(\d+[MGT]))?", text.upper())
    if not match:
        raise ArgumentTypeError(f"'{text}' is not CORES[,NODES][,MEMORY], such as 96,2,768G")
    memory = units.parse_scaled(match[3], 1024) if match[3] else this_machine().memory
    return Machine(int(match[1]), int(match[2] or 1), int(memory))
