"""TATP through rundb."""

from collections import Counter

import pytest
from workload_steps import dump, lives_a_whole_life, shares, survives_a_kill

SMALL = "--workload tatp --subscribers 30"
LARGE = "--workload tatp --subscribers 10000 --distribution uniform"

# Stored databases are recovered by running the loader and the procedures again, so a change that
# alters these must raise the workload's version.
LOADED_DIGEST, FINAL_DIGEST = "46484afbf9e7f2f0", "051e2dd921131326"

# Each type's share of the mix, and its chance of success on a new database.
TYPES = {"get_subscriber_data": (0.35, 1), "get_new_destination": (0.10, 0.148),
         "get_access_data": (0.35, 0.625), "update_subscriber_data": (0.02, 0.625),
         "update_location": (0.14, 1), "insert_call_forwarding": (0.02, 0.3125),
         "delete_call_forwarding": (0.02, 0.3125)}


def test_every_variant_runs_resumes_and_recovers(rundb, variant):
    writers = ("--mix get_new_destination=1,update_subscriber_data=1,update_location=1,"
               "insert_call_forwarding=3,delete_call_forwarding=3")
    lives_a_whole_life(rundb.variant(variant), SMALL, FINAL_DIGEST, writers)


def test_a_killed_run_recovers(rundb):
    survives_a_kill(rundb, SMALL)


def test_the_loaded_rows_do_not_depend_on_the_threads(rundb):
    assert rundb.run(SMALL, "--txns 0 --threads 7")["digest"] == LOADED_DIGEST
    assert rundb.recover("--threads 1")["digest"] == LOADED_DIGEST


def assert_even(values, choices):
    counts = Counter(values)
    assert {value: count / sum(counts.values()) for value, count in counts.items()} == \
        pytest.approx({choice: 1 / len(choices) for choice in choices}, abs=0.02)


def test_the_load_follows_the_population_rules(rundb):
    rundb.run(LARGE, "--txns 0 --check")
    tables = dump(rundb)
    assert set(tables) == {"subscriber", "access_info", "special_facility", "call_forwarding"}
    subscribers, facilities = tables["subscriber"], tables["special_facility"]
    assert len(subscribers[0]) == 34
    assert {row["sub_nbr"] for row in subscribers} == {f"{n:015}" for n in range(1, 10001)}
    for column, count in ("bit_1", 2), ("hex_10", 16), ("byte2_5", 256):
        assert_even((int(row[column]) for row in subscribers), range(count))

    for rows, kind in (tables["access_info"], "ai_type"), (facilities, "sf_type"):
        assert_even(Counter(row["s_id"] for row in rows).values(), [1, 2, 3, 4])
        assert_even((row[kind] for row in rows), "1234")
    active = sum(int(row["is_active"]) for row in facilities)
    assert active / len(facilities) == pytest.approx(0.85, abs=0.01)

    forwardings = tables["call_forwarding"]
    counts = Counter((row["s_id"], row["sf_type"]) for row in forwardings)
    assert_even((counts[row["s_id"], row["sf_type"]] for row in facilities), [0, 1, 2, 3])
    assert_even((int(row["start_time"]) for row in forwardings), [0, 8, 16])
    assert_even((int(row["end_time"]) - int(row["start_time"]) for row in forwardings), range(1, 9))


def test_the_default_mix(rundb):
    expected = {name: share for name, (share, _) in TYPES.items()}
    assert shares(rundb.run(SMALL, "--threads 1 --txns 50000")) == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize("name", TYPES)
def test_each_type_succeeds_as_often_as_its_rules_imply(rundb, name):
    ran = rundb.run(LARGE, f"--threads 1 --txns 5000 --mix {name}=1")
    assert 1 - ran["rollbacks"] / 5000 == pytest.approx(TYPES[name][1], abs=0.025)


@pytest.mark.parametrize("options, words", [
    ("--subscribers 0", "from 1 to"), ("--distribution zipf", "non-uniform or uniform"),
    ("--mix payment=1", "update_location")])
def test_a_bad_option_is_refused(rundb, options, words):
    message = rundb.fails(2, SMALL, options)
    assert options.split()[0] in message and words in message
