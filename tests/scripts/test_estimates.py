"""Confidence intervals."""

import numpy
import pytest
from evaluation.judge.estimates import estimate_of, ratio_of

SEED = 20


def of_median(values):
    value = estimate_of(values)
    return value and value.interval


def of_ratio(top, bottom):
    value = ratio_of(top, bottom)
    return value and value.interval


def test_an_interval_is_students_on_the_logarithms():
    # The logarithms have a deviation of ln 2, and t is 4.303 for two degrees of freedom.
    factor = 2 ** (4.303 / 3 ** 0.5)
    assert of_median([50, 100, 200]) == pytest.approx((100 / factor, 100 * factor), rel=1e-3)
    assert of_ratio([50, 100, 200], [10, 10]) == pytest.approx((10 / factor, 10 * factor), rel=1e-3)


def test_there_is_none_without_a_spread_to_go_by():
    assert {of_median([]), of_median([5]), of_median([0, 1]), of_ratio([1, 2], [3]),
            of_ratio([1, 2], [0, 0])} == {None}


@pytest.mark.parametrize("repeats", [3, 10])
def test_about_95_intervals_in_100_hold_the_true_value(repeats):
    print("seed", SEED)
    random, trials = numpy.random.default_rng(SEED), 1500
    tops, bottoms = (median * random.lognormal(0, spread, (trials, repeats))
                     for median, spread in ((600, 0.5), (200, 0.2)))
    for truth, found in ((600, map(of_median, tops.tolist())),
                         (3, map(of_ratio, tops.tolist(), bottoms.tolist()))):
        assert 0.93 < sum(low <= truth <= high for low, high in found) / trials < 0.975
