"""The rules by which replay follows logs and keeps them in step, each with its breaking edit."""

from .mutant import Edit, Mutant, Test


def _case(name: str) -> Test:
    return Test("unit", "test_replay_sources", name)


PIECES = _case("replay_catches_up_with_each_piece")
THROTTLE = _case("the_throttle_keeps_logs_in_step_but_waits_for_no_dry_one")

SOURCES = [
    Mutant("sources: not yet is not the end", PIECES,
           Edit("not-yet", "pause(stream, resumed);", "return;")),
    Mutant("sources: an answer from before an advance does not pause a log",
           _case("a_not_yet_from_before_the_advance_does_not_count"),
           Edit("stale-not-yet", "resumed + 1", "stream->resumed + 1 + 0 * resumed")),
    Mutant("sources: a log is dry only once all that it gave has finished", THROTTLE,
           Edit("dry-log", "==", "<=")),
    Mutant("sources: the throttle holds a log back", THROTTLE,
           Edit("throttle", "horizon < awaited", "false && horizon < awaited")),
    Mutant("sources: the throttle does not wait for a dry log", THROTTLE,
           Edit("throttle", "!lag(schedule, awaited)", "(true || !lag(schedule, awaited))")),
    Mutant("pace: a commit keeps pace once it has taken much memory",
           Test("no_wait-taurus-command", "test_memory",
                "replay_empties_one_table_before_it_fills_another"),
           Edit("pace-due", new="commit->keeps_pace = false;")),
    Mutant("pace: under MVCC a worker that trickles keeps pace with the busy ones",
           Test("mvcc-taurus-command", "test_memory",
                "replay_collects_versions_and_tombstones_as_it_goes"),
           Edit("pace-call", new=";")),
]
