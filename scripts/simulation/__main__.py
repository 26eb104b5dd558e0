"""The studies behind `make calibrate`, `make validate` and `make scaling`."""

import argparse
import re
import tempfile
from pathlib import Path

from bench.programs import Failed
from evaluation.launch import FAILED, ROOT, UsageError, launch, say

from . import calibrate, scaling, validate
from .lab import Lab

VARIANTS = {"validate": validate.VARIANTS, "scaling": scaling.VARIANTS}
STUDIES = {"calibrate": calibrate.study, "validate": validate.study, "scaling": scaling.study}


def main(words: list[str]) -> int:
    if words[:1] == ["variants"]:  # make asks which to build
        print(*VARIANTS[words[1]].values())
        return 0
    parser = argparse.ArgumentParser(prog="simulation", description=__doc__)
    parser.add_argument("study", choices=STUDIES)
    parser.add_argument("--bin", type=Path, default=ROOT / "build/bin", help="our programs")
    parser.add_argument("--dir", type=Path, default=Path("results"), help="on the disk to use")
    parser.add_argument("--out", type=Path, default=Path("results"), help="for the tables")
    parser.add_argument("--only", default="", metavar="REGEX", help="workloads, by name")
    args = parser.parse_args(words)
    try:
        only = re.compile(args.only, re.IGNORECASE)
    except re.error as error:
        raise UsageError(f"--only {args.only} is no regular expression: {error}") from None
    args.dir.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="simulation-", dir=args.dir) as scratch:
        try:
            lines = STUDIES[args.study](Lab(args.bin.absolute(), Path(scratch).absolute(), only))
        except Failed as failure:
            say(f"{args.study}: {failure}")
            return FAILED
    if lines:
        args.out.mkdir(parents=True, exist_ok=True)
        (args.out / f"{args.study}.md").write_text("\n".join(lines) + "\n", encoding="utf-8")
        print(*lines, sep="\n")
        say(f"wrote {args.study}.md in {args.out}")
    return 0


if __name__ == "__main__":
    launch(main)
