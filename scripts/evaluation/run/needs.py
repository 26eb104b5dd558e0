"""What a list of jobs will take, and what the machine lacks for it."""

import shlex
from pathlib import Path
from typing import Iterator, Optional, Sequence

from evaluation import units
from evaluation.machine import Machine
from evaluation.plan.cost import cost_of
from evaluation.plan.jobs import Job
from evaluation.plan.paper.profiles import Profile
from evaluation.plan.points import option
from evaluation.run.runner import Places
from evaluation.run.scratch import free_bytes


def needs(jobs: Sequence[Job], machine: Machine, side_by_side: bool = False) -> str:
    costs = [cost_of(job, machine.cores) for job in jobs]
    memory = units.size(max((cost.memory for cost in costs), default=0))
    seconds = sum(cost.seconds for cost in costs) / (machine.cores if side_by_side else 1)
    sized = all(cost.sized for cost in costs)
    return (f"{units.plural(len(jobs), 'job')} with "
            f"{units.plural(sum(len(job.points) for job in jobs), 'measurement')}: about "
            f"{units.duration(seconds)}, and at most "
            + (f"{memory} of memory and " if sized else "")
            + f"{units.size(max((cost.disk for cost in costs), default=0))} of logs at a time."
            + " Each core in use needs that much." * side_by_side)


def lacks(profile: Profile, jobs: Sequence[Job], machine: Machine,
          places: Optional[Places]) -> Iterator[str]:
    """What the machine is short of. A made-up machine has no directories to look at."""
    costs = [(job, cost_of(job, machine.cores)) for job in jobs]
    if profile.name == "paper":
        threads = max((sum(int(option(job.run.options, name) or 0) for name in ("threads", "logs"))
                       for job in jobs if not option(job.run.options, "simd")), default=0)
        if threads > machine.cores:
            yield f"cores: workers and log managers take {threads}, and there are {machine.cores}"
        for rig in (profile.nvme, profile.hdd):
            if rig.mbps:
                yield (f"{rig.medium} disks: none was named with --{rig.medium.lower()}-dir, so "
                       f"{rig.disks} are emulated on one")
            elif rig.disks < 8:
                yield f"{rig.medium} disks: the paper has 8, and {rig.disks} were named"
    large = [cost.memory for _, cost in costs if cost.memory > machine.memory]
    if large:
        yield (f"memory: {units.plural(len(large), 'job')} will fail, needing up to "
               f"{units.size(max(large))} where there is {units.size(machine.memory)}")
    for place, parents in (places or {}).items():
        need = max((c.disk / job.run.dirs for job, c in costs if job.run.place == place), default=0)
        for parent in parents:
            if need > free_bytes(parent):
                yield (f"space: logs take up to {units.size(need)} in {parent}, which has "
                       f"{units.size(free_bytes(parent))}")


def listing(jobs: Sequence[Job], machine: Machine, rundb: Path, places: Places) -> Iterator[str]:
    """Every command of the jobs, under a line that says what its job takes."""
    for job in jobs:
        cost = cost_of(job, machine.cores)
        memory = units.size(cost.memory) if cost.sized else "an unknown amount"
        yield (f"# {job.name}: {units.duration(cost.seconds)}, {memory} of memory, "
               f"{units.size(cost.disk)} of logs")
        dirs = [parent / "db" for parent in places[job.run.place][:job.run.dirs]]
        for point in job.points:
            yield shlex.join([str(rundb.absolute()), *job.arguments(point, dirs)])
