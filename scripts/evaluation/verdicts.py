"""Judging a claim by stored results. Every reason is put together from what was measured."""

from dataclasses import dataclass
from typing import Mapping, Optional, Sequence

from . import metrics, units
from .claims import Claim, Form
from .metrics import Measured, Metric
from .panels import Figure, Series
from .points import option
from .store import Store

TOLERANCE = 0.2
_BOUND = 0.75  # a side that uses this much of its disks' bandwidth is held back by them


@dataclass(frozen=True)
class Side:
    """The one point of a series that a claim rests on."""

    label: str
    measured: Measured
    metric: Metric
    value: float

    def median(self, metric: Metric) -> Optional[float]:
        value = self.measured.value(metric)
        return value.median if value else None

    def setting(self, name: str) -> Optional[str]:
        return option(self.measured.point.run.options, name)

    @property
    def bytes(self) -> float:
        return self.median(metrics.BYTES_PER_TXN) or 0

    @property
    def disks(self) -> int:
        return int(self.setting("disks") or self.measured.point.run.dirs)

    @property
    def disk_use(self) -> Optional[float]:
        return self.median(metrics.DISK_USE) if self.setting("device") else None

    @property
    def bound(self) -> bool:
        return (self.disk_use or 0) >= _BOUND


@dataclass(frozen=True)
class Verdict:
    claim: Claim
    status: str  # reproduced, differs, needs more cores, failed, not measured, or not judged
    ours: str = ""
    bytes: str = ""  # log bytes per transaction of each side
    reason: str = ""

    @property
    def paper(self) -> str:
        if self.claim.form is Form.EQUAL:
            return "about equal"
        return _shown(self.claim.form, self.claim.paper)


def _shown(form: Form, value: float) -> str:
    return units.number(value) + {Form.COST: "%", Form.LEAST: " B"}.get(form, "×")


def _side(store: Store, form: Form, series: Series) -> Optional[Side]:
    """Recovery counts at its peak, a size at its least, and the rest at the end of the axis."""
    sides = []
    whole = form is Form.LEAST or series.metric is metrics.RECOVERY
    for _, point in series.points if whole else series.points[-1:]:
        measured = Measured.of(store, point)
        value = measured.value(series.metric)
        if not value or not value.median:
            return None
        sides.append(Side(series.label, measured, series.metric, value.median))
    return (min if form is Form.LEAST else max)(sides, key=lambda side: side.value)


def _outcome(form: Form, sides: Sequence[Side]) -> float:
    values = [side.value for side in sides]
    if form is Form.LEAST:
        return values[0]
    if form is Form.EQUAL:
        return max(values) / min(values)
    return values[0] / values[1] if form is Form.RATIO else 100 * (1 - values[0] / values[1])


def _limit(side: Side) -> str:
    """What held a side back, as far as the measurements show."""
    measured, use = side.measured, side.disk_use
    facts = f"{side.label} did {units.count(side.value)} txn/s"
    threads = (f"{units.plural(measured.threads, 'thread')} on "
               f"{units.plural(measured.cores, 'core')}")
    if use is None:
        return f"{facts} with {threads}"
    share = f"{use:.0%} of {units.plural(side.disks, 'disk')}"
    if measured.disk_limited:
        return f"{facts} with {threads}, while real I/O fell behind the emulated disks ({share})"
    if side.bound:
        return f"{facts}, bound by the disks ({share})"
    return f"{facts} with {threads}, not bound by the disks ({share})"


def _prediction(claim: Claim, top: Side, bottom: Side) -> str:
    """What the ratio would be if bandwidth alone decided it, and how the paper's stands to that."""
    disks = top.disks / bottom.disks
    text = (f"Disks ({top.disks} : {bottom.disks}) and bytes per transaction alone would give "
            f"{units.number(disks * bottom.bytes / top.bytes)}×")
    if not claim.by_bandwidth:
        return f"{text}."
    if top.disks != bottom.disks:
        return f"{text}; the paper got {claim.paper / disks:.0%} of its disks' ratio."
    return (f"{text}; the paper's ratio would take {units.number(bottom.bytes / claim.paper)} "
            f"bytes in place of our {units.number(top.bytes)}.")


def _reason(claim: Claim, sides: Sequence[Side]) -> str:
    first = sides[0]
    rows = units.count(float(first.setting("rows") or 0))
    if claim.form is Form.LEAST:
        rho = units.count(float(first.setting("rho") or 0))
        return (f"Least at ρ = {rho} bytes, with {first.setting('logs')} logs, on {rows} rows "
                f"(the paper has 10M) and with a median commit latency of "
                f"{units.number(first.median(metrics.P50) or 0)} ms. A lane is left out only if "
                "it was durable at the last anchor.")
    if first.metric is metrics.LV_TIME:
        return (f"With {first.setting('logs')} logs, LV work takes {units.number(first.value)} ns "
                f"a transaction with {first.measured.fact('simd')} and "
                f"{units.number(sides[1].value)} ns without. Both include clock reads and "
                f"the cache misses on {rows} rows' LVs, which SIMD does not shorten.")
    bound = all(side.bound and not side.measured.disk_limited for side in sides)
    uses = ", ".join(f"{side.disk_use or 0:.0%}" for side in sides)
    limits = f"Bound by the disks ({uses} of their bandwidth)" if bound else "; ".join(
        map(_limit, sides))
    predicted = claim.form is Form.RATIO and (bound or claim.by_bandwidth)
    return f"{limits}. {_prediction(claim, *sides)}" if predicted else f"{limits}."


def judge(claim: Claim, figures: Mapping[str, Figure], store: Store) -> Verdict:
    cases = []
    for title, case in claim.cases(figures):
        sides = [side for series in case if (side := _side(store, claim.form, series))]
        if len(sides) < len(case):
            errors = (Measured.of(store, p).error for series in case for _, p in series.points)
            error = next(filter(None, errors), None)
            return Verdict(claim, "failed" if error else "not measured", reason=error or "")
        cases.append((_outcome(claim.form, sides), title, sides))
    if not cases:
        return Verdict(claim, "not measured")
    ours, title, sides = max(cases, key=lambda case: case[0])
    cores = min(side.measured.cores for side in sides)
    reason = _reason(claim, sides)
    if cores < claim.cores:
        status = "needs more cores"
        reason = f"The paper had {claim.cores} workers. {reason}"
    else:
        status = "reproduced" if abs(ours / claim.paper - 1) <= TOLERANCE else "differs"
    shown = _shown(claim.form, ours) + (f" ({title})" if len(cases) > 1 else "")
    sizes = " : ".join(units.number(side.bytes) for side in sides) if claim.by_bandwidth else ""
    return Verdict(claim, status, shown, sizes, reason)
