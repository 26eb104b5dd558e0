"""What is made from stored results: plots, their values, the report, and the manual's share."""

import csv
from pathlib import Path
from typing import Iterable, Sequence

from . import advice, plot, report
from .experiment import Experiment
from .launch import UsageError
from .metrics import Measured, Value
from .panels import Figure
from .store import Store
from .verdicts import ELSEWHERE

MANUAL_FIGURES = ("equal-disks", "hdd-logging", "hdd-recovery")
_CSV_HEADINGS = ("figure", "panel", "series", "x_label", "x", "y_label", "median", "lowest",
                 "highest", "repetitions", "simulated", "failed")


def markers(simulated: bool) -> tuple[str, str]:
    """The lines between which the manual has the results of one kind."""
    kind = "simulated" if simulated else "measured"
    return (f"<!-- {kind} results: made by `make figures-docs` -->",
            f"<!-- end of {kind} results -->")


def _write_csv(figure: Figure, store: Store, path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        rows = csv.writer(file)
        rows.writerow(_CSV_HEADINGS)
        for panel, series in ((panel, each) for panel in figure.panels for each in panel.series):
            for x, point in series.points:
                measured = Measured.of(store, point)
                y = measured.value(series.metric)
                across = measured.value(panel.x_metric) if panel.x_metric else Value(x, x, x)
                rows.writerow([
                    figure.title, panel.title, series.label, panel.x_label,
                    across.median if across else "", series.metric.label,
                    *((y.median, y.low, y.high) if y else ("", "", "")), len(measured.samples),
                    int(measured.simulated), int(bool(measured.error))])


def draw_all(experiment: Experiment) -> Path:
    """Every figure that has results, as PNG, PDF and CSV. Returns the report's path."""
    if not experiment.measured_figures:
        raise UsageError(f"{experiment.store.folder} has no results: `make figures` measures them")
    images = experiment.store.folder / "figures"
    for name in experiment.measured_figures:
        figure = experiment.figures[name]
        plot.draw(figure, experiment.store, [images / f"{name}.png", images / f"{name}.pdf"],
                  intervals=experiment.profile.simulated)
        _write_csv(figure, experiment.store, images / f"{name}.csv")
    path = experiment.store.folder / "report.html"
    path.write_text(report.page(experiment, images), encoding="utf-8")
    return path


def _markdown(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    table = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |"
                     for row in table)


def _results(experiment: Experiment) -> str:
    """The simulated profile gives every claim a verdict, and the others those that they can."""
    simulated, verdicts = experiment.profile.simulated, experiment.verdicts()
    unknown = [v for v in verdicts if (simulated or v.claim.by_bandwidth) and not v.ours]
    if unknown:
        raise UsageError(f"the manual stays as it is, since '{unknown[0].claim.text}' is "
                         f"{unknown[0].status}: run `make figures` again")
    headings, *rows = report.claims_table(
        [v for v in verdicts if v.ours and v.status != ELSEWHERE], simulated)
    if not simulated:
        return (f"{experiment.provenance()} It has {experiment.profile.hdd.storage}.\n\n"
                + _markdown(headings, rows))
    first, *others = (f"![{experiment.figures[name].title}, simulated](images/{name}.png)"
                      for name in MANUAL_FIGURES)
    return "\n\n".join([
        experiment.provenance(), first, "### The best scheme in the paper's set-up", advice.RULE,
        "\n".join(f"- {sentence}" for sentence in advice.sentences(experiment)),
        "### The claims, simulated", _markdown(headings, rows), *others])


def refresh_manual(experiment: Experiment, docs: Path) -> None:
    if experiment.profile.name == "smoke":
        raise UsageError("the smoke profile's numbers are not fit for the manual")
    path, (first, last) = docs / "figures.md", markers(experiment.profile.simulated)
    before, begin, rest = path.read_text(encoding="utf-8").partition(first)
    _, end, after = rest.partition(last)
    if not begin or not end:
        raise UsageError(f"{path} lacks the lines {first} and {last}")
    results = _results(experiment)
    for name in MANUAL_FIGURES if experiment.profile.simulated else ():
        plot.draw(experiment.figures[name], experiment.store, [docs / "images" / f"{name}.png"], 96,
                  intervals=experiment.profile.simulated)
    path.write_text(f"{before}{begin}\n\n{results}\n\n{end}{after}", encoding="utf-8")
