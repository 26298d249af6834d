"""What a map's files leave open, as fields. The map's reader names a key to add; here that becomes a question."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from app.operations.machine_setup.forms import POWER, SPEED, TEMPERATURE, keyed, placed
from app.operations.setup.fields import Field
from app.operations.setup.station_text import StationText
from app.station.centrifugal.maps.headers import NAMES
from app.station.schema.problems import KeyPath, Problem, dotted

_ABSOLUTE = ("psia", "bara")
_FROM_FILE = ("", "As the file says")


def _choice(key: str, label: str, *choices: str) -> Field:
    return Field((key,), label, choices=(_FROM_FILE, *((each, each) for each in choices)))


_MEANINGS = (
    _choice(
        "flow_unit", "Unit of flow", "m3/h", "m3/min", "m3/s", "ACFM", "kg/s", "kg/h", "lb/min", "lb/h", "MMSCFD",
        "SCFM", "Sm3/h", "Nm3/h",
    ),
    _choice("head_unit", "Unit of head", "kJ/kg", "J/kg", "m", "ft", "ft*lbf/lb"),
    _choice("power_unit", "Unit of power", "kW", "MW", "hp"),
    _choice("pressure_unit", "Unit of pressure", "bara", "barg", "psia", "psig", "kPaa", "kPag", "MPaa"),
    _choice("efficiency_unit", "Unit of efficiency", "%", "fraction"),
    _choice("speed_unit", "Unit of speed", "rpm", "%"),
    _choice("vane_unit", "Unit of vane position", "deg", "%"),
    _choice("head_type", "Kind of head", "polytropic", "isentropic"),
    _choice("efficiency_type", "Kind of efficiency", "polytropic", "isentropic"),
    keyed("speed", "Speed of the map", SPEED, "That of its one curve, or the one that is 100 %."),
    keyed("suction_pressure", "Suction pressure", _ABSOLUTE, "That the map was drawn for."),
    keyed("suction_temperature", "Suction temperature", TEMPERATURE, "That the map was drawn for."),
    keyed("reference_pressure", "Reference pressure", _ABSOLUTE, "For corrected flows and speeds."),
    keyed("reference_temperature", "Reference temperature", TEMPERATURE, "For corrected flows and speeds."),
    keyed("mechanical_loss", "Mechanical loss", POWER, "At the highest speed."),
)  # fmt: skip
_GRAVITY = Field(("gas", "specific_gravity"), "Gravity of the map's gas", "number", help="Empty takes the station's.")
_IGNORED = Field(("ignore_columns",), "Columns to ignore", "list", help="Their headers, with commas between.")
_LABELS = {str(each.path[0]): each.label for each in (*_MEANINGS, _IGNORED)} | {"surge_line": "Surge line"}
_TOGETHER = (("suction_pressure", "suction_temperature"), ("reference_pressure", "reference_temperature"))
_VALUE = r'(?:"[^"]*"(?: or "[^"]*")*|\{[^}]*\}|\[[^]]*\])'
_REWORDINGS = (
    (r"^This key is missing\. Add it beside", "This is needed with"),
    (r"^This key is missing\. Add head.*", "Upload the file with the head curves."),
    (r"(?:Add efficiency or power, naming|Name) the file with th.*", "Upload the efficiency or power curves too."),
    (r"name the file as power", "choose Gas power or Shaft power beside the file"),
    (r"Say which, as in sheet = .*", "Choose the sheet beside the file."),
    (r", or add ignore_columns = \[[^]]*\]", ", or name it under ignore_columns"),
    (r"add ignore_columns = \[[^]]*\]", "name it under ignore_columns"),
    (rf",? (?:as in|with(?= select)) \w+ = {_VALUE}(?: and \w+ = {_VALUE})?", ""),
    (rf"\b(\w+_\w+) = {_VALUE}", r"\1"),
    (r"\bthis key\b", "it"),
    (r"\b([Aa])dd (?=the |\w+_\w+)", lambda add: "Give " if add[1] == "A" else "give "),
)


class Question(NamedTuple):
    text: str
    fields: list[Field]


def map_fields(
    file: StationText, path: KeyPath, columns: Mapping[str, Sequence[str]], problems: Iterable[Problem]
) -> list[Field]:
    """`columns` are the cells of the map's tables by header, and `problems` those of the map at `path`."""
    fields = list(_MEANINGS)
    gas = file.get((*path, "gas"), {})
    if isinstance(gas, dict) and gas.keys() <= {"specific_gravity"}:
        fields.append(_GRAVITY)
    if columns:
        headers = (("", "Found by its header"), *((each, each) for each in columns))
        fields += [Field(("columns", name), f"Column of {name.replace('_', ' ')}", choices=headers) for name in NAMES]
        selected = file.get((*path, "select"))
        asked = [header for each in problems for header in _headers_to_select(each.message, columns)]
        for header in dict.fromkeys([*(selected if isinstance(selected, dict) else ()), *asked]):
            cells = (("", "All rows"), *((each, each) for each in columns.get(header, ())))
            fields.append(Field(("select", header), f"Use the rows whose “{header}” is", choices=cells))
        fields.append(_IGNORED)
    return placed(file, path, *fields)


def _headers_to_select(message: str, columns: Iterable[str]) -> list[str]:
    return [header for header in columns if f'select = {{ "{header}" =' in message]


def questions(path: KeyPath, fields: Sequence[Field], problems: Iterable[Problem]) -> list[Question]:
    """A field is asked for once. A mistake that no field can correct, such as a wrong row, has none."""
    found, left = [], list(fields)
    for problem in problems:
        asked = [each for each in left if _answers(each.path[len(path) :], problem, path)]
        left = [each for each in left if each not in asked]
        found.append(Question(in_map_words(problem.message), asked))
    return found


def _answers(key: KeyPath, problem: Problem, path: KeyPath) -> bool:
    message, first = problem.message, str(key[0])
    if first == "columns":
        named = re.search(r"columns = \{ (\w+) =", message)
        # Where a table lacks one of several quantities, any of them will do.
        lacking = re.search(r"has no column ('.*?')\. It has", message)
        if (named and named[1] == key[1]) or (lacking and repr(str(key[1]).replace("_", " ")) in lacking[1]):
            return True
    if first == "select" and _headers_to_select(message, [str(key[1])]):
        return True
    names = next((pair for pair in _TOGETHER if first in pair), (first,))
    if any(problem.is_under((*path, name)) for name in names) or problem.key == dotted((*path, *key)):
        return True
    if first == "speed":
        return 'speed = "' in message or "the speed that is 100 %" in message
    if "its suction state" in message and first in _TOGETHER[0]:
        return True
    if first in ("flow_unit", "head_unit") and "map's units" in message:
        return True
    return "_" in first and any(re.search(rf"\b{name}\b", message) for name in names)


def in_map_words(message: str) -> str:
    for pattern, words in _REWORDINGS:
        message = re.sub(pattern, words, message)
    keys = "|".join(key for key in _LABELS if "_" in key)
    return re.sub(rf"(?<![\w\"'])(?:{keys})\b(?![\w.]*\w)", lambda key: f"“{_LABELS[key[0]]}”", message)


def without_questions(fields: Sequence[Field], asked: Iterable[Question]) -> list[Field]:
    names = {each.name for question in asked for each in question.fields}
    return [each for each in fields if each.name not in names]
