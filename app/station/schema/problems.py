"""Mistakes in a station file, each with its key and its mend."""

import difflib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from app.errors import InputError

KeyPath = tuple[str | int, ...]


@dataclass(frozen=True)
class Problem:
    key: str
    """Dotted, with list entries counted from 1: `units.U3.steps[2].open`. Empty for the file as a whole."""
    message: str

    def is_under(self, path: KeyPath) -> bool:
        key = dotted(path)
        return not path or self.key == key or self.key.startswith((f"{key}.", f"{key}["))

    def __str__(self) -> str:
        return f"{self.key}: {self.message}" if self.key else self.message


class StationError(InputError):
    """Everything that is wrong with one station file."""

    def __init__(self, file: str, problems: Sequence[Problem], partial: Any = None) -> None:
        super().__init__(file, tuple(problems))
        self.partial = partial
        """The `Station` without its faulty parts, for showing a draft. Never to be run."""
        self.file = file
        self.problems = tuple(problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return f"{self.file}: {self.problems[0]}"
        return "\n".join([f"{self.file} has {len(self.problems)} mistakes:", *(f"  {each}" for each in self.problems)])


def dotted(path: KeyPath) -> str:
    parts = (
        f"[{part + 1}]" if isinstance(part, int) else f".{part}" if re.fullmatch(r"[\w-]+", part) else f'."{part}"'
        for part in path
    )
    return "".join(parts).removeprefix(".")


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known word that this one is most likely a slip for."""
    by_lower = {each.lower(): each for each in known}
    matches = difflib.get_close_matches(word.lower()[:80], by_lower, n=1, cutoff=0.6)
    containing = [each for each in by_lower if len(each) > 2 and len(word) > 2 and word.lower() in each]
    return next((by_lower[match] for match in matches + containing), None)


def suggest(word: str, known: Iterable[str]) -> str:
    """The mend for a name that is not known: the nearest one, or else the choice."""
    choices = list(known)
    if near := nearest(word, choices):
        return f'Did you mean "{near}"?'
    if not choices:
        return "There are none to choose from: add it, or remove this."
    return f"Choose from {', '.join(choices[:40])}{' and others' if len(choices) > 40 else ''}."
