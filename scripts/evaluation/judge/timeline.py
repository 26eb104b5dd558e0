"""Reading a recorded crash and restart: its steps, its curves and its outage."""

import math
from dataclasses import dataclass
from typing import Iterator, Sequence

from evaluation import units
from evaluation.plan.variants import Variant
from evaluation.sample import Json
from evaluation.store.recordings import Recording

_STEPS = ("checkpoint", "load", "replay")


def _time_of(lines: Sequence[Json], event: str) -> float:
    return next((float(line["t"]) for line in lines if line.get("event") == event), math.nan)


@dataclass
class Course:
    """A recording on one clock: the first run starts at 0, and the restart at the crash."""

    recording: Recording

    def __post_init__(self) -> None:
        self.variant = Variant(self.recording.variant)
        self.lines: list[Json] = []
        if self.recording.error:
            return
        run, restart = self.recording.timelines
        start, end = _time_of(run, "run_begin"), _time_of(restart, "run_end")
        self.lines = [{**line, "t": line["t"] - start} for line in run if line["t"] >= start]
        self.lines += [{**line, "t": line["t"] + self.crash} for line in restart
                       if line["t"] <= end]

    @property
    def crash(self) -> float:
        return _time_of(self.lines, "crash")

    @property
    def outage(self) -> float:
        """The seconds from the crash until the workers start again."""
        return _time_of(self.recording.timelines[1], "run_begin")

    def steps(self) -> Iterator[tuple[str, float, float]]:
        """Each checkpoint, load and replay, with its start and end. The crash ends any."""
        begun: dict[str, float] = {}
        for line in self.lines:
            step, _, edge = line.get("event", "").partition("_")
            if step in _STEPS and edge == "begin":
                begun[step] = line["t"]
            elif step in begun and edge == "end":
                yield step, begun.pop(step), line["t"]
            elif step == "crash":
                yield from ((name, start, line["t"]) for name, start in begun.items())
                begun.clear()

    def intervals(self) -> Iterator[tuple[float, float, Json]]:
        """Each sample, with the time that it covers. One of a sliver of time is only noise."""
        since = 0.0
        for line in self.lines[:-2]:  # the last, before run_end, has the queues' draining
            if "event" not in line:
                if line["t"] - since >= self.recording.scenario.sample_seconds / 2:
                    yield since, line["t"], line
                since = line["t"]
            elif line["event"] in ("crash", "run_begin"):
                if line["event"] == "run_begin" and line["t"] > since:
                    yield since, line["t"], {"throughput": 0}
                since = line["t"]

    def curve(self, quantile: str = "") -> tuple[list[float], list[float]]:
        """Throughput, or a quantile of latency in ms, which has gaps where nothing commits."""
        xs, ys = [], []
        for start, end, sample in self.intervals():
            xs += [start, end]
            ys += 2 * [sample["throughput"] if not quantile else
                       sample["latency_us"][quantile] / 1000 if sample["throughput"] else math.nan]
        return xs, ys

    @property
    def caption(self) -> str:
        if self.recording.error:
            return "failed"
        ends = [line for line in self.recording.timelines[0]
                if line.get("event") == "checkpoint_end"]
        checkpoint = (f"checkpoint of {units.size(ends[0]['bytes'])} in "
                      f"{units.latency(1e6 * ends[0]['seconds'])}" if ends
                      else "checkpoint cut off")
        return f"{checkpoint}, down for {units.latency(1e6 * self.outage)}"
