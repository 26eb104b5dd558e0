"""A comparison as a figure: the first swept option along x, and a row for each cell of the rest."""

import math
from statistics import mode
from typing import Iterator, Optional

from evaluation import units
from evaluation.judge.comparison import COLUMNS, DISTURBED, Column, Comparison
from evaluation.plan import axes
from evaluation.plan.axes import Cell
from evaluation.plan.panels import Figure, Panel, Series

MOST_ROWS = 16


def _number(text: str) -> Optional[float]:
    try:
        value = units.parse_scaled(text, 1000) if text[-1] in "kKmMgGtT" else float(text)
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _places(values: tuple[str, ...]) -> dict[str, float]:
    """Along x, in order. Unless all are different numbers, they are names, evenly spaced."""
    numbers = {number: text for text in values if (number := _number(text)) is not None}
    if len(numbers) < len(values):
        return {text: index for index, text in enumerate(values)}
    return {text: number for number, text in sorted(numbers.items())}


def _usual_control(comparison: Comparison) -> str:
    """The one that labels leave out. There is none if a scheme is there under several."""
    variants = dict.fromkeys(entry.variant for entry in comparison.entries)
    if len({variant.scheme for variant in variants}) < len(variants):
        return ""
    return mode(variant.cc for variant in variants)


def _series(comparison: Comparison, column: Column, row: Cell,
            places: dict[str, float]) -> Iterator[Series]:
    variants = list(dict.fromkeys(entry.variant for entry in comparison.entries))
    usual = _usual_control(comparison)
    for variant in variants:
        points = [(places[entry.cell[0][1]] if entry.cell else 0, point)
                  for entry in comparison.entries if entry.variant == variant
                  and entry.cell[1:] == row and (point := column.point(entry))]
        twins = [v for v in variants if v.scheme == variant.scheme]
        if points:
            yield Series(variant.label if variant.cc == usual else variant.full_label,
                         column.metric, tuple(sorted(points, key=lambda pair: pair[0])),
                         twins.index(variant))


def rows(comparison: Comparison) -> list[Cell]:
    return axes.cells(comparison.request.sweeps[1:])


def _subtitle(comparison: Comparison) -> str:
    """Lines carry their marks in the legend, but for the one that a busy host gets."""
    usual = _usual_control(comparison)
    others = any(entry.variant.cc != usual for entry in comparison.entries)
    meanings = comparison.meanings()
    busy = meanings.pop(DISTURBED, "")
    signs = [] if comparison.request.sweeps else map(" ".join, meanings.items())
    method = comparison.method[0].lower() + comparison.method[1:]
    return "; ".join(filter(None, [
        usual and usual.upper() + " unless marked" * others, comparison.options,
        method, *comparison.remarks(), *signs, busy]))


def chart(comparison: Comparison) -> Figure:
    across = next(iter(comparison.request.sweeps), axes.Swept("", ()))
    places = _places(across.values)
    panels = [Panel(", ".join(filter(None, [column.panel, axes.label(row)])), across.name,
                    list(_series(comparison, column, row, places)), x_names=list(places))
              for row in rows(comparison) for column in COLUMNS if column.panel]
    return Figure("compare", comparison.title, "", _subtitle(comparison),
                  [panel for panel in panels if panel.series], shared_y=True)
