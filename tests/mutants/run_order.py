"""The rules of running requests in any order, each with the edit that breaks it."""

from .mutant import Edit, Mutant, Test

COMMAND = "no_wait-taurus-command"


def _case(name: str) -> Test:
    return Test(COMMAND, "test_run_order", name)


IN_ITS_PLACE = _case("a_loser_runs_later_and_is_acknowledged_in_its_place")
OVERFILL = _case("replies_that_overfill_the_ring_behind_a_loser_arrive_whole")
FAILURE = _case("a_failure_says_which_requests_have_not_run")
BACK_TO_BACK = _case("requests_for_a_hot_row_run_back_to_back")

RUN_ORDER = [
    Mutant("run order: the library runs requests in order",
           _case("by_default_a_loser_keeps_its_place"),
           Edit("may-reorder", "worker->engine->options.reorders && count > 1",
                "worker->aside.entries || aside_init(&worker->aside, 0)")),
    Mutant("run order: a request that is set aside keeps its outcome's place", IN_ITS_PLACE,
           Edit("outcome-after-holes", "+ aside->count")),
    Mutant("run order: no group ends while the outcomes have a hole", OVERFILL,
           Edit("no-group-over-holes", new="if (false)")),
    Mutant("run order: a window's replies do not overwrite each other", OVERFILL,
           Edit("new-ring", "backlog_replace_ring(&worker->backlog, ring)",
                "backlog_replace_ring(&worker->backlog, worker->backlog.results) ? ring : NULL")),
    Mutant("run order: requests that are set aside are in flight",
           _case("those_set_aside_count_as_in_flight"),
           Edit("aside-in-flight", "+ aside->count")),
    Mutant("run order: a window closes", _case("a_loser_is_overtaken_by_less_than_a_window"),
           Edit("window-end", "aside->first_place + WINDOW_REQUESTS", "SIZE_MAX")),
    Mutant("run order: a failure closes the holes in the outcomes", FAILURE,
           Edit("close-holes", new="if (false)")),
    Mutant("run order: hints keep requests away from a hot row", BACK_TO_BACK,
           Edit("foresee", new=";")),
    Mutant("run order: a request that keeps losing leaves its pile", BACK_TO_BACK,
           Edit("leave-pile", "request->losses < PILE_LOSSES ? queue : &worker->aside.losers",
                "queue")),
]
