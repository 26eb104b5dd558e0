"""Measuring a comparison: checking its options, and finding rates within a latency limit."""

from typing import Optional, Sequence

from evaluation import units
from evaluation.judge.measured import Measured
from evaluation.judge.notes import Notes, says_ignored
from evaluation.judge.rate_search import RateSearch
from evaluation.messages import UsageError, say
from evaluation.plan import metrics
from evaluation.plan.jobs import jobs_for
from evaluation.plan.request import Entry, Request
from evaluation.run.runner import Runner
from evaluation.run.sweep import sweep
from evaluation.store.comparisons import Found
from evaluation.store.results import Store


def check_request(runner: Runner, request: Request) -> Notes:
    """Refuses what rundb refuses, and a sweep that would only measure noise.

    A run is checked with its recovery's options too. It knows them all, if only to ignore --replay.
    """
    notes = {}
    for entry in request.entries():
        later = entry.replayed.options if entry.replayed else ()
        notes[entry] = [note for note in runner.dry_run(str(entry), entry.written.run, later)
                        if not says_ignored(note, "replay")]
    for swept in request.sweeps:
        said = [[note for note in some if says_ignored(note, swept.name)]
                for some in notes.values()]
        if all(said):
            raise UsageError(f"--sweep {swept.name} would change nothing in any line: {said[0][0]}")
    return notes


def _speed_and_latency(store: Store, entry: Entry,
                       best: bool = False) -> Optional[tuple[float, float]]:
    measured = Measured.of(store, entry.written)
    speed, p99 = measured.value(metrics.THROUGHPUT), measured.value(metrics.P99)
    if not speed or not p99:
        return None
    return (max(speed.values), min(p99.values)) if best else (speed.median, p99.median)


def _why_not(store: Store, last: Entry) -> str:
    speed, p99 = _speed_and_latency(store, last) or (0, 0)
    return (f"no rate is within the limit: p99 is {units.latency(p99 * 1000)} at "
            f"{units.count(speed)} txn/s")


def find_rates(runner: Runner, request: Request, repeats: int) -> tuple[Found, ...]:
    """The searches go in step, so that the variants take turns here too."""
    assert request.p99_us
    searches = {entry: RateSearch(request.p99_us / 1000) for entry in request.entries()}

    def at_rate(entry: Entry) -> Entry:
        return request.entry(entry.variant, entry.cell, searches[entry].rate)

    def missing(entries: Sequence[Entry]) -> dict[Entry, float]:
        """Those whose median is not within the limit, with their throughput."""
        return {entry: result[0] for entry in entries
                if (result := _speed_and_latency(runner.store, at_rate(entry)))
                and not searches[entry].passes(*result)}

    going = list(searches)
    while going:
        say(f"Searching for the rate of {units.plural(len(going), 'line')}.")
        sweep(runner, jobs_for([at_rate(entry).written for entry in going], 1))
        # One stall must not send the search down for good, so a miss gets a second try.
        again = [at_rate(entry).written for entry in missing(going) if searches[entry].rate]
        sweep(runner, jobs_for(again, 2), overlapping=True)
        seen = {entry: _speed_and_latency(runner.store, at_rate(entry), True) for entry in going}
        for entry, result in seen.items():
            if result:
                searches[entry].observe(*result)
        going = [entry for entry in going if seen[entry] and not searches[entry].settled]
    going = [entry for entry, search in searches.items() if not search.hopeless]
    while going:
        say(f"Confirming the rate of {units.plural(len(going), 'line')}.")
        points = [point for entry in going for point in at_rate(entry).points]
        sweep(runner, jobs_for(points, repeats), overlapping=True)
        missed = missing(going)
        for entry, throughput in missed.items():
            searches[entry].retreat(throughput)
        going = [entry for entry in missed if not searches[entry].hopeless]
    return tuple((None, _why_not(runner.store, at_rate(entry))) if search.hopeless
                 else (search.rate, "") for entry, search in searches.items())
