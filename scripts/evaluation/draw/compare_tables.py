"""A comparison as a table, for a terminal and for LaTeX."""

from dataclasses import dataclass
from typing import Callable, Iterator

from evaluation import units
from evaluation.draw.tables import NOISY, NOISY_FACTOR, Table, bracketed, tex
from evaluation.judge.comparison import COLUMNS, Column, Comparison
from evaluation.plan.request import Entry


@dataclass(frozen=True)
class _Strip:
    """One column of a table, from its heading down."""

    cells: list[str]
    left: bool = False


def _table(comparison: Comparison) -> Table:
    """Columns of intervals are left out if they are empty."""
    def strip(heading: str, cell: Callable[[Entry], str], left: bool = False) -> _Strip:
        return _Strip([heading, *map(cell, comparison.entries)], left)

    def measures(column: Column) -> Iterator[_Strip]:
        yield strip(column.heading, lambda entry: column.show(value.median)
                    if (value := comparison.value(entry, column)) else "-")
        if column.interval:
            yield strip("", lambda entry: bracketed(value.interval, column.show)
                        if (value := comparison.value(entry, column)) else "", True)

    strips = [
        *(_Strip([swept.name, *(entry.cell[index][1] for entry in comparison.entries)], True)
          for index, swept in enumerate(comparison.request.sweeps)),
        strip("variant", lambda e: f"{e.variant.name} {comparison.marks(e)}".strip(), True),
        *(some for column in COLUMNS for some in measures(column)
          if any(map(column.point, comparison.entries))),
        strip("ratio", lambda entry: "-" if (ratio := comparison.ratio(entry)) is None
              else f"{units.number(ratio.median)}×"),
        strip("", lambda entry: bracketed(comparison.ratio_interval(entry), units.number), True),
        strip("digests", comparison.digests)]
    filled = [one for one in strips if any(one.cells)]
    headings, *rows = zip(*(one.cells for one in filled))
    return Table(headings, rows, [index for index, one in enumerate(filled) if not one.left])


def _key(comparison: Comparison) -> str:
    noisy = any(NOISY in row for row in _table(comparison).rows)
    warning = f"{NOISY} spans over a factor of {NOISY_FACTOR}, and needs more runs"
    return "; ".join([comparison.method, f"ratio: throughput ÷ that of {comparison.baseline.name}",
                      *comparison.remarks(), *[warning] * noisy,
                      *map(" ".join, comparison.meanings().items())]) + "."


def _footnotes(comparison: Comparison) -> list[str]:
    return [*comparison.notes(),
            *(f"{entry}: {why}" for entry in comparison.entries if (why := comparison.gap(entry)))]


def as_text(comparison: Comparison) -> Iterator[str]:
    if comparison.request.p99_us or comparison.request.simulated:
        yield comparison.title
    yield from _table(comparison).text()
    yield from ("", _key(comparison), *_footnotes(comparison))


def as_latex(comparison: Comparison) -> Iterator[str]:
    """A float for both columns of a paper, scaled down if it is wider than they are."""
    cells = [entry.cell for entry in comparison.entries]
    new_cells = [index for index in range(1, len(cells)) if cells[index] != cells[index - 1]]
    *tabular, last = _table(comparison).latex(spaced=new_cells)
    caption = f"{comparison.title} ({comparison.options}). {_key(comparison)}"
    yield r"% Needs \usepackage{booktabs,graphicx}."
    yield from (r"\begin{table*}", r"\centering\footnotesize", rf"\caption{{{tex(caption)}}}",
                r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
                *tabular, last + "}")
    yield from (rf"\par\scriptsize\raggedright {tex(note)}" for note in _footnotes(comparison))
    yield r"\end{table*}"
