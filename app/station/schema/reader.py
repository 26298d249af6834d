"""Validate one part of a station file after another, collecting every mistake instead of stopping at the first."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from app.engines.gas import Gas
from app.errors import CrossheadError, InputError
from app.station.links.link import Link
from app.station.links.tag_address import Address
from app.station.links.tags import Ceiling
from app.station.measures.quantities import Basis
from app.station.schema.problems import KeyPath, Problem, dotted, nearest, suggest
from app.station.tables.named import TableSource


class Schema(BaseModel):
    """The keys of one TOML table. Fields bear the file's names and hold SI values once validated."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, defer_build=True)


SchemaT = TypeVar("SchemaT", bound=BaseModel)


@dataclass
class FileContext:
    """What the parts of a file read so far mean for the rest. Field validators get it as their context."""

    folder: Path
    confined: bool = False
    hidden: list[Path] = field(default_factory=list)
    """Files and folders that a confined file may not name, though they lie in its folder."""
    tables: TableSource = field(default_factory=TableSource)
    basis: Basis = field(default_factory=Basis)
    gas: Gas = field(default_factory=Gas.air)
    """Air stands in while the file's own gas is wrong, so that the rest can still be checked."""
    links: dict[str, Link | None] = field(default_factory=dict)
    """None for a link that has a mistake."""
    nodes_in_use: dict[tuple[str, str], dict[tuple[Address, bool], tuple[str, str]]] = field(default_factory=dict)
    """By server and node, then by address and whether it is an output: the key that first mapped it, and its link."""
    ceilings: list[tuple[str, Ceiling]] = field(default_factory=list)
    """For the tags of the sections, once the units are known."""
    problems: list[Problem] = field(default_factory=list)

    def resolve(self, written: str) -> Path:
        """The one way from a path in the file to a path on disk."""
        try:
            # A file written on Windows should work on the server too.
            path = (self.folder / written.replace("\\", "/")).resolve()
        except (OSError, ValueError, RuntimeError):
            raise InputError("This is not a usable path. Give one relative to the station file.") from None
        if not self.confined:
            return path
        folder = self.folder.resolve()
        if not path.is_relative_to(folder):
            raise InputError(f'"{written}" is outside the station\'s folder. Move the file into it.')
        # The mistakes found in a table quote its cells, which would show a secret to whoever named it as one.
        if any(part[0] == "." for part in path.relative_to(folder).parts) or any(map(path.is_relative_to, self.hidden)):
            raise InputError(f'"{written}" is hidden or holds secrets, so an uploaded file may not name it.')
        return path


@dataclass(frozen=True)
class Reader:
    """A place in the file, at which mistakes are reported."""

    context: FileContext
    path: KeyPath = ()

    def at(self, *keys: str | int) -> "Reader":
        return Reader(self.context, (*self.path, *keys))

    @property
    def key(self) -> str:
        return dotted(self.path)

    def report(self, message: str) -> None:
        self.context.problems.append(Problem(self.key, message))

    @property
    def failed(self) -> bool:
        """Whether a mistake has been reported here or further in."""
        key = self.key
        return any(each.key == key or each.key.startswith((f"{key}.", f"{key}[")) for each in self.context.problems)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Report here what an engine or a parser refuses inside the block, and carry on after it."""
        try:
            yield
        except CrossheadError as error:
            self.report(str(error))

    def table(self, data: object) -> Mapping[str, Any]:
        """`data` if it is a table; otherwise a mistake, and an empty one."""
        if isinstance(data, dict):
            return data
        self.report(f"This must be a table. Write it as [{self.key}], with its keys below.")
        return {}

    def read(self, schema: type[SchemaT], data: object) -> SchemaT | None:
        """The validated table, or None after reporting all that is wrong with it."""
        try:
            return schema.model_validate(data, context=self.context)
        except ValidationError as failure:
            errors = failure.errors(include_url=False)
        # A misspelt key is one mistake, not an unknown key and a missing one.
        misspelt = {
            (*error["loc"][:-1], nearest(str(error["loc"][-1]), _fields_at(schema, error["loc"][:-1])))
            for error in errors
            if error["type"] == "extra_forbidden"
        }
        for error in errors:
            if error["type"] != "missing" or error["loc"] not in misspelt:
                self.at(*(part for part in error["loc"] if part != "[key]")).report(_message(schema, error))
        return None

    def check_order(self, keys: BaseModel, low: str, high: str) -> None:
        """Report a lower limit that is above its upper one. Either may be absent."""
        lowest, highest = getattr(keys, low), getattr(keys, high)
        if lowest is not None and highest is not None and lowest > highest:
            self.at(low).report(f"This is above {high}. Lower it, or raise {high}.")


_EXPECTED = {
    "string_type": "This must be text. Put it in double quotes.",
    "int_type": "This must be a whole number, without quotes or a decimal point.",
    "bool_type": "This must be true or false, without quotes.",
    "list_type": "This must be a list. Put it in square brackets, or give each table a [[double.bracket]] heading.",
    "dict_type": "This must be a table. Write it as {{ key = value }}.",
    "too_short": "This is empty. Give at least one entry.",
    "string_too_short": "This is empty. Fill it in, or remove the key.",
    "string_too_long": "This is too long. Keep it to {max_length} characters.",
    "too_long": "This has too many entries. Keep it to {max_length}.",
    "greater_than_equal": "This is too small. Make it at least {ge}.",
    "less_than_equal": "This is too large. Make it at most {le}.",
}


def _message(schema: type[BaseModel], error: ErrorDetails) -> str:
    kind, where, details = error["type"], error["loc"], error.get("ctx", {})
    if kind == "value_error":
        return str(details["error"])
    if kind == "extra_forbidden":
        return f"Unknown key. {suggest(str(where[-1]), _fields_at(schema, where[:-1]))}"
    if kind == "missing":
        examples = _fields_at(schema, where[:-1])[str(where[-1])].examples
        return "This key is missing. Add it" + (f", in the form {where[-1]} = {examples[0]}." if examples else ".")
    if kind == "model_type":
        return f"This must be a table, with keys from {', '.join(_fields_at(schema, where))}."
    if kind == "literal_error":
        choices = details["expected"].replace("'", '"')
        return f'"{error["input"]}" is not one of the choices. Write {choices}.'
    return _EXPECTED[kind].format(**details) if kind in _EXPECTED else f"{error['msg']}."


def _fields_at(schema: type[BaseModel], where: KeyPath) -> dict[str, FieldInfo]:
    """The keys that the table at this path may have."""
    fields = {info.alias or name: info for name, info in schema.model_fields.items()}
    if not where:
        return fields
    inner, depth = _schema_within(fields[str(where[0])].annotation) or (Schema, len(where))
    return _fields_at(inner, where[1 + depth :])


def _schema_within(annotation: Any) -> tuple[type[BaseModel], int] | None:
    """The schema inside an annotation, and how many lists and tables of them lie on the way."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation, 0
    for argument in get_args(annotation):
        if found := _schema_within(argument):
            return found[0], found[1] + (getattr(annotation, "__origin__", None) in (list, dict))
    return None
