"""The figure of a checkpoint, a crash and the restart."""

import csv
import math
from pathlib import Path

import pytest
from evaluation.commands.figures import main
from evaluation.judge.timeline import Course
from evaluation.messages import UsageError
from evaluation.plan.timeline import Scenario
from evaluation.plan.variants import Variant
from evaluation.run.rundb import Rundb
from evaluation.store.recordings import Recording


def sample(t, throughput=0):
    return {"t": t, "throughput": throughput, "latency_us": {"p99": 2000 if throughput else 0}}


def event(t, name, **facts):
    return {"t": t, "event": name, **facts}


def test_the_restart_follows_the_crash_on_one_clock():
    run = [event(0, "begin"), sample(4), event(5, "run_begin"), sample(6, 70),
           event(6, "checkpoint_begin"), event(6.5, "checkpoint_end", bytes=2048, seconds=0.5),
           sample(7, 30), event(7, "checkpoint_begin"), sample(7.25, 999), event(7.25, "crash")]
    restart = [event(0, "begin"), event(0, "load_begin"), event(1, "load_end"), sample(1),
               event(1, "replay_begin"), event(1.5, "replay_end"), event(1.75, "run_begin"),
               sample(2.75, 60), sample(3.5, 999), event(3.5, "run_end"), sample(9),
               event(9, "end")]
    scenario = Scenario(2, 2, 10, period=16, ring=4096)
    course = Course(Recording("occ-silor-data", scenario, [], [run, restart]))
    assert course.curve() == ([0, 1, 1, 2, 2.25, 3.25, 3.25, 4, 4, 5],
                              [70, 70, 30, 30, 0, 0, 0, 0, 60, 60])
    assert [math.isnan(ms) or ms for ms in course.curve("p99")[1][::2]] == [2, 2, True, True, 2]
    assert list(course.steps()) == [("checkpoint", 1, 1.5), ("checkpoint", 2, 2.25),
                                    ("load", 2.25, 3.25), ("replay", 3.25, 3.75)]
    assert course.caption == "checkpoint of 2 KiB in 500 ms, down for 1.75 s"


@pytest.mark.parametrize("profile", ["smoke", "laptop", "paper"])
def test_every_scheme_that_logs_is_crashed_and_restarted(scripts, profile):
    lines = scripts.figures(f"--figure timeline --dry-run --profile {profile}").out.splitlines()
    logs = {variant.log for variant in Rundb(scripts.binary).variants()} - {"none"}
    assert {line.split("--log ")[1].split()[0] for line in lines} == logs
    assert all("--crash" in run and "--resume" in restart
               for run, restart in zip(lines[::2], lines[1::2]))
    assert not Path("results").exists()


@pytest.mark.parametrize("words, complaint", [
    ("--figure timeline,latency", "name it alone"), ("jobs --figure timeline", "run or plot"),
    ("--figure timeline --repeats 2", "--repeats"), ("plot --figure timeline", "no timelines")])
def test_wrong_calls(scripts, words, complaint):
    with pytest.raises(UsageError, match=complaint):
        scripts.figures(words)


def test_a_real_recording_is_drawn_and_kept_and_a_failure_shows(real_rundb, monkeypatch, capsys):
    names = ["no_wait-taurus-command", "no_wait-absent-data"]
    monkeypatch.setattr(Rundb, "variants", lambda self: list(map(Variant, names)))
    words = ["--figure", "timeline", "--profile", "smoke", "--rundb", str(real_rundb)]
    assert main(words) == 1
    out = capsys.readouterr().out
    assert "down for" in out and "absent" in out

    figures = Path("results/smoke/figures")
    with (figures / "timeline.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert {row["variant"] for row in rows} == {names[0]}
    assert [row["event"] for row in rows if row["event"] and "checkpoint" not in row["event"]] == [
        "run_begin", "crash", "begin", "load_begin", "load_end", "replay_begin", "replay_end",
        "run_begin", "run_end"]
    assert max(float(row["throughput"] or 0) for row in rows) > 0
    assert (figures / "timeline.png").stat().st_size > 0
    assert b"/Type3" not in (figures / "timeline.pdf").read_bytes()
    assert not list(Path("results").rglob("manifest*"))

    monkeypatch.setattr("evaluation.draw.timeline.publish", lambda recordings, stem: [])
    main(words)
    assert "1 scheme to record" in capsys.readouterr().err
    with pytest.raises(UsageError, match="another scale"):
        main([*words, "--profile", "laptop", "--results", "results/smoke"])
