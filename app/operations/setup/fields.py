"""A form's fields as keys of the station file. What is typed goes into the file as it is, for the reader to judge."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from app.errors import InputError
from app.operations.setup.station_text import StationText
from app.station.measures.quantities import parse_number
from app.station.measures.spellings import meaning_of
from app.station.schema.problems import KeyPath, dotted
from app.station.text.toml_writing import toml_value

Kind = Literal["text", "integer", "number", "boolean", "list", "integers", "range"]

LONGEST_VALUE = 2000
_BARE_NUMBER = re.compile(r"[-+−]?[0-9.,][0-9.,' ]*(?:[eE][-+]?[0-9]+)?")
_NUMBER_AND_UNIT = re.compile(r"([-+]?[0-9.,]+) +(\D.*)")
_BETWEEN_ENDS = re.compile(r"\s*(?:\.\.\.?|…|;|,\s|\sto\s|(?<=[0-9a-z])(?<![0-9]e)\s*[-–](?=\s*[0-9]))\s*")


@dataclass(frozen=True)
class Field:
    path: KeyPath
    label: str
    kind: Kind = "text"
    units: tuple[str, str] | None = None
    """In US field units and in metric. The unit is shown beside the field, and added to a bare number."""
    help: str = ""
    choices: Sequence[tuple[str, str]] = ()
    """Values with their labels."""
    placeholder: str = ""

    @property
    def name(self) -> str:
        return dotted(self.path)

    def shown(self, file: StationText, *, is_wrong: bool = False) -> tuple[str, str]:
        """The text for the input, and the unit beside it: the value's own, if it has one.

        A wrong value keeps a unit of another kind, as psig for psia, in its text, or the next bare number inherits it.
        """
        value, unit = file.get(self.path), ""
        parts = [_as_text(each) for each in (value if self.kind == "range" and isinstance(value, list) else [value])]
        if self.units:
            unit = self.units[0 if str(file.get(("display_units",))).lower() == "us" else 1]
            split = [match for match in map(_NUMBER_AND_UNIT.fullmatch, parts) if match]
            if len(split) == len(parts) and len({match[2] for match in split}) == 1:
                own = split[0][2]
                if own == unit or (meaning_of(own) and (not is_wrong or _kind_of(own) == _kind_of(unit))):
                    parts, unit = [match[1] for match in split], own
        return " to ".join(parts), unit

    def value(self, typed: str, unit: str = "") -> Any:
        """What the file gets. None leaves the key out."""
        text = " ".join("".join(sign if sign.isprintable() else " " for sign in typed).split())
        if len(text) > LONGEST_VALUE:
            raise InputError(f"{self.label} is too long. Keep it to {LONGEST_VALUE:,} characters.")
        if not text:
            return None
        if self.kind == "boolean":
            return text.lower() not in ("false", "off", "no", "0")
        if self.kind in ("list", "integers"):
            parts = [part.strip() for part in re.split("[,;]" if self.kind == "list" else "[,; ]", text)]
            return [part if self.kind == "list" else _integer(part) for part in parts if part]
        if self.kind == "range":
            ends = ends_of(text)
            if last := _NUMBER_AND_UNIT.fullmatch(ends[-1]):
                unit = last[2]
            return [f"{end} {unit}" if unit and _BARE_NUMBER.fullmatch(end) else end for end in ends]
        if self.kind == "integer":
            return _integer(text)
        if unit and _BARE_NUMBER.fullmatch(text):
            return f"{text} {unit}"
        return _number(text) if self.kind == "number" else text

    def was(self, file: StationText) -> str:
        """What a form sends back as `was.NAME`, so that only what the person changed is written."""
        text, unit = self.shown(file)
        return self._compared(self.value(text[:LONGEST_VALUE], unit))

    def changed_to(self, file: StationText, form: Mapping[str, Any]) -> tuple[Any] | None:
        """The new value, if the form has this field and the person changed it."""
        was = form.get(f"was.{self.name}")
        typed = form.get(self.name, "false" if was is not None and self._is_checkbox else None)
        if not isinstance(typed, str):
            return None
        unit = str(form.get(f"unit.{self.name}", self.shown(file)[1]))
        value = self.value(typed, unit if self.units and (unit in self.units or meaning_of(unit)) else "")
        return None if self._compared(value) == (self.was(file) if was is None else was) else (value,)

    @property
    def _is_checkbox(self) -> bool:
        return self.kind == "boolean" and not self.choices

    def _compared(self, value: Any) -> str:
        return _as_text(bool(value) if self._is_checkbox else value)


def fill(file: StationText, fields: Iterable[Field], form: Mapping[str, Any]) -> None:
    """Write the fields that the person changed. One that they emptied is removed from the file."""
    changes = [(field.path, *changed) for field in fields if (changed := field.changed_to(file, form))]
    for path, value in changes:
        file.set(path, value)


def ends_of(typed: str) -> list[str]:
    """Of a range, however it is typed.

    >>> ends_of("-40-212.5"), ends_of("[17 barg, 27,5 barg]"), ends_of("1e-3 to 1")
    (['-40', '212.5'], ['17 barg', '27,5 barg'], ['1e-3', '1'])
    """
    return _BETWEEN_ENDS.split(typed.strip("[]"))


def _kind_of(unit: str) -> object:
    return (meaning := meaning_of(unit)) and (meaning.dimension, meaning.basis)


def _as_text(value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return ", ".join(map(_as_text, value)) if isinstance(value, list) else toml_value(value)


def _integer(text: str) -> int | str:
    return int(text) if re.fullmatch(r"[-+]?[0-9]{1,15}", text) else text


def _number(text: str) -> float | str:
    if isinstance(whole := _integer(text), int):
        return whole
    try:
        number = parse_number(text)
    except InputError:
        return text
    return number if math.isfinite(number) else text
