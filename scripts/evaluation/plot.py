"""Drawing a figure from stored results."""

import math
import textwrap
from pathlib import Path
from typing import Any, Iterable, Optional, Sequence

import matplotlib
from matplotlib import ticker
from matplotlib.figure import Figure as Canvas
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from . import units
from .metrics import Measured, Value
from .panels import Figure, Panel, Series
from .store import Store
from .style import STACK_COLOURS, dashes, style_of

Legend = dict[str, Any]

_CROWDED = "hollow: more threads than cores"
_LIMITED = "ringed: real I/O fell behind"
_PANEL_INCHES = (3.9, 3.1)
_LOG_RANGE = 25  # an axis is logarithmic when its values span more than this factor
_SETTINGS = {"font.size": 9, "axes.titlesize": 10, "axes.spines.top": False,
             "axes.spines.right": False, "text.parse_math": False, "svg.hashsalt": "taurus"}


def _tick_labels(axis: Any) -> None:
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: units.count(value)))
    axis.set_minor_formatter(ticker.NullFormatter())


def _wide(values: Sequence[float]) -> bool:
    return bool(values) and min(values) > 0 and max(values) / min(values) > _LOG_RANGE


def _ring(axes: Any, x: float, y: float, **options: Any) -> None:
    axes.plot([x], [y], "o", markersize=11, fillstyle="none", color="black", markeredgewidth=0.7,
              **options)


def _note_marks(marks: Legend, measured: Measured) -> None:
    key = {"linestyle": "", "marker": "o", "color": "black", "fillstyle": "none"}
    if measured.crowded:
        marks[_CROWDED] = Line2D([], [], markersize=5, **key)
    if measured.disk_limited:
        marks[_LIMITED] = Line2D([], [], markersize=11, markeredgewidth=0.7, **key)


def _spread(value: Value) -> list[list[float]]:
    return [[value.median - value.low], [value.high - value.median]]


def _draw_line(axes: Any, store: Store, panel: Panel, series: Series, shift: float,
               marks: Legend) -> list[tuple[float, float]]:
    """`shift` moves the series sideways, in points, so that equal values do not hide each other."""
    style = style_of(series.variant)
    place = axes.transData + ScaledTranslation(shift / 72, 0, axes.figure.dpi_scale_trans)
    drawn = []
    for x, point in series.points:
        measured = Measured.of(store, point)
        value = measured.value(series.metric)
        across = measured.value(panel.x_metric) if panel.x_metric else Value(x, x, x)
        if not value or not across:
            drawn.append((math.nan, math.nan))
            continue
        x, y = across.median, value.median
        drawn.append((x, y))
        axes.update_datalim([(across.low, value.low), (across.high, value.high)])
        for bar in (([x, x], [value.low, value.high]), ([across.low, across.high], [y, y])):
            axes.plot(*bar, color=style.colour, linewidth=0.9, transform=place)
        axes.plot([x], [y], style.marker, color=style.colour, markersize=5, transform=place,
                  markerfacecolor="white" if measured.crowded else style.colour, zorder=3)
        if measured.disk_limited:
            _ring(axes, x, y, transform=place)
        _note_marks(marks, measured)
    axes.plot(*zip(*drawn), linestyle=dashes(series.dashes), color=style.colour, linewidth=1.2,
              transform=place)
    return [(x, y) for x, y in drawn if not math.isnan(y)]


def _x_values(panel: Panel) -> list[float]:
    return sorted({x for series in panel.series for x, _ in series.points})


def _x_axis(axes: Any, panel: Panel, measured: Sequence[float]) -> None:
    xs = list(measured) if panel.x_metric else _x_values(panel)
    if _wide(xs) or (not panel.x_metric and len(xs) > 2 and xs[0] > 0
                     and not panel.x_names and xs[-1] >= 4 * xs[-2]):
        axes.set_xscale("log")
    if panel.x_metric:
        _tick_labels(axes.xaxis)
        return
    axes.set_xticks(xs, panel.x_names or [units.count(x) for x in xs])
    axes.xaxis.set_minor_locator(ticker.NullLocator())
    axes.update_datalim([(x, 1) for x in xs], updatey=False)
    axes.margins(x=0.14)


def _draw_lines(axes: Any, store: Store, panel: Panel, legend: Legend, marks: Legend) -> None:
    drawn = []
    # Over a wide axis lines are steep, and a shift would change their order.
    steep = panel.x_metric or _wide(_x_values(panel))
    step = 0 if steep else min(5, 36 / (len(panel.series) + 1))
    for index, series in enumerate(panel.series):
        shift = step * (index - (len(panel.series) - 1) / 2)
        drawn += _draw_line(axes, store, panel, series, shift, marks)
        style = style_of(series.variant)
        legend[series.label] = Line2D([], [], color=style.colour, marker=style.marker, markersize=5,
                                      linestyle=dashes(series.dashes), linewidth=1.2)
    _x_axis(axes, panel, [x for x, _ in drawn])
    ys = [y for _, y in drawn]
    if _wide(ys):
        axes.set_yscale("log")
        axes.set_ylabel(axes.get_ylabel() + ", log scale")
        if max(ys) < 1000 * min(ys):
            axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 3)))
        axes.margins(y=0.08)
    else:
        axes.set_ylim(0, 1.08 * max(axes.dataLim.y1, *ys, 1e-9) if ys else 1)
    axes.autoscale_view()
    axes.grid(axis="y", color="#e4e4e4", linewidth=0.6)
    _tick_labels(axes.yaxis)


