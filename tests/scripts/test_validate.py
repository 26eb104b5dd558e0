"""The arithmetic and the tables of `make validate`, on made-up figures."""

from evaluation.draw.validation import validation_tables
from evaluation.judge.validation import Probed, typical
from evaluation.machine import Machine
from evaluation.plan.machine_files import keys_of, with_keys
from evaluation.plan.validation import CACHED, LARGE, NONE, ONE, SERIAL, TWO, Case


def sample(rate, line_ns, steady=True):
    return Probed(rate, f"line-ns = {line_ns}\n", steady)


def test_rounds_with_the_cpus_elsewhere_are_left_out():
    chosen = typical([sample(7, 120), sample(16, 20), sample(8, 125)])
    assert (chosen.rate, chosen.line_ns) == (7.5, 120)
    chosen = typical([sample(9, 120, False), sample(16, 20), sample(11, 125, False)])
    assert (chosen.rate, chosen.line_ns) == (16, 20)
    assert typical([sample(9, 120, False)]).rate == 9


def test_a_ratio_can_be_right_where_both_of_its_rates_are_wrong():
    figures = {Case(LARGE, NONE, ONE): (5e6, 5e6), Case(CACHED, NONE, TWO): (8e6, 4e6),
               Case(CACHED, SERIAL, TWO): (6e6, 3e6)}
    lines = validation_tables(Machine(2, 1, 1 << 30),
                              {case: sample(real, 120) for case, (real, _) in figures.items()},
                              {case: simulated for case, (_, simulated) in figures.items()})
    text = " ".join(lines)
    assert "0 of the 2 predictions" in text and "1 of the 3 ratios" in text
    assert f"| {CACHED} | {SERIAL} |  | 6M → 3M, **−50%** |  |  | 120 ns |" in lines
    assert f"| {CACHED} | {SERIAL} | 1.20 → 0.60, **−50%** |  | 0.75 → 0.75, +0% |  |" in lines


def test_a_changed_key_replaces_its_line():
    changed = with_keys("# mine\nline-ns = 1\nfar-line-ns = 2\n", "line-ns = 3")
    assert changed == "# mine\nfar-line-ns = 2\nline-ns = 3\n"
    assert keys_of(changed) == {"far-line-ns": "2", "line-ns": "3"}
