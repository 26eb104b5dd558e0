"""Doing several jobs at once. It suits simulations, whose results the host's load cannot change."""

import math
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Callable, Iterator, Sequence, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


def side_by_side(do: Callable[[Task], Result], tasks: Sequence[Task], cores: int,
                 memory: float = math.inf,
                 need: Callable[[Task], float] = lambda task: 0) -> Iterator[Result]:
    """Starts the tasks in order, as cores and memory allow. One that needs more runs alone."""
    waiting = list(reversed(tasks))
    running: dict[Future[Result], float] = {}

    def next_fits() -> bool:
        if not running:
            return True
        return len(running) < cores and sum(running.values()) + need(waiting[-1]) <= memory

    with ThreadPoolExecutor(cores) as pool:
        while waiting or running:
            while waiting and next_fits():
                task = waiting.pop()
                running[pool.submit(do, task)] = need(task)
            for done in wait(running, return_when=FIRST_COMPLETED).done:
                del running[done]
                yield done.result()
