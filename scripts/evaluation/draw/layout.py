"""Laying out a canvas, so that all its text is on the page and none covers any other."""

import math
import textwrap
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Mapping, Sequence

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import FixedLocator
from matplotlib.transforms import Bbox, ScaledTranslation

COLUMN_INCHES, TEXT_INCHES = 3.33, 7.0  # one column of a conference paper, and both
_MOST_IN_A_COLUMN = 4
_GAP_POINTS = 3
_EDGE_INCHES = 0.05


@dataclass(frozen=True)
class Page:
    width: float         # in inches
    panel_height: float
    columns: int
    font: float          # in points

    @classmethod
    def for_screen(cls, panels: int, columns: int = 0) -> "Page":
        columns = columns or (2 if panels == 4 else max(1, min(3, panels)))
        return cls(max(6.4, 4.1 * columns), 3.1, columns, 9)

    @classmethod
    def for_print(cls, panels: int) -> "Page":
        """One column wide, unless the panels would then run off the page."""
        if panels <= _MOST_IN_A_COLUMN:
            return cls(COLUMN_INCHES, 2.1 if panels == 1 else 1.7, 1, 7)
        return cls(TEXT_INCHES, 1.8, 3, 7)

    def settings(self) -> Any:
        """A context, in which to draw and to save. Font type 42 is TrueType."""
        return matplotlib.rc_context({
            **{key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"},
            "font.size": self.font, "axes.titlesize": self.font + 1, "axes.spines.top": False,
            "axes.spines.right": False, "text.parse_math": False, "svg.hashsalt": "taurus",
            "pdf.fonttype": 42, "ps.fonttype": 42})

    def canvas(self) -> Any:
        canvas = Canvas(figsize=(self.width, self.panel_height))
        FigureCanvasAgg(canvas)
        return canvas


def _box(artist: Any) -> Any:
    return artist.get_window_extent(artist.figure.canvas.get_renderer())


def _wrapped(text: str, letters: int) -> str:
    return "\n".join(textwrap.fill(line, letters) for line in text.split("\n"))


def _wrap(label: Any, pixels: float) -> None:
    """Breaks a label into lines of at most this length."""
    whole = label.get_text()
    letters = max(map(len, whole.split("\n")))
    while letters > 1:
        length = _box(label).height if label.get_rotation() == 90 else _box(label).width
        if length <= pixels:
            return
        letters = max(1, min(letters - 1, int(letters * pixels / length)))
        label.set_text(_wrapped(whole, letters))


def _touch(one: Any, other: Any) -> bool:
    return bool(_box(one).padded(_GAP_POINTS * one.figure.dpi / 72).overlaps(_box(other)))


def _fit_names(axes: Any) -> None:
    """Names along x are all needed, so those that are too long are stood on end."""
    for between_lines in ("\n", " "):
        labels = axes.get_xticklabels()
        if any(_touch(*pair) for pair in combinations(labels, 2)):
            axes.set_xticks(axes.get_xticks(), [label.get_text().replace("\n", between_lines)
                                                for label in labels], rotation=90)


def _crowded_labels(axes: Any) -> list[Any]:
    """The labels along x that have to give way to others. Those at the ends stay."""
    low, high = axes.get_xlim()
    labels = [label for x, label in zip(axes.get_xticks(), axes.get_xticklabels())
              if low <= x <= high]
    kept: list[Any] = []
    for label in [*labels[:1], *labels[:0:-1]]:
        if not any(_touch(label, other) for other in kept):
            kept.append(label)
    return [label for label in labels if label not in kept]


def _stagger(axes: Any) -> None:
    """A value that was tried is worth a second line of labels."""
    for label in _crowded_labels(axes):
        drop = _box(label).height / axes.figure.dpi + (_GAP_POINTS + 1) / 72
        label.set_transform(label.get_transform()
                            + ScaledTranslation(0, -drop, axes.figure.dpi_scale_trans))


def _legend(canvas: Any, entries: Mapping[str, Any], page: Page) -> float:
    """With as many columns as fit. Returns its height in pixels."""
    letters = int((page.width - 0.6) * 110 / page.font)
    names = [_wrapped(name, letters) for name in entries]
    guess = page.width * 170 / page.font / (8 + min(map(len, names)))
    rows = math.ceil(len(names) / max(1, int(guess)))
    while True:
        legend = canvas.legend(list(entries.values()), names, loc="lower center", frameon=False,
                               ncol=math.ceil(len(names) / rows), handlelength=2.6,
                               columnspacing=1, handletextpad=0.5, borderpad=0, borderaxespad=0.3)
        if rows == len(names) or _box(legend).width <= (page.width - 2 * _EDGE_INCHES) * canvas.dpi:
            return float(_box(legend).height)
        legend.remove()
        rows += 1


def _text_height(axes: Any) -> float:
    """The pixels that a panel's title and x axis take."""
    labels = [_box(label) for label in axes.get_xticklabels()]
    return float(_box(axes.title).height + _box(axes.xaxis.label).height
                 + (Bbox.union(labels).height if labels else 0))


def arrange(canvas: Any, page: Page, title: str, subtitle: str, legend: Mapping[str, Any],
            named: Sequence[Any] = ()) -> None:
    """The title and subtitle above, then the panels, then the legend, each in a band of its own.

    The canvas has its panels, `page.columns` in a row. Those in `named` have names along x.
    """
    dpi, rows = canvas.dpi, math.ceil(len(canvas.axes) / page.columns)
    headings = [canvas.text(0.5, 1, text, ha="center", va="top", fontsize=size, color=colour)
                for text, size, colour in ((title, page.font * 1.3, "black"),
                                           (subtitle, page.font * 0.9, "#555555")) if text]
    for heading in headings:
        _wrap(heading, (page.width - 4 * _EDGE_INCHES) * dpi)
    bands = [_box(heading).height / dpi + _EDGE_INCHES for heading in headings]
    below = _legend(canvas, legend, page) / dpi + 2 * _EDGE_INCHES if legend else 0
    usual = 3.5 * page.font / 72  # a line each for the title, the ticks and the axis
    for axes in canvas.axes:
        _wrap(axes.yaxis.label, 0.95 * (page.panel_height - usual) * dpi)
        for label in (axes.title, axes.xaxis.label):
            _wrap(label, (page.width / page.columns - 0.1 * page.font) * dpi)
    for again in (True, False):  # the first pass changes the ticks, and with them the labels
        extra = max([0, *(_text_height(axes) / dpi - usual for axes in canvas.axes)])
        height = sum(bands) + _EDGE_INCHES + rows * (page.panel_height + extra) + below
        canvas.set_size_inches(page.width, height)
        canvas.tight_layout(pad=0.6, h_pad=1.2, w_pad=1.2,
                            rect=(0, below / height, 1, 1 - (sum(bands) + _EDGE_INCHES) / height))
        for axes in canvas.axes if again else ():
            for label in (axes.title, axes.xaxis.label):
                _wrap(label, _box(axes).width)
            if axes in named:
                _fit_names(axes)
            elif isinstance(axes.xaxis.get_major_locator(), FixedLocator):
                _stagger(axes)
    for label in [label for axes in canvas.axes for label in _crowded_labels(axes)]:
        label.set_visible(False)
    for index, heading in enumerate(headings):
        heading.set_y(1 - (_EDGE_INCHES + sum(bands[:index])) / height)
