"""What is made from stored results: the plots with their report, and the manual's share."""

from pathlib import Path
from typing import Iterable, Sequence

from . import plot, report
from .experiment import Experiment
from .launch import UsageError

BEGIN, END = "<!-- claims: made by `make figures-docs` -->", "<!-- end of claims -->"
MANUAL_FIGURES = ("hdd-logging", "hdd-recovery", "latency")


def draw_all(experiment: Experiment) -> Path:
    """Every figure that has results, as PNG and PDF. Returns the report's path."""
    if not experiment.measured_figures:
        raise UsageError(f"{experiment.store.folder} has no results: `make figures` measures them")
    images = experiment.store.folder / "figures"
    for name in experiment.measured_figures:
        plot.draw(experiment.figures[name], experiment.store,
                  [images / f"{name}.png", images / f"{name}.pdf"])
    path = experiment.store.folder / "report.html"
    path.write_text(report.page(experiment, images), encoding="utf-8")
    return path


def _markdown(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    table = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |"
                     for row in table)


def _claims(experiment: Experiment) -> str:
    verdicts = experiment.verdicts()
    unknown = [v for v in verdicts if v.claim.by_bandwidth and not v.ours]
    if unknown:
        raise UsageError(f"the manual stays as it is, since '{unknown[0].claim.text}' is "
                         f"{unknown[0].status}: run `make figures` again")
    sizes = report.CLAIM_HEADINGS.index("Log bytes per txn")
    rows = [(verdict.claim.by_bandwidth, report.claim_cells(verdict)) for verdict in verdicts]
    others = [report.CLAIM_HEADINGS, *(cells for first, cells in rows if not first)]
    headings, *rest = [[*cells[:sizes], *cells[sizes + 1:]] for cells in others]
    return "\n\n".join([
        experiment.provenance(),
        f"These are decided by bandwidth, here that of {experiment.profile.hdd.storage}:",
        _markdown(report.CLAIM_HEADINGS, (cells for first, cells in rows if first)),
        "The other claims:", _markdown(headings, rest),
        *(f"![{experiment.figures[name].title}](images/{name}.png)" for name in MANUAL_FIGURES
          if name in experiment.measured_figures)])


def refresh_manual(experiment: Experiment, docs: Path) -> None:
    if experiment.profile.name == "smoke":
        raise UsageError("the smoke profile's numbers are not fit for the manual")
    path = docs / "figures.md"
    before, begin, rest = path.read_text(encoding="utf-8").partition(BEGIN)
    _, end, after = rest.partition(END)
    if not begin or not end:
        raise UsageError(f"{path} lacks the lines {BEGIN} and {END}")
    claims = _claims(experiment)
    for name in set(MANUAL_FIGURES) & set(experiment.measured_figures):
        plot.draw(experiment.figures[name], experiment.store, [docs / "images" / f"{name}.png"], 80)
    path.write_text(f"{before}{BEGIN}\n\n{claims}\n\n{END}{after}", encoding="utf-8")
