"""Checks that the imports of scripts/evaluation/ point one way, and that starting programs,
statistics and writing tables each stay in their one module."""

import argparse
import ast
import graphlib
import importlib.util
import sys
from collections.abc import Iterator
from pathlib import Path

PACKAGE = "evaluation"

# What each folder may import beside itself and the modules at the package's top.
MAY_IMPORT: dict[str, tuple[str, ...]] = {
    "plan": (),
    "store": ("plan",),
    "judge": ("plan", "store"),
    "run": ("plan", "store", "judge"),
    "draw": ("plan", "store", "judge"),
    "commands": ("plan", "store", "judge", "run", "draw"),
}

# The one module or folder that may import each of these libraries.
HOME_OF = {"subprocess": "run.programs", "scipy": "judge.estimates", "csv": "draw.tables",
           "matplotlib": "draw"}


def imports_of(path: Path, package: str) -> Iterator[tuple[int, str]]:
    """The line and the full name of all that a file imports, inside its functions too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((node.lineno, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from ((node.lineno, f"{source}.{alias.name}") for alias in node.names)


def is_within(name: str, outer: str) -> bool:
    return f"{name}.".startswith(f"{outer}.")


def folder_of(name: str) -> str:
    """Empty for a name that is in none of the package's folders."""
    return next((folder for folder in MAY_IMPORT if is_within(name, f"{PACKAGE}.{folder}")), "")


def wrong_import(module: str, name: str) -> str:
    """Why the module may not import that name, if it may not."""
    library, ours, theirs = name.partition(".")[0], folder_of(module), folder_of(name)
    if library in HOME_OF and not is_within(module, f"{PACKAGE}.{HOME_OF[library]}"):
        return f"only {HOME_OF[library]} may import {library}"
    if theirs not in ("", ours, *MAY_IMPORT.get(ours, ())):
        return f"{module} may not import from {theirs}/"
    return ""


def faults_in(scripts: Path) -> Iterator[str]:
    paths = {".".join(path.relative_to(scripts).with_suffix("").parts): path
             for path in sorted(scripts.rglob("*.py"))}
    uses: dict[str, dict[str, str]] = {}  # for each module, where it imports each other one
    for module, path in paths.items():
        package = module.rpartition(".")[0]
        if package != PACKAGE and not folder_of(module):
            yield f"{path}:1: is in none of the folders of {PACKAGE}/"
        for number, name in imports_of(path, package):
            if why := wrong_import(module, name):
                yield f"{path}:{number}: {why}"
            used = name if name in paths else name.rpartition(".")[0]
            uses.setdefault(module, {})[used] = f"{path}:{number}"
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        cycle = error.args[1]
        for used, user in zip(cycle, cycle[1:]):
            yield f"{uses[user][used]}: {user} imports {used}, in a cycle"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scripts", type=Path, default=Path("scripts"))
    faults = list(faults_in(parser.parse_args().scripts))
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
