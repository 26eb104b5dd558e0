"""The report: one HTML page that needs no other file."""

import base64
import shlex
from html import escape
from pathlib import Path
from typing import Iterable, Iterator, Sequence

from evaluation import units
from evaluation.draw.tables import Table, bracketed
from evaluation.judge.measured import Measured
from evaluation.judge.paper import advice
from evaluation.judge.paper.claims import Claim
from evaluation.judge.paper.experiment import Experiment
from evaluation.judge.paper.verdicts import TOLERANCE, Verdict
from evaluation.plan import timeline
from evaluation.plan.panels import Figure, Panel
from evaluation.plan.paper.figures import number_of
from evaluation.plan.points import Point, option
from evaluation.store.results import Store

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 76rem;
       margin: 2rem auto; padding: 0 1rem }
p, ul { max-width: 52rem } img { max-width: 100% } h2 { margin-top: 2.5rem }
nav { columns: 22rem } nav a { display: block } summary { cursor: pointer }
.scroll { overflow-x: auto } table { border-collapse: collapse; font-size: 13px; margin: .5rem 0 }
th, td { text-align: left; vertical-align: top; padding: .3rem .6rem;
         border-bottom: 1px solid #ddd }
.claims td:first-child { width: 22% } .claims td:last-child { width: 40%; min-width: 20rem }
.claims td:nth-child(3) { white-space: nowrap } .failure { color: #b00020 }
.measured td:nth-child(3), .simulated td:nth-child(3) { background: #d9f0dc }
.differs td:nth-child(3) { background: #fdeccb } .failed td:nth-child(3) { background: #f8d4d4 }
.setup { color: #555; font-size: 13px; max-width: none } pre { font-size: 12px; overflow-x: auto }
"""
_TWO_WAYS = ("Taurus is drawn as it is shipped, and dashed with the paper's LVs: whole ones, "
             "in every row and record.")
_POINTS = ("A point is the median of its repetitions. If there are several, its bar is the 95% "
           "confidence interval.")
_REAL = ("Hollow markers had more threads than cores. Ringed ones were held back by the real disk "
         "under the emulated ones.")
_SEEDED = "Each repetition has another seed."
_VERDICTS = (
    f"Ours is with the paper's LVs, and is what is judged. Within {TOLERANCE:.0%} of the paper's "
    "value, a claim holds as measured or as simulated; otherwise it differs. A simulated value's "
    "range is with the cost of moving a cache line halved and doubled. A claim that rests on more "
    "cores than a machine has is left to the simulated profile.")
_SETUP = {"threads": "workers", "logs": "logs", "rows": "YCSB rows", "accesses": "accesses",
          "theta": "θ", "warehouses": "warehouses", "shrink": "each shrunk by",
          "payload": "data records hold the", "rho": "ρ", "delta": "δ",
          "seconds": "virtual seconds"}


def claims_table(verdicts: Iterable[Verdict], simulated: bool) -> Table:
    def title(claim: Claim) -> str:
        number = number_of(claim.figure)
        return f"{claim.text} (Figure {number})" if number else claim.text

    return Table(["Claim", "Paper", "Verdict", "Ours", *["Range"] * simulated, "As shipped", "Why"],
                 [[title(v.claim), v.paper, v.status, v.ours, *[v.range] * simulated, v.shipped,
                   v.reason] for v in verdicts])


def _setup(figure: Figure, points: Sequence[Point], store: Store) -> str:
    facts = [figure.storage]
    for name, label in _SETUP.items():
        values = dict.fromkeys(filter(None, (option(p.run.options, name) for p in points)))
        shown = [units.count(int(value)) if value.isdecimal() else value for value in values]
        facts += [f"{label} {', '.join(shown)}"] if shown else []
    repeats = sorted({len(store.samples(point)) for point in points} - {0})
    return f"Set-up: {'; '.join(facts)}; repetitions {', '.join(map(str, repeats))}."


def _values(panel: Panel, store: Store) -> Iterator[list[str]]:
    for series in panel.series:
        for x, point in series.points:
            measured = Measured.of(store, point)
            value = measured.value(series.metric)
            across = measured.value(panel.x_metric) if panel.x_metric else None
            cells = ["failed" if measured.error else "not measured", ""]
            if value:
                cells = [units.count(value.median), bracketed(value.interval, units.count)]
            yield [series.label, units.count(across.median if across else x), *cells]


def _picture(title: str, image: Path) -> str:
    data = base64.b64encode(image.read_bytes()).decode()
    return f'<img alt="{escape(title)}" src="data:image/png;base64,{data}">'


def _section(figure: Figure, store: Store, image: Path) -> Iterator[str]:
    points = list(dict.fromkeys(figure.points()))
    measured = [Measured.of(store, point) for point in points]
    yield f'<h2 id="{figure.name}">{escape(figure.title)}</h2><p>{escape(figure.text)}</p>'
    yield _picture(figure.title, image)
    yield f'<p class="setup">{escape(_setup(figure, points, store))}</p>'
    for failure in dict.fromkeys(f"{m.point.run.variant.name} failed: {m.error}"
                                 for m in measured if m.error):
        yield f'<p class="failure">{escape(failure)}</p>'
    yield "<details><summary>Values</summary>"
    for panel in (panel for panel in figure.panels if panel.series):
        yield f"<h3>{escape(panel.title)}: {escape(panel.series[0].metric.label)}</h3>"
        yield Table(("Series", panel.x_label, "Median", "95% interval"),
                    list(_values(panel, store))).html("values")
    commands = "\n".join(shlex.join(m.samples[0].command) for m in measured if m.samples)
    yield f"</details><details><summary>Commands</summary><pre>{escape(commands)}</pre></details>"


def _timeline(image: Path) -> Iterator[str]:
    if image.exists():
        yield f'<h2 id="{timeline.NAME}">{timeline.TITLE}</h2>{_picture(timeline.TITLE, image)}'


def _advice(experiment: Experiment) -> Iterator[str]:
    sentences = list(advice.sentences(experiment)) if experiment.profile.name != "smoke" else []
    if sentences:
        yield f'<h2>Which scheme to choose{", simulated" * experiment.profile.simulated}</h2><ul>'
        yield from (f"<li>{escape(sentence)}</li>" for sentence in sentences)
        yield f'</ul><p class="setup">{escape(advice.RULE)}</p>'


def _claims(experiment: Experiment) -> Iterator[str]:
    verdicts = experiment.verdicts()
    yield f'<h2 id="claims">The paper\'s claims</h2><p>{escape(_VERDICTS)}</p>'
    yield claims_table(verdicts, experiment.profile.simulated).html(
        "claims", [verdict.status.split()[0] for verdict in verdicts])


def page(experiment: Experiment, images: Path) -> str:
    first, *others = figures = [experiment.figures[name] for name in experiment.measured_figures]

    def section(figure: Figure) -> Iterator[str]:
        return _section(figure, experiment.store, images / f"{figure.name}.png")

    marks = _SEEDED if experiment.profile.simulated else _REAL
    return "\n".join([
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>Taurus evaluation</title><style>{_STYLE}</style></head><body>",
        f"<h1>Taurus evaluation</h1><p>{escape(experiment.provenance())}</p>",
        *section(first), *_advice(experiment),
        f"<h2>Reading the figures</h2><p>{escape(experiment.profile.summary)}</p>",
        f"<p>{escape(_TWO_WAYS)} {_POINTS} {marks}</p><nav>",
        *(f'<a href="#{f.name}">{escape(f.title)}</a>' for f in figures),
        '<a href="#claims">The paper\'s claims</a></nav>',
        *(part for figure in others for part in section(figure)),
        *_timeline(images / f"{timeline.NAME}.png"), *_claims(experiment),
        "</body></html>\n"])
