"""The options that a comparison varies, and the grid of their values."""

from argparse import ArgumentTypeError
from dataclasses import dataclass
from itertools import product
from typing import Sequence

Cell = tuple[tuple[str, str], ...]  # each swept option's name, with one of its values


@dataclass(frozen=True)
class Swept:
    name: str
    values: tuple[str, ...]


def parse_sweep(text: str) -> Swept:
    name, _, listed = text.lstrip("-").partition("=")
    values = [value.strip() for value in listed.rstrip(";").split(";" if ";" in listed else ",")]
    if not name.strip() or not all(values):
        raise ArgumentTypeError(f"'{text}' is not OPTION=A,B,C")
    return Swept(name.strip(), tuple(dict.fromkeys(values)))


def cells(sweeps: Sequence[Swept]) -> list[Cell]:
    """The last option varies fastest. Without any, there is one empty cell."""
    return list(product(*([(swept.name, value) for value in swept.values] for swept in sweeps)))


def flag(name: str) -> str:
    if name.startswith("p."):
        return "-p"
    return ("-" if len(name) == 1 else "--") + name


def words(cell: Cell) -> list[str]:
    """As rundb takes them. p.KEY is a YCSB property."""
    return [word for name, value in cell
            for word in (flag(name), f"{name[2:]}={value}" if name.startswith("p.") else value)]


def label(cell: Cell) -> str:
    return ", ".join(f"{name}={value}" for name, value in cell)
