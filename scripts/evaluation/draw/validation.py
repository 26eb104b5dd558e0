"""The tables of `make validate`."""

import textwrap
from typing import Mapping, Optional, Sequence

from evaluation import units
from evaluation.draw.tables import Table
from evaluation.judge.validation import TOLERANCE, Prediction, Probed
from evaluation.machine import Machine
from evaluation.plan.validation import (COUNTER, FITTED, LARGE, NONE, ONE, REPLAY_TWO, ROUNDS,
                                        SERIAL, STEPS, TWO, Case)

_TEXT_WIDTH = 110


def _error(prediction: Prediction) -> str:
    text = f"{round(100 * prediction.error):+d}%".replace("-", "−")
    return text if prediction.is_hit else f"**{text}**"


def _score(predictions: Sequence[Prediction], what: str) -> str:
    return (f"{sum(each.is_hit for each in predictions)} of the {len(predictions)} {what} are "
            f"within {TOLERANCE:.0%}, and the misses are in bold.")


def _rates_table(rates: Mapping[Case, Prediction], line_ns: Mapping[Case, float]) -> list[str]:
    def cell(case: Case) -> str:
        if case not in rates:
            return ""
        rate = rates[case]
        return (f"{units.count(rate.real)} → {units.count(rate.simulated)}, "
                f"{'fitted' if case in FITTED else _error(rate)}")

    def line_cell(case: Case) -> str:
        return f"{line_ns[case]:.0f} ns" if case in line_ns else ""

    score = _score([rate for case, rate in rates.items() if case not in FITTED], "predictions")
    text = (f"Each cell has the rate a second as measured, the median of up to {ROUNDS} rounds, "
            "then as simulated, and the error. The last column has the time that a cache line "
            f"took to move during the runs with two workers. {score}")
    rows = [[*row, *(cell(Case(*row, step)) for step in STEPS), line_cell(Case(*row, TWO))]
            for row in dict.fromkeys(case[:2] for case in rates)]
    table = Table.labelled(["workload", "variant", *map(str, STEPS), "a line"], rows, 2)
    return [*textwrap.wrap(text, _TEXT_WIDTH), "", *table.markdown()]


def _ratios_table(rates: Mapping[Case, Prediction]) -> list[str]:
    def ratio(over: Case, under: Case) -> Optional[Prediction]:
        if over == under or over not in rates or under not in rates:
            return None
        return Prediction(rates[over].real / rates[under].real,
                          rates[over].simulated / rates[under].simulated)

    def ratios(two: Case) -> list[Optional[Prediction]]:
        replay = two._replace(step=REPLAY_TWO)
        return [ratio(two, Case(LARGE, NONE, ONE)), ratio(two, two._replace(step=ONE)),
                ratio(two, two._replace(variant=NONE)),
                ratio(replay, replay._replace(variant=SERIAL))]

    rows = {case: ratios(case) for case in rates if case.step == TWO and case.workload != COUNTER}
    if not rows:
        return []
    score = _score([each for row in rows.values() for each in row if each], "ratios")
    text = ("The next table divides each rate with two threads by that of another case. The base "
            f"is one worker on {LARGE}, with no logging. {score}")
    table = Table.labelled(
        ["workload", "variant", "÷ the base", "÷ 1 worker", "÷ no logging", "replay ÷ serial's"],
        [[*case[:2], *(f"{each.real:.2f} → {each.simulated:.2f}, {_error(each)}" if each else ""
                       for each in row)] for case, row in rows.items()], 2)
    return ["", *textwrap.wrap(text, _TEXT_WIDTH), "", *table.markdown()]


def validation_tables(host: Machine, real: Mapping[Case, Probed],
                      simulated: Mapping[Case, float]) -> list[str]:
    rates = {case: Prediction(sample.rate, simulated[case]) for case, sample in real.items()}
    return [*textwrap.wrap(f"The host is {host}.", _TEXT_WIDTH), "",
            *_rates_table(rates, {case: sample.line_ns for case, sample in real.items()}),
            *_ratios_table(rates)]
