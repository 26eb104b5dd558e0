"""Printing a comparison, and writing its files."""

from pathlib import Path

from evaluation.draw import compare_chart, compare_csv, compare_tables, plot
from evaluation.judge.comparison import Comparison
from evaluation.messages import say
from evaluation.store.comparisons import OUTPUTS


def _draw(comparison: Comparison, paths: list[Path]) -> None:
    rows = len(compare_chart.rows(comparison))
    if rows > compare_chart.MOST_ROWS:
        say(f"No chart is drawn: it would have {rows} rows of panels, and the limit is "
            f"{compare_chart.MOST_ROWS}. The first --sweep goes along x, and takes no rows.")
        return
    figure = compare_chart.chart(comparison)
    plot.draw(figure, comparison.store, paths, paged=True,
              columns=len(figure.panels) // rows if rows > 1 else 0)


def publish_comparison(comparison: Comparison) -> None:
    folder = comparison.store.folder
    print(*compare_tables.as_text(comparison), sep="\n", flush=True)
    lines, points, latex, *charts = (folder / name for name in OUTPUTS)
    compare_csv.write_lines(comparison, lines)
    compare_csv.write_points(comparison, points)
    latex.write_text("\n".join([*compare_tables.as_latex(comparison), ""]), encoding="utf-8")
    _draw(comparison, charts)
    say(f"Wrote {', '.join(name for name in OUTPUTS if (folder / name).exists())} in {folder}")
