"""Stored results: sweep.json says what was asked for, and points/ has a file for each sample."""

import fcntl
import json
import os
import shutil
import uuid
from contextlib import contextmanager
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Iterator, Optional

from evaluation.messages import UsageError
from evaluation.plan.points import Point
from evaluation.sample import Json, Sample


def _write(path: Path, value: Json) -> None:
    """Whole or not at all, also when jobs on several machines share the folder."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}")
    try:
        draft.write_text(json.dumps(value, indent=1) + "\n")
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _read_sample(path: Path) -> Optional[Sample]:
    """A file that a crash left unreadable counts as not measured."""
    try:
        return Sample(**json.loads(path.read_text()))
    except (FileNotFoundError, ValueError, TypeError):
        return None


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._points = folder / "points"
        self._settings = folder / "sweep.json"
        # A report asks for every point many times, so points/ is listed once after each change.
        self._repeats = cache(self._list_repeats)

    def _list_repeats(self) -> dict[str, list[int]]:
        repeats: dict[str, list[int]] = {}
        for path in self._points.glob("*.json"):
            name, _, number = path.stem.rpartition(".")
            if number.isdecimal():
                repeats.setdefault(name, []).append(int(number))
        return repeats

    def settings(self) -> Optional[Json]:
        try:
            return dict(json.loads(self._settings.read_text()))
        except FileNotFoundError:
            return None
        except (ValueError, TypeError) as error:
            raise UsageError(f"{self._settings} is damaged ({error}): delete it") from None

    def set_settings(self, settings: Json) -> None:
        _write(self._settings, settings)

    def put(self, point: Point, repeat: int, sample: Sample) -> None:
        _write(self._points / f"{point.name}.{repeat}.json", asdict(sample))
        self._repeats.cache_clear()

    def get(self, point: Point, repeat: int) -> Optional[Sample]:
        return _read_sample(self._points / f"{point.name}.{repeat}.json")

    def repetitions(self, point: Point) -> dict[int, Sample]:
        """By their numbers, in order."""
        numbers = sorted(self._repeats().get(point.name, []))
        return {number: sample for number in numbers if (sample := self.get(point, number))}

    def samples(self, point: Point) -> list[Sample]:
        return list(self.repetitions(point).values())

    def has_results(self) -> bool:
        return any(sample and not sample.error
                   for sample in map(_read_sample, self._points.glob("*.json")))

    def has(self, point: Point, repeat: int) -> bool:
        sample = self.get(point, repeat)
        return sample is not None and not sample.error

    def drop(self, point: Point, only_failed: bool = False) -> None:
        stored = self.repetitions(point)
        for repeat in (repeat for repeat in stored if stored[repeat].error or not only_failed):
            (self._points / f"{point.name}.{repeat}.json").unlink()

    def clear(self) -> None:
        for path in self._points.glob("*.json"):
            path.unlink()
        self._settings.unlink(missing_ok=True)

    def take_from(self, other: "Store") -> int:
        """Copies the samples that we lack or that failed here, and returns how many."""
        self._points.mkdir(parents=True, exist_ok=True)
        taken = 0
        for path in sorted(other._points.glob("*.json")):
            ours, theirs = _read_sample(self._points / path.name), _read_sample(path)
            if theirs and (not ours or (ours.error and not theirs.error)):
                shutil.copyfile(path, self._points / path.name)
                taken += 1
        self._repeats.cache_clear()
        return taken


@contextmanager
def alone_in(folder: Path) -> Iterator[None]:
    """Keeps out a second measurement, which would replace this one's results while it runs."""
    folder.mkdir(parents=True, exist_ok=True)
    handle = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise UsageError(f"another measurement is running in {folder}: wait for it, or choose "
                             "another folder with --results") from None
        yield
    finally:
        os.close(handle)
