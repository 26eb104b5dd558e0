"""Drawing the figure `timeline`, and writing its values."""

from pathlib import Path
from typing import Any, Iterator, Sequence

from matplotlib import ticker
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from evaluation.draw import scales
from evaluation.draw.layout import TEXT_INCHES, Page, arrange
from evaluation.draw.style import style_of
from evaluation.draw.tables import write_csv
from evaluation.judge.timeline import Course
from evaluation.plan.timeline import TITLE
from evaluation.sample import Json
from evaluation.store.recordings import Recording

_READING = ("Data records hold only the changes, in the schemes that allow it. Each row has its "
            "own scale of throughput. Latency is on a log scale.")
_STEPS = {"checkpoint": ("writing a checkpoint", "#c6dbef"),
          "load": ("loading the tables", "#d0d0d0"), "replay": ("replaying the logs", "#fde9b8")}
_CRASH = {"color": "black", "linestyle": ":", "linewidth": 1}
_LATENCIES = {"p99": {"linewidth": 1.2}, "p50": {"linewidth": 0.7, "linestyle": "--"}}
_CSV_HEADINGS = ("variant", "simulated", "t", "event", "throughput", "p50_us", "p99_us", "max_us",
                 "lag_bytes", "total_writes")


def _remarks(recordings: Sequence[Recording]) -> Iterator[str]:
    samples = [sample for recording in recordings for sample in recording.samples]
    if any(output.get("device_limited") for sample in samples for output in sample.outputs):
        yield "Real I/O fell behind the emulated disks."
    if any(sample.disturbed for sample in samples):
        yield "The host was busy with other work."


def _draw_row(throughput: Any, latency: Any, course: Course) -> None:
    colour = style_of(course.variant).colour
    throughput.set_title(course.variant.full_label, loc="left")
    latency.set_title(course.caption, loc="left", fontsize="medium",
                      color="#b00020" if course.recording.error else "#555555")
    throughput.plot(*course.curve(), color=colour, linewidth=1.2)
    for quantile, look in _LATENCIES.items():
        latency.plot(*course.curve(quantile), color=colour, **look)
    for axes in throughput, latency:
        for step, start, end in course.steps():
            axes.axvspan(start, end, color=_STEPS[step][1], linewidth=0, zorder=0)
        if course.lines:
            axes.axvline(course.crash, **_CRASH)
        axes.set_axisbelow(True)
        axes.grid(axis="y", color="#e4e4e4", linewidth=0.6)


def render(courses: Sequence[Course], page: Page) -> Any:
    """A row for each scheme. Their throughputs are too far apart for one scale to show each dip."""
    canvas, scenario = page.canvas(), courses[0].recording.scenario
    rows = canvas.subplots(len(courses), 2, squeeze=False)
    times = [ms for course in courses for quantile in _LATENCIES
             for ms in course.curve(quantile)[1] if ms > 0]
    end = max((line["t"] for course in courses for line in course.lines), default=1)
    for (throughput, latency), course in zip(rows, courses):
        _draw_row(throughput, latency, course)
        scales.measured_axis(throughput, "y", False, course.curve()[1], [])
        scales.measured_axis(latency, "y", True, times, [])
        throughput.yaxis.set_major_locator(ticker.MaxNLocator(3, steps=(1, 2, 5, 10)))
        low, high = latency.get_ylim()
        latency.yaxis.set_major_locator(
            ticker.LogLocator(subs=(1, 3) if high < 40 * low else (1,), numticks=8))
        throughput.set(xlim=(0, end), ylabel="txn/s")
        latency.set(xlim=(0, end), ylabel="latency, ms")
    for axes in rows[-1]:
        axes.set_xlabel("Simulated seconds" if scenario.machine else "Seconds")
    legend = {**{name: Patch(color=colour) for name, colour in _STEPS.values()},
              "SIGKILL, and restart": Line2D([], [], **_CRASH),
              **{f"{quantile} latency": Line2D([], [], color="#555555", **look)
                 for quantile, look in _LATENCIES.items()}}
    remarks = _remarks([course.recording for course in courses])
    arrange(canvas, page, TITLE + ", simulated" * bool(scenario.machine),
            " ".join([f"{scenario}.", _READING, *remarks]), legend)
    return canvas


def _values(course: Course, line: Json) -> Json:
    row = {"variant": course.variant.name, "simulated": line.get("simulated", False),
           "t": f"{line['t']:.6f}", "event": line.get("event")}
    if "event" in line:
        return row
    row.update(throughput=line["throughput"], lag_bytes=sum(line["lag_bytes"]),
               total_writes=line["total_writes"])
    if line["throughput"]:
        row.update({f"{key}_us": line["latency_us"][key] for key in ("p50", "p99", "max")})
    return row


def publish(recordings: Sequence[Recording], stem: Path) -> list[str]:
    """Writes the PNG, the PDF and the CSV. Returns a summary's lines."""
    courses = sorted(map(Course, recordings), key=lambda course: (
        not course.variant.one_stream, course.variant.log != "taurus", course.variant.label))
    stem.parent.mkdir(parents=True, exist_ok=True)
    for suffix, page in ((".png", Page(10, 1.25, 2, 9)), (".pdf", Page(TEXT_INCHES, 0.82, 2, 6))):
        with page.settings():
            render(courses, page).savefig(stem.with_suffix(suffix), dpi=110)
    write_csv(stem.with_suffix(".csv"),
              [_values(course, line) for course in courses for line in course.lines], _CSV_HEADINGS)
    mark = " (simulated)" * bool(recordings[0].scenario.machine)
    return [*(f"{course.variant.label:<16}{course.recording.error or course.caption + mark}"
              for course in courses), *_remarks(recordings), f"Plot: {stem}.png, .pdf and .csv"]
