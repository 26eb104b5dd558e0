"""The folder of stored results."""

from evaluation.plan.points import Point, Run
from evaluation.plan.variants import Variant
from evaluation.sample import Sample
from evaluation.store.results import Store

POINT = Point(Run(Variant("no_wait-taurus-command"), ("--theta", "0.9")))


def test_a_store_that_was_read_still_sees_its_changes(tmp_path):
    store, other = Store(tmp_path / "ours"), Store(tmp_path / "theirs")
    assert store.samples(POINT) == []
    store.put(POINT, 10, Sample([], "ours", {}, ""))
    assert list(store.repetitions(POINT)) == [10]
    other.put(POINT, 2, Sample([], "theirs", {}, ""))
    assert store.take_from(other) == 1
    assert [sample.commit for sample in store.samples(POINT)] == ["theirs", "ours"]
    store.clear()
    assert store.samples(POINT) == []