def _draw_stack(axes: Any, store: Store, panel: Panel, legend: Legend) -> None:
    xs = _x_values(panel)
    tops = [0.0] * len(xs)
    names = [units.count(x) for x in xs]
    for index, series in enumerate(panel.series):
        for column, (x, point) in enumerate(series.points):
            measured = Measured.of(store, point)
            value = measured.value(series.metric)
            if value:
                legend[series.label] = axes.bar(column, value.median, 0.6, bottom=tops[column],
                                                color=STACK_COLOURS[index % len(STACK_COLOURS)])
                tops[column] += value.median
                axes.errorbar(column + 0.07 * (index - (len(panel.series) - 1) / 2), tops[column],
                              _spread(value), color="black", linewidth=0.8)
                names[column] = f"{units.count(x)} {measured.signs}".strip()
    for sign, meaning in (("†", _CROWDED), ("‡", _LIMITED)):
        if any(sign in name for name in names):
            legend[f"{sign}{meaning.partition(':')[2]}"] = Line2D([], [], linestyle="")
    axes.set_xticks(range(len(xs)), names)
    axes.set_xlim(-0.6, len(xs) - 0.4)
    axes.set_ylim(0, 104)


def _draw_bars(axes: Any, store: Store, panel: Panel) -> None:
    """For a panel with one point in each series."""
    values = []
    for row, series in enumerate(panel.series):
        measured = Measured.of(store, series.points[0][1])
        value = measured.value(series.metric)
        if value:
            axes.barh(row, value.median, 0.7, xerr=_spread(value), error_kw={"linewidth": 0.8},
                      color=style_of(series.variant).colour)
            values.append(value.high)
        text = units.count(value.median) if value else "failed" if measured.error else ""
        axes.annotate(f"{text} {measured.signs}", (value.high if value else 0, row), (3, 0),
                      textcoords="offset points", va="center", fontsize=8)
    axes.set_yticks(range(len(panel.series)), [series.label for series in panel.series])
    axes.set_ylim(len(panel.series) - 0.4, -0.6)
    axes.set_xlim(0, 1.25 * (max(values, default=0) or 1))
    axes.xaxis.set_major_locator(ticker.MaxNLocator(4))
    _tick_labels(axes.xaxis)


def _gaps(store: Store, panel: Panel) -> Optional[str]:
    points = {point for series in panel.series for _, point in series.points}
    measured = [Measured.of(store, point) for point in points]
    failed, absent = sum(bool(m.error) for m in measured), sum(not m.samples for m in measured)
    counts = [f"{units.plural(amount, 'point')} {what}"
              for amount, what in ((failed, "failed"), (absent, "not measured")) if amount]
    return ", ".join(counts) or None


def _draw_panel(axes: Any, store: Store, panel: Panel, legend: Legend, marks: Legend) -> None:
    gaps = _gaps(store, panel)
    axes.set_title(f"{panel.title}\n{gaps}" if gaps else panel.title,
                   color="#b00020" if gaps else "black")
    axes.set_axisbelow(True)
    label = panel.series[0].metric.label if panel.series else ""
    if not panel.x_label:
        axes.set_xlabel(label)
        _draw_bars(axes, store, panel)
        return
    axes.set_xlabel(panel.x_label)
    axes.set_ylabel(label)
    if panel.stacked:
        _draw_stack(axes, store, panel, legend)
    else:
        _draw_lines(axes, store, panel, legend, marks)


def render(figure: Figure, store: Store) -> Any:
    """The title and storage above, then the panels, then the legend, each in a band of its own."""
    columns = 2 if len(figure.panels) == 4 else min(3, len(figure.panels))
    rows = math.ceil(len(figure.panels) / columns)
    bars = max((len(panel.series) for panel in figure.panels if not panel.x_label), default=0)
    width = max(6.4, (_PANEL_INCHES[0] + bool(bars)) * columns)
    canvas = Canvas()
    legend: Legend = {}
    marks: Legend = {}
    for index, panel in enumerate(figure.panels):
        _draw_panel(canvas.add_subplot(rows, columns, index + 1), store, panel, legend, marks)
    legend.update(marks)
    longest = max(map(len, legend), default=1)
    legend_columns = max(1, min(len(legend), int(width / (0.65 + 0.068 * longest))))
    subtitle = textwrap.wrap(figure.storage, int(width * 14))
    above = 0.35 + 0.16 * len(subtitle)
    below = 0.21 * math.ceil(len(legend) / legend_columns) + 0.05
    height = above + rows * max(_PANEL_INCHES[1], 0.9 + 0.2 * bars) + below
    canvas.set_size_inches(width, height)
    canvas.text(0.5, 1 - 0.08 / height, figure.title, ha="center", va="top", fontsize=12)
    canvas.text(0.5, 1 - 0.32 / height, "\n".join(subtitle), ha="center", va="top", color="#555555")
    for _ in range(2):  # the first pass changes the ticks, and with them the labels' widths
        canvas.tight_layout(rect=(0, below / height, 1, 1 - above / height))
    if legend:
        canvas.legend(legend.values(), legend.keys(), loc="lower center", ncol=legend_columns,
                      frameon=False, handlelength=2.8)
    return canvas


def draw(figure: Figure, store: Store, paths: Iterable[Path], dpi: int = 110) -> None:
    with matplotlib.rc_context(_SETTINGS):
        canvas = render(figure, store)
        for path in paths:
            path.parent.mkdir(parents=True, exist_ok=True)
            canvas.savefig(path, dpi=dpi)
