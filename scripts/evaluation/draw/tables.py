"""Writing a table for a terminal, or as Markdown, HTML, LaTeX or CSV.

Cells may hold what a user typed or a program printed. Each writer escapes them for its format, so
that they stay text: no cell becomes a tag, a command or a formula.
"""

import csv
import re
import unicodedata
from dataclasses import dataclass
from html import escape
from itertools import zip_longest
from pathlib import Path
from typing import Callable, Container, Optional, Sequence

from evaluation.judge.estimates import Interval
from evaluation.sample import Json

NOISY, NOISY_FACTOR = "[noisy]", 10  # the ends of an interval wider than this factor tell nothing

_FORMULA = re.compile(r"(?!-?[\d.]*$)\s*[=+@-]")
# Signs come from the math fonts, since LaTeX's text symbols are bitmaps in a plain installation.
_TEX = {**{sign: "\\" + sign for sign in "#%&_{}"},
        "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}",
        "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}",
        "`": "{}`", "$": r"$\mathdollar$", "µ": r"$\mu$", "×": r"$\times$", "÷": r"$\div$",
        "†": r"$\dagger$", "‡": r"$\ddagger$", "§": r"$\mathsection$"}


def tex(text: str) -> str:
    """Text that LaTeX prints as it is. What its usual fonts lack is written as U+ and the code."""
    def letter(sign: str) -> str:
        if sign.isspace():
            return " "
        plain = sign <= "ÿ" and unicodedata.normalize("NFD", sign)[0].isascii()
        return sign if plain and sign.isprintable() else f"(U+{ord(sign):04X})"

    return "".join((_TEX.get(sign) or letter(sign)) + "{}" * (sign == after and sign in "-,'")
                   for sign, after in zip(text, text[1:] + " "))  # these pairs are ligatures


def bracketed(interval: Optional[Interval], show: Callable[[float], str]) -> str:
    if not interval:
        return ""
    low, high = interval
    return f"[{show(low)}, {show(high)}]" if high <= NOISY_FACTOR * low else NOISY


def _markdown_cell(cell: str) -> str:
    return re.sub(r"[|<]", r"\\\g<0>", " ".join(cell.splitlines()))


def _html_row(cells: Sequence[str], tag: str, kind: str = "") -> str:
    inside = "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells)
    return f'<tr class="{escape(kind)}">{inside}</tr>' if kind else f"<tr>{inside}</tr>"


def _latex_row(cells: Sequence[str]) -> str:
    """A [ or * at the start would be taken for a part of the command before it."""
    guard = "{}" if cells[0].startswith(("[", "*")) else ""
    return guard + " & ".join(map(tex, cells)) + r" \\"


@dataclass(frozen=True)
class Table:
    """On a terminal and in LaTeX, a column without a heading stands close to the one before it."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Container[int] = ()  # the columns that are aligned on the right

    @classmethod
    def labelled(cls, headings: Sequence[str], rows: Sequence[Sequence[str]],
                 labels: int = 1) -> "Table":
        """The first `labels` columns are text, and the rest are numbers."""
        return cls(headings, rows, range(labels, len(headings)))

    def _padded(self, rows: Sequence[Sequence[str]], least: int = 0) -> list[list[str]]:
        widths = [max(least, *map(len, column)) for column in zip(*rows)]
        return [[cell.rjust(width) if index in self.numeric else cell.ljust(width)
                 for index, (cell, width) in enumerate(zip(row, widths))] for row in rows]

    def text(self) -> list[str]:
        gaps = ["", *("  " if heading else " " for heading in self.headings[1:])]
        return ["".join(gap + cell for gap, cell in zip(gaps, row))
                for row in self._padded([self.headings, *self.rows])]

    def markdown(self, padded: bool = False) -> list[str]:
        """A padded table also reads well on a terminal."""
        cells = [list(map(_markdown_cell, row)) for row in (self.headings, *self.rows)]
        headings, *rows = self._padded(cells, least=4) if padded else cells
        rule = ["---:" if index in self.numeric else "---" for index in range(len(headings))]
        if padded:
            rule = [dashes.rjust(len(heading), "-") for dashes, heading in zip(rule, headings)]
        return [f"| {' | '.join(row)} |" for row in (headings, rule, *rows)]

    def html(self, kind: str, row_kinds: Sequence[str] = ()) -> str:
        """The kinds are the classes of the table and of its rows."""
        rows = [_html_row(cells, "td", row_kind)
                for cells, row_kind in zip_longest(self.rows, row_kinds, fillvalue="")]
        inside = "\n".join([_html_row(self.headings, "th"), *rows])
        return f'<div class="scroll"><table class="{escape(kind)}">{inside}</table></div>'

    def latex(self, spaced: Container[int] = ()) -> list[str]:
        """A tabular for booktabs. The rows in `spaced` have some space above them."""
        shape = "".join(("" if heading else "@{ }") + ("r" if index in self.numeric else "l")
                        for index, heading in enumerate(self.headings))
        lines = [rf"\begin{{tabular}}{{{shape}}}", r"\toprule", _latex_row(self.headings),
                 r"\midrule"]
        for index, row in enumerate(self.rows):
            if index in spaced:
                lines.append(r"\addlinespace")
            lines.append(_latex_row(row))
        return [*lines, r"\bottomrule", r"\end{tabular}"]


def _inert(value: object) -> object:
    """An apostrophe keeps a spreadsheet from taking text for a formula."""
    if isinstance(value, bool):
        return int(value)
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def write_csv(path: Path, rows: Sequence[Json], first: Sequence[str] = ()) -> None:
    """The columns are those in `first`, and then the rows' other keys as they come."""
    names = list(dict.fromkeys([*first, *(name for row in rows for name in row)]))
    with path.open("w", newline="", encoding="utf-8", errors="replace") as file:
        csv.writer(file).writerows(map(_inert, row)
                                   for row in [names, *(map(row.get, names) for row in rows)])
