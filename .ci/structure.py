"""Checks that includes point down the layers, and that schemes and controls stay apart."""

import argparse
import re
import sys
from collections.abc import Iterator
from pathlib import Path

ENGINE = ("recovery/", "concurrency_control/", "logging/", "storage/", "platform/", "config.h")
BELOW_CONTROL = ("logging/", "storage/", "platform/", "config.h")

# What each folder may include beside itself. Every layer reports failures with the public status
# codes and obeys the public limits, so all may include the public header.
PUBLIC_HEADER = "system/taurus.h"
MAY_INCLUDE: dict[str, tuple[str, ...]] = {
    "cli": ("benchmarks/", "system/", *ENGINE),
    "benchmarks": ("platform/",),
    "system": ENGINE,
    "recovery": BELOW_CONTROL,
    "concurrency_control": BELOW_CONTROL,
    "logging": ("platform/", "config.h"),
    "storage": ("platform/",),
    "platform": (),
}

# The per-variant includes, and the folder that each resolves to.
HEADER_MACROS = {"CC_HEADER": "concurrency_control/", "SCHEME_HEADER": "logging/"}
INCLUDE = re.compile(r'\s*#\s*include\s+(?:"([^"]+)"|(\w+))')

# These schemes' names are also plain words, so they count only as part of an identifier.
PLAIN_WORDS = ("none", "serial", "taurus")


def lines_of(root: Path, pattern: str) -> Iterator[tuple[str, str]]:
    """Yields each line of the matching C files, after its file:line."""
    for path in sorted(root.glob(pattern + ".[ch]")):
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1):
            yield f"{path.relative_to(root)}:{number}", line


def wrong_includes(root: Path) -> Iterator[str]:
    for folder, allowed in MAY_INCLUDE.items():
        for place, line in lines_of(root, f"{folder}/**/*"):
            if match := INCLUDE.match(line):
                target = match[1] or HEADER_MACROS.get(match[2], match[2])
                if ".." in target or not target.startswith((f"{folder}/", PUBLIC_HEADER, *allowed)):
                    yield f"{place}: {folder}/ may not include {match[1] or match[2]}"


def mentions(root: Path, pattern: str, names: list[str], kind: str) -> Iterator[str]:
    words = [f"(?:scheme|replay|log)_{name}" if name in PLAIN_WORDS else name for name in names]
    mention = re.compile(rf"(?<![a-z])(?:{'|'.join(words)})(?![a-z])", re.IGNORECASE)
    for place, line in lines_of(root, pattern):
        if match := mention.search(line):
            yield f"{place}: names the {kind} {match[0]}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--root", type=Path, default=Path("."))
    parser.add_argument("--schemes", nargs="+", required=True)
    parser.add_argument("--controls", nargs="+", required=True)
    args = parser.parse_args()

    faults = [
        *wrong_includes(args.root),
        *mentions(args.root, "concurrency_control/*", [*args.schemes, "silo-r"], "logging scheme"),
        *mentions(args.root, "logging/schemes/*", args.controls, "concurrency control"),
    ]
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
