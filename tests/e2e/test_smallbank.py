"""SmallBank through rundb."""

from decimal import Decimal

import pytest
from workload_steps import dump, lives_a_whole_life, survives_a_kill

BANK = "--workload smallbank --accounts 200 --hot-accounts 20"

# Stored databases are recovered by running the loader and the procedures again, so a change that
# alters these must raise the workload's version.
LOADED_DIGEST, FINAL_DIGEST = "ea0bcf21a9235d0f", "12f37e3bf00d43a6"


def total(tables, column):
    return sum(Decimal(row[column]) for row in tables["savings"] + tables["checking"])


def test_every_variant_runs_resumes_and_recovers(rundb, variant):
    lives_a_whole_life(rundb.variant(variant), BANK, FINAL_DIGEST)


def test_a_killed_run_recovers(rundb):
    survives_a_kill(rundb, BANK)


def test_the_load_follows_the_rules_on_any_number_of_threads(rundb):
    assert rundb.run(BANK, "--txns 0 --threads 7")["digest"] == LOADED_DIGEST
    assert rundb.recover("--threads 1")["digest"] == LOADED_DIGEST
    tables = dump(rundb)
    assert {row["name"]: int(row["custid"]) for row in tables.pop("accounts")} == {
        f"{n:016}": n for n in range(200)}
    assert set(tables) == {"savings", "checking"}
    for rows in tables.values():
        balances = [Decimal(row["bal"]) for row in rows]
        assert 10_000 <= min(balances) < 12_000 and 48_000 < max(balances) <= 50_000


def test_only_deposits_change_the_total_under_contention(rundb):
    rundb.run(BANK, "--txns 0")
    opening = total(dump(rundb), "bal")
    ran = rundb.run("--resume --threads 8 --txns 20000",
                    "--mix amalgamate=1,send_payment=5,deposit_checking=2")
    assert ran["by_type"]["write_check"] == 0 < ran["rollbacks"]
    tables = dump(rundb)
    expected = opening + ran["by_type"]["deposit_checking"] * Decimal("1.30")
    assert total(tables, "bal") == total(tables, "paid_in") == expected


def test_a_resumed_run_keeps_the_hotspot_and_draws_other_requests(rundb):
    def checking():
        return {int(row["custid"]): Decimal(row["bal"]) for row in dump(rundb)["checking"]}

    rundb.run(BANK, "--hot-share 1 --txns 0")
    gains = []
    for _ in range(2):
        before = checking()
        rundb.run("--resume --threads 1 --txns 500 --mix deposit_checking=1")
        gains.append({n: now - before[n] for n, now in checking().items() if now != before[n]})
    assert set(gains[0]) == set(gains[1]) == set(range(20)) and gains[0] != gains[1]


@pytest.mark.parametrize("options, words", [
    ("--accounts 1", "from 2 to"), ("--hot-accounts 1", "from 2 to"), ("--hot-share 2", "0 to 1"),
    ("--mix payment=1", "send_payment")])
def test_a_bad_option_is_refused(rundb, options, words):
    message = rundb.fails(2, BANK, options)
    assert options.split()[0] in message and words in message
