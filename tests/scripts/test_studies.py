"""`make calibrate`, `make validate` and `make scaling`, on made-up programs."""

import json
import re
import subprocess
from pathlib import Path

import pytest
from evaluation.commands.study import main
from evaluation.plan.machine_files import keys_of
from evaluation.plan.points import option
from evaluation.run import programs


def machine_keys(words):
    path = Path(option(words, "machine") or "")
    return keys_of(path.read_text()) if path.is_file() else {}


def throughput(words):
    """The host takes 100 ns for a transaction on a small table, and 150 on a large one."""
    keys = machine_keys(words)
    step, fill = float(keys.get("step-ns", 0.25)), float(keys.get("fill-ns", 2))
    is_large = option(words, "rows") == "1M"
    rate = int(option(words, "threads")) * 1e9 / (400 * step + 25 * fill * is_large)
    is_slowed = "serial" in words[0] and "doubled" in (option(words, "machine") or "")
    return rate / 2 if is_slowed else rate


def answer(words, *limits):
    program = Path(words[0]).name
    if program == "machine_probe":
        return subprocess.CompletedProcess(words, 0, "line-ns = 50\n", "")
    if program == "ceilings":
        output = {"bytes_per_s": 1e9, "sync_us": 100, "read_bytes_per_s": 2e9}
    elif program.startswith("counter"):
        output = {"throughput": 1e6}
    else:
        assert program.endswith("-simulated") == ("--machine" in words)
        output = {"throughput": throughput(words), "digest": "aa", "seconds": 1, "threads": 80,
                  "disk_bytes": 2e9, "contention": [{"where": "a.c:1", "waited_ns": 8e9}]}
    return subprocess.CompletedProcess(words, 0, json.dumps(output), "")


@pytest.fixture
def study(tmp_path, monkeypatch, capsys):
    """Gives what the study printed."""
    monkeypatch.setattr(programs, "execute", answer)

    def run(name):
        assert main([name, "--bin", str(tmp_path), "--dir", str(tmp_path / "work"),
                     "--out", str(tmp_path)]) == 0
        assert not any((tmp_path / "work").iterdir())
        return capsys.readouterr().out
    return run


def test_calibration_finds_the_hosts_figures_and_validation_agrees(study, tmp_path):
    study("calibrate")
    keys = keys_of((tmp_path / "host.machine").read_text())
    assert (keys["step-ns"], keys["fill-ns"], keys["disk"]) == ("0.250", "2.000", "1000,100,2000")
    text = study("validate")
    assert text == (tmp_path / "validate.md").read_text()
    scores = re.findall(r"(\d+)\sof\sthe\s(\d+)\s", text)
    assert len(scores) == 2 and all(hits == total for hits, total in scores)


def test_scaling_has_each_curve_and_the_ratios_on_the_twins(study):
    lines = study("scaling").splitlines()
    assert "| Taurus command | 10M | 160M | 320M | 480M | 800M | 2.00 | 10% at `a.c:1` |" in lines
    assert "| recovery, Taurus command ÷ serial command | 1 | 1 | 2 |" in lines
