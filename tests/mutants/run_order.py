"""The rules of running requests in any order, each with the edit that breaks it."""

from .mutant import Edit, Mutant, Test

COMMAND = "no_wait-taurus-command"
ASIDE, SUBMIT = "system/worker/aside.c", "system/worker/submit.c"


def _case(name: str) -> Test:
    return Test(COMMAND, "test_run_order", name)


IN_ITS_PLACE = _case("a_loser_runs_later_and_is_acknowledged_in_its_place")
OVERFILL = _case("replies_that_overfill_the_ring_behind_a_loser_arrive_whole")
FAILURE = _case("a_failure_says_which_requests_have_not_run")
BACK_TO_BACK = _case("requests_for_a_hot_row_run_back_to_back")

RUN_ORDER = [
    Mutant("run order: the library runs requests in order",
           _case("by_default_a_loser_keeps_its_place"),
           Edit(SUBMIT, "worker->engine->options.reorders && count > 1",
                "worker->aside.entries || aside_init(&worker->aside, 0)")),
    Mutant("run order: a request that is set aside keeps its outcome's place", IN_ITS_PLACE,
           Edit(SUBMIT, "worker->submitted.outcomes + aside->count", "worker->submitted.outcomes")),
    Mutant("run order: no group ends while the outcomes have a hole", OVERFILL,
           Edit(SUBMIT, " && (!worker->aside.count || worker->any_order)")),
    Mutant("run order: a window's replies do not overwrite each other", OVERFILL,
           Edit(ASIDE, "    worker->results = ring;\n",
                "    worker->full_rings[worker->full_ring_count - 1] = ring;\n")),
    Mutant("run order: requests that are set aside are in flight",
           _case("those_set_aside_count_as_in_flight"),
           Edit(ASIDE, " + aside->count - ", " - ")),
    Mutant("run order: a window closes", _case("a_loser_is_overtaken_by_less_than_a_window"),
           Edit(ASIDE, "aside->first_place + WINDOW_REQUESTS, batch->count",
                "SIZE_MAX, batch->count")),
    Mutant("run order: a failure closes the holes in the outcomes", FAILURE,
           Edit(ASIDE, "else if (batch->kept && !worker->any_order)", "else if (false)")),
    Mutant("run order: hints keep requests away from a hot row", BACK_TO_BACK,
           Edit(ASIDE, "    aside->foreseen |= aside_foreseen_bit(place);\n")),
    Mutant("run order: a request that keeps losing leaves its pile", BACK_TO_BACK,
           Edit(ASIDE, "request->losses < PILE_LOSSES ? queue : &worker->aside.losers", "queue")),
]
