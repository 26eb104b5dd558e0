"""Measures the speed targets. `make bench` builds the programs and calls this."""

import argparse
import json
import re
from dataclasses import asdict
from pathlib import Path

from evaluation import units
from evaluation.launch import FAILED, INTERRUPTED, ROOT, UsageError, launch, say
from evaluation.machine import this_machine
from evaluation.rundb import source_commit

from . import report
from .programs import Setup
from .rounds import Round, plan
from .targets import GROUPS, Check


def _parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench", description=__doc__)
    parser.add_argument("--bin", type=Path, default=ROOT / "build/bin", help="our programs")
    parser.add_argument("--peer", type=Path, help="Silo's and DBx1000's binaries")
    parser.add_argument("--only", default="", metavar="REGEX", help="rows, by 'group: name'")
    parser.add_argument("--group", action="append", choices=GROUPS, help="these groups alone")
    parser.add_argument("--rounds", type=units.parse_positive, default=3)
    parser.add_argument("--seconds", type=float, default=1, help="the length of a usual run")
    parser.add_argument("--dir", type=Path, default=Path("results"), help="on the disk to measure")
    parser.add_argument("--out", type=Path, default=Path("results"), help="for bench.md and .json")
    args = parser.parse_args(words)
    if not 0.01 <= args.seconds <= 600:
        raise UsageError("--seconds must be from 0.01 to 600")
    if args.peer and not ((args.peer / "dbtest").exists() or any(args.peer.glob("rundb_*"))
                          and (args.peer / "benchmarks").is_dir()):
        raise UsageError(f"{args.peer} needs Silo's dbtest, or DBx1000's rundb_* binaries and its "
                         "folder benchmarks/ with the schema files")
    return args


def _choose(pattern: str, titles: list[str]) -> dict[str, list[Check]]:
    try:
        wanted = re.compile(pattern, re.IGNORECASE)
    except re.error as error:
        raise UsageError(f"--only {pattern} is no regular expression: {error}") from None
    chosen = {title: [check for check in checks if wanted.search(f"{title}: {check.name}")]
              for title, checks in GROUPS.items() if title in titles}
    if not any(chosen.values()):
        raise UsageError(f"--only {pattern} matches no row; docs/performance.md, docs/schemes.md "
                         "and docs/stores.md have their names")
    return {title: checks for title, checks in chosen.items() if checks}


def _publish(groups: dict[str, list[report.Row]], rounds: list[Round], out: Path) -> None:
    machine, commit, seconds = this_machine(), source_commit(), rounds[0].setup.seconds
    lines = [f"{machine}, {machine.system}; commit {commit}. Medians of "
             f"{units.plural(len(rounds), 'round')} of {seconds:g} s runs, with their range."]
    for title, rows in groups.items():
        lines += ["", *report.markdown(title, rows)]
    text = "\n".join(lines)
    record = {
        "machine": asdict(machine), "commit": commit, "seconds": seconds,
        "groups": {title: [asdict(row) for row in rows] for title, rows in groups.items()},
        "rounds": [{case: str(result) if isinstance(result, Exception) else result
                    for case, result in one.results.items()} for one in rounds],
    }
    (out / "bench.md").write_text(text + "\n", encoding="utf-8")
    (out / "bench.json").write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")
    print(text)
    say(f"wrote bench.md and bench.json in {out}")


def main(words: list[str]) -> int:
    """A missed target is a result. Only a program that fails makes the status 1."""
    args = _parse(words)
    chosen = _choose(args.only, args.group or list(GROUPS))
    args.out.mkdir(parents=True, exist_ok=True)
    setup = Setup(args.bin.absolute(), args.peer and args.peer.absolute(), args.seconds)
    cases = plan(name for checks in chosen.values() for check in checks for name in check.figures)
    rounds = [Round(setup, args.dir.absolute(), cases) for _ in range(args.rounds)]
    status = 0
    try:
        for number, one in enumerate(rounds, 1):
            one.run(number)
    except KeyboardInterrupt:
        status = INTERRUPTED
        rounds = [one for one in rounds if one.results]
    if rounds:
        groups = {title: [report.judge(check, rounds) for check in checks]
                  for title, checks in chosen.items()}
        _publish(groups, rounds, args.out)
        if any(row.verdict == report.FAILED for rows in groups.values() for row in rows):
            status = status or FAILED
    return status


if __name__ == "__main__":
    launch(main)
