"""Judging a claim by stored results."""

from dataclasses import dataclass, replace
from typing import Mapping, Optional, Sequence

from evaluation import units
from evaluation.judge.measured import Measured
from evaluation.judge.paper import causes
from evaluation.judge.paper.claims import PAPER_DISKS, Claim, Form
from evaluation.judge.paper.sides import Side
from evaluation.plan import metrics
from evaluation.plan.machine_files import LINE_COSTS, with_line_costs
from evaluation.plan.panels import Figure, Series
from evaluation.plan.points import Point
from evaluation.store.results import Store

TOLERANCE = 0.2
MEASURED, SIMULATED, DIFFERS, ELSEWHERE = "measured", "simulated", "differs", "left to simulation"


@dataclass(frozen=True)
class Verdict:
    claim: Claim
    status: str        # one of the four above, or failed, not measured, or not judged
    ours: str = ""     # with Taurus as the paper configures it
    range: str = ""    # of a simulated value, with the line costs halved and doubled
    shipped: str = ""  # with Taurus as it is shipped
    reason: str = ""
    range_points: Sequence[Point] = ()

    @property
    def paper(self) -> str:
        if self.claim.form is Form.EQUAL:
            return "about equal"
        return _shown(self.claim.form, self.claim.paper)


@dataclass(frozen=True)
class _Case:
    value: float
    title: str
    sides: Sequence[Side]


def _shown(form: Form, value: float) -> str:
    return units.number(value) + {Form.COST: "%", Form.SHARE: "%", Form.BYTES: " B"}.get(form, "×")


def _side(claim: Claim, store: Store, series: Series) -> Optional[Side]:
    points = claim.points(series)
    sides = [side for point in points
             if (side := Side.of(store, series.label, claim.metric or series.metric, point))]
    if not sides or len(sides) < len(points):
        return None
    return (min if claim.least else max)(sides, key=lambda side: side.value)


def _outcome(form: Form, sides: Sequence[Optional[Side]]) -> Optional[float]:
    values = [side.value for side in sides if side]
    if len(values) < len(sides):
        return None
    if form in (Form.BYTES, Form.SHARE):
        return values[0]
    if not all(values):
        return None
    if form is Form.EQUAL:
        return max(values) / min(values)
    return values[0] / values[1] if form is Form.RATIO else 100 * (1 - values[0] / values[1])


def _best_case(claim: Claim, figures: Mapping[str, Figure], store: Store,
               shipped: bool = False) -> Optional[_Case]:
    """None unless every case has its results."""
    cases = []
    for title, case in claim.cases(figures, shipped):
        sides = [_side(claim, store, series) for series in case]
        value = _outcome(claim.form, sides)
        if value is None:
            return None
        cases.append(_Case(value, title, list(filter(None, sides))))
    return max(cases, key=lambda case: case.value) if cases else None


def _prediction(claim: Claim, top: Side, bottom: Side) -> str:
    """What the ratio would be if bandwidth alone decided it, and how the paper's stands to that."""
    text = (f"Disks ({top.disks} : {bottom.disks}) and log bytes a transaction "
            f"({units.number(top.bytes)} : {units.number(bottom.bytes)}) alone give "
            f"{units.number(top.disks / bottom.disks * bottom.bytes / top.bytes)}×")
    one, other = (side.measured.point.run.variant for side in (top, bottom))
    if claim.by_bandwidth and one.log_type == other.log_type and other.log == "serial":
        return f"{text}; the paper got {claim.paper / PAPER_DISKS:.0%} of its {PAPER_DISKS} : 1."
    return f"{text}."


def _facts(claim: Claim, sides: Sequence[Side]) -> str:
    first = sides[0]
    if claim.form is Form.BYTES:
        return (f"Least at ρ = {units.count(float(first.setting('rho') or 0))} bytes, with a "
                f"median commit latency of {units.number(first.median(metrics.P50) or 0)} ms.")
    if claim.form is Form.SHARE:
        return f"That is {units.number(first.median(metrics.LV_TIME) or 0)} ns a transaction."
    if first.metric is metrics.RECORD_BYTES:
        return f"They have {' and '.join(units.number(side.value) for side in sides)} bytes."
    if first.metric is metrics.LV_TIME:
        return (f"LV work takes {units.number(first.value)} ns a transaction with "
                f"{first.measured.fact('simd')}, and {units.number(sides[1].value)} ns without.")
    if not all(side.bound for side in sides):
        return "; ".join(side.limit for side in sides) + "."
    uses = ", ".join(f"{side.disk_use or 0:.0%}" for side in sides)
    prediction = _prediction(claim, *sides) if claim.form is Form.RATIO else ""
    return f"Bound by the disks ({uses} of their bandwidth). {prediction}".strip()


def _with_range(verdict: Verdict, case: _Case, store: Store) -> Verdict:
    form, values, points = verdict.claim.form, [case.value], []
    for costs in LINE_COSTS:
        twins = [with_line_costs(side.measured.point, costs) for side in case.sides]
        value = _outcome(form, [Side.of(store, side.label, side.metric, twin)
                                for side, twin in zip(case.sides, twins)])
        values += [] if value is None else [value]
        points += twins
    known = len(values) > len(LINE_COSTS)
    ends = f"{units.number(min(values))} to {_shown(form, max(values))}"
    if verdict.status == DIFFERS and min(values) <= verdict.claim.paper <= max(values):
        verdict = replace(verdict, reason=f"{causes.WITHIN_RANGE} {verdict.reason}")
    return replace(verdict, range=ends if known else "not simulated", range_points=points)


def judge(claim: Claim, figures: Mapping[str, Figure], store: Store) -> Verdict:
    def shown(case: Optional[_Case]) -> str:
        several = len(claim.panels) > 1
        return _shown(claim.form, case.value) + f" ({case.title})" * several if case else ""

    case = _best_case(claim, figures, store)
    if not case:
        errors = (Measured.of(store, point).error for _, some in claim.cases(figures)
                  for series in some for point in claim.points(series))
        error = next(filter(None, errors), None)
        return Verdict(claim, "failed" if error else "not measured", reason=error or "")
    simulated = case.sides[0].measured.simulated
    status, reason = SIMULATED if simulated else MEASURED, _facts(claim, case.sides)
    if not simulated and min(side.measured.cores for side in case.sides) < claim.cores:
        status, reason = ELSEWHERE, f"The paper had {claim.cores} workers. {reason}"
    elif abs(case.value / claim.paper - 1) > TOLERANCE:
        cause = claim.higher if case.value > claim.paper else claim.lower
        if not simulated and cause in causes.SIMULATED_ONLY:
            cause = ""
        status, reason = DIFFERS, f"{cause} {reason}".strip()
    verdict = Verdict(claim, status, shown(case), reason=reason,
                      shipped=shown(_best_case(claim, figures, store, shipped=True)))
    return _with_range(verdict, case, store) if simulated else verdict
