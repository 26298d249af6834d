"""Field types for the schemas of a station file. Each takes what people write and holds SI."""

import math
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, PlainValidator, ValidationInfo, WithJsonSchema

from app.errors import InputError
from app.station.measures.quantities import Quantity, example, parse_number, parse_quantity
from app.station.schema.problems import suggest
from app.station.schema.reader import FileContext
from app.station.tables.named import TableFile

Sign = Literal["positive", "not_negative", "any"]

# Ids go into URLs, Redis keys and file names as they are.
_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")
_SMALLEST = 1e-12
_QUANTITY = {"type": "string"}
NUMBER = {"type": ["number", "string"]}
"""The JSON Schema of a number, which may be in quotes."""


def context_of(info: ValidationInfo) -> FileContext:
    assert isinstance(info.context, FileContext)
    return info.context


def like(toml: str) -> Any:
    """The example that the mend for a missing key shows."""
    return Field(examples=[toml])


def _check_sign(value: float, sign: Sign, written: object) -> float:
    if sign == "positive" and value < _SMALLEST:
        raise InputError(f'"{written}" cannot be right. Give a value above zero.')
    if sign == "not_negative" and value < 0:
        raise InputError(f'"{written}" cannot be negative. Give zero or more.')
    return value


def spellings_pattern(words: Iterable[str]) -> str:
    """For a JSON Schema, which has no flags: these words in any case, with any spaces, hyphens and underscores."""

    def sign(each: str) -> str:
        other = chr(ord("₀") + int(each)) if each.isdigit() else each.upper()
        return r"(\+|[pP]lus|PLUS)" if each == "+" else f"[{each}{other}]"

    return f"^ *({'|'.join('[ _-]*'.join(map(sign, re.sub('[ _-]', '', word.lower()))) for word in words)}) *$"


def choice_schema(choices: Iterable[str]) -> dict[str, Any]:
    """The list is for an editor to offer."""
    words = list(map(str, choices))
    return {"type": "string", "anyOf": [{"enum": words}, {"pattern": spellings_pattern(words)}]}


def _annotation(validator: PlainValidator, toml: str, json_schema: dict[str, Any]) -> Any:
    info = Field(examples=[toml])
    info.metadata += [validator, WithJsonSchema(json_schema, mode="validation")]
    return info


def quantity(kind: str, sign: Sign = "positive") -> Any:
    """For `Annotated[float, ...]`: a quantity of one kind, in SI."""

    def validate(written: object, info: ValidationInfo) -> float:
        return _check_sign(parse_quantity(written, (kind,), context_of(info).basis).si, sign, written)

    return _annotation(PlainValidator(validate), f'"{example(kind)}"', _QUANTITY)


def either(*kinds: str, sign: Sign = "positive") -> Any:
    """For `Annotated[Quantity, ...]`: a quantity of any of these kinds, in SI, with the kind that it is."""

    def validate(written: object, info: ValidationInfo) -> Quantity:
        parsed = parse_quantity(written, kinds, context_of(info).basis)
        _check_sign(parsed.si, sign, written)
        return parsed

    return _annotation(PlainValidator(validate), f'"{example(kinds[0])}"', _QUANTITY)


def choice(*choices: str) -> Any:
    """For `Annotated[str, ...]` or a `Literal`: one of these words, whatever its case, spaces or hyphens."""
    by_key = {re.sub(r"[ _-]", "", each.lower()): each for each in choices}

    def validate(written: object) -> str:
        if found := by_key.get(re.sub(r"[ _-]", "", str(written).lower())):
            return found
        raise InputError(f'"{written}" is not one of the choices. {suggest(str(written), choices)}')

    return _annotation(PlainValidator(validate), f'"{choices[0]}"', choice_schema(choices))


def plain_number(written: object) -> float:
    """A finite number without a unit, bare or in quotes."""
    if isinstance(written, bool) or not isinstance(written, int | float | str):
        raise InputError("This must be a number, such as 1.5.")
    value = parse_number(written) if isinstance(written, str) else written
    if abs(value) > 1e15 or math.isnan(value):
        raise InputError(f"{str(written)[:40]} is not a usable number. Give a finite one.")
    return float(value)


def number(sign: Sign = "positive") -> Any:
    """For `Annotated[float, ...]`: a number without a unit."""
    return _annotation(PlainValidator(lambda written: _check_sign(plain_number(written), sign, written)), "1.5", NUMBER)


def _share(written: object, info: ValidationInfo) -> float:
    is_percent = isinstance(written, str) and not written.strip()[-1:].isdigit()
    value = parse_quantity(written, ("percent",), context_of(info).basis).si if is_percent else plain_number(written)
    if not 0 <= value <= 1:
        raise InputError(f'"{written}" is not between 0 and 1. Write a fraction (0.95) or a percentage ("95 %").')
    return value


def _efficiency(written: object, info: ValidationInfo) -> float:
    return _check_sign(_share(written, info), "positive", written)


def check_id(written: str) -> str:
    if not _ID.fullmatch(written):
        plain = unicodedata.normalize("NFKD", written).encode("ascii", "ignore").decode()
        mended = re.sub(r"[^A-Za-z0-9_-]+", "-", plain).strip("-_")[:64] or "A1"
        raise InputError(
            f'"{written[:80]}" cannot be an id. Use up to 64 letters, digits, "-" and "_", starting with a letter or '
            f'digit, such as "{mended}".'
        )
    return written


def _one_line(written: str) -> str:
    if any(unicodedata.category(character) == "Cc" for character in written):
        raise InputError(
            "This has a line break or a control character in it. Remove it; if you meant a backslash, put the text "
            "in single quotes."
        )
    return written


def _written_path(written: object) -> str:
    if not isinstance(written, str) or not written.strip():
        raise InputError("This must be a path in quotes, relative to the station file.")
    return _one_line(written)


def _path(written: object, info: ValidationInfo) -> Path:
    return context_of(info).resolve(_written_path(written))


def _existing_file(written: object, info: ValidationInfo) -> TableFile:
    context = context_of(info)
    return context.tables.open(_written_path(written), context.resolve)


Pressure = Annotated[float, quantity("pressure")]
AbsolutePressure = Annotated[float, quantity("absolute_pressure")]
PressureDifference = Annotated[float, quantity("pressure_difference")]
Temperature = Annotated[float, quantity("temperature")]
Speed = Annotated[float, quantity("speed")]
Power = Annotated[float, quantity("power")]
MassFlow = Annotated[float, quantity("mass_flow")]
VolumeFlow = Annotated[float, quantity("volume_flow")]
Force = Annotated[float, quantity("force")]
Length = Annotated[float, quantity("length")]
Area = Annotated[float, quantity("area")]
Volume = Annotated[float, quantity("volume")]
Mass = Annotated[float, quantity("mass")]
Duration = Annotated[float, quantity("time", "not_negative")]
Velocity = Annotated[float, quantity("velocity")]
Percent = Annotated[float, quantity("percent", "not_negative")]
Number = Annotated[float, number()]
Share = Annotated[float, PlainValidator(_share), like('"15 %"')]
Efficiency = Annotated[float, PlainValidator(_efficiency), like("0.95")]
Id = Annotated[str, AfterValidator(check_id), like('"north"')]
Text = Annotated[str, Field(min_length=1, max_length=500), AfterValidator(_one_line)]
AnyPath = Annotated[Path, PlainValidator(_path), like('"folder/file"')]
ExistingFile = Annotated[TableFile, PlainValidator(_existing_file), like('"maps/head.csv"')]
