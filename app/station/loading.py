"""From a station file to a `Station`: the general keys, then each part through its own module."""

import dataclasses
import hashlib
import os
import re
import zoneinfo
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator

from app.engines.gas import GasStateError
from app.errors import InputError
from app.station.ceilings import header_ceilings, with_ceilings
from app.station.composition import read_gas
from app.station.links.link_keys import read_link
from app.station.measures.display import System
from app.station.measures.quantities import NORMAL_TEMPERATURE_K, STANDARD_ATMOSPHERE_PA, Basis
from app.station.network.size import is_worth_parsing
from app.station.plc_state import read_trip_codes
from app.station.registry import SECTIONS, UNIT_TYPES
from app.station.schema.fields import AbsolutePressure, Id, Temperature, Text, check_id, choice
from app.station.schema.problems import Problem, StationError, nearest, suggest
from app.station.schema.reader import FileContext, Reader, Schema
from app.station.schema.syntax import parse_toml
from app.station.signals import read_signals
from app.station.station import Station
from app.station.tables.named import Tables, TableSource, digests_of
from app.station.text.decoding import decode, encoding_of
from app.station.unit import Unit

FORMAT = 1
LARGEST_FILE_BYTES = 32 * 2**20

_BASE_TEMPERATURE_K = {"us": (60 + 459.67) * 5 / 9, "metric": 288.15}


def _timezone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        near = nearest(name, sorted(zoneinfo.available_timezones())) or "America/Chicago"
        raise InputError(f'"{name}" is not a time zone. Give its IANA name, such as "{near}".') from None
    return name


def _between(low: float, high: float, usual: str) -> AfterValidator:
    def check(value: float) -> float:
        if not low <= value <= high:
            raise InputError(f"This is far from the usual {usual}. Check the number and its unit.")
        return value

    return AfterValidator(check)


class StationKeys(Schema):
    id: Id | None = None
    name: Text | None = None
    display_units: Annotated[System, choice("metric", "us")] = "metric"
    timezone: Annotated[Text, AfterValidator(_timezone)] | None = None
    atmospheric_pressure: Annotated[AbsolutePressure, _between(40e3, 160e3, '"101.325 kPaa" or "14.7 psia"')] = (
        STANDARD_ATMOSPHERE_PA
    )
    base_pressure: Annotated[AbsolutePressure, _between(80e3, 120e3, '"101.325 kPaa" or "14.73 psia"')] = (
        STANDARD_ATMOSPHERE_PA
    )
    base_temperature: Annotated[Temperature, _between(263.0, 313.0, '"15 degC" or "60 degF"')] | None = None


def load_station(path: str | os.PathLike[str]) -> Station:
    """Read and validate a station file. Raises `StationError`, which lists every mistake with its key and mend."""
    return parse_station(read_station_file(path), path)


def read_station_file(path: str | os.PathLike[str]) -> bytes:
    try:
        with Path(path).open("rb") as file:
            return file.read(LARGEST_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        problem = Problem("", f"The file cannot be read: {cause}. Give the path of a station's .toml file.")
        raise StationError(str(path), [problem]) from None


def id_from_name(path: Path) -> str:
    return re.sub(r"[^A-Za-z0-9_-]+", "-", path.stem).strip("-_")[:64] or "station"


def digest_of(text: str) -> str:
    """Tells one text of a station file from another."""
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()


def parse_station(
    content: str | bytes,
    path: str | os.PathLike[str],
    *,
    confined: bool = False,
    hidden: Iterable[Path] = (),
    tables: Tables | None = None,
) -> Station:
    """Validate a station file's content as if it were saved at `path`, which need not exist.

    Paths in it are relative to the folder of `path`. With `confined`, one that leads out of that folder is a mistake,
    and so is a table's path that leads to a link's secret or to anything in `hidden`.
    With `tables`, such as `{"maps/head.csv": b"..."}`, its maps and series come from there, and none from disk.
    """
    return parse_with(TableSource(tables, or_disk=tables is None), content, path, confined=confined, hidden=hidden)


def parse_with(
    source: TableSource,
    content: str | bytes,
    path: str | os.PathLike[str],
    *,
    confined: bool = False,
    hidden: Iterable[Path] = (),
) -> Station:
    """`parse_station` for a caller that wants the tables which were read: `source` has them afterwards."""
    file = Path(path)
    reader = Reader(FileContext(file.absolute().parent, confined, tables=source))
    station, problems = None, reader.context.problems
    with reader.reporting():
        if len(content) > LARGEST_FILE_BYTES:
            raise InputError(f"The file is over {LARGEST_FILE_BYTES // 2**20} MB. Check that it is a station file.")
        text = decode(content, "The file") if isinstance(content, bytes) else content
        document = parse_toml(text) if is_worth_parsing(reader.at("network"), text) else None
        if document == {}:
            raise InputError("The file is empty. A station needs at least a gas, and units or a network.")
        if document and _format_is_known(reader.at("format"), document.get("format", FORMAT)):
            station = _read_station(reader, document, file, digest_of(text), hidden)
    if isinstance(content, bytes) and not all(each.message.isascii() and each.key.isascii() for each in problems):
        _doubt_code_page(reader, content)
    if station is None or problems:
        raise StationError(str(path), problems, station)
    return dataclasses.replace(station, table_digests=digests_of(source.used))


def _doubt_code_page(reader: Reader, content: bytes) -> None:
    """A mistake that quotes letters beyond ASCII may be no mistake of the writer's, but a wrong guess at the bytes."""
    with reader.reporting():
        if not (guess := encoding_of(content, "The file")).startswith("utf"):
            reader.report(f"The file is not Unicode, and was read as {guess}. If that garbled it, save it as UTF-8.")


def _format_is_known(reader: Reader, written: object) -> bool:
    """The keys of a newer format would all look like mistakes, so nothing more is read."""
    if type(written) is int and written > FORMAT:
        reader.report(f"The file is in format {written}, but this Crosshead reads format {FORMAT}. Upgrade Crosshead.")
        return False
    if type(written) is not int or written < 1:
        reader.report(f"This is not a format number. Write format = {FORMAT}.")
    return True


def _read_station(reader: Reader, document: dict[str, Any], path: Path, digest: str, hidden: Iterable[Path]) -> Station:
    context = reader.context
    known = ("format", *StationKeys.model_fields, "gas", "links", "units", *SECTIONS)
    for key in document:
        if key not in known:
            reader.at(key).report(f"Unknown key. {suggest(key, known)}")
    keys = _read_general_keys(reader, document)
    base_temperature_k = keys.base_temperature or _BASE_TEMPERATURE_K[keys.display_units]
    context.gas = read_gas(reader.at("gas"), document.get("gas")) or context.gas
    context.basis = _basis(reader, keys, base_temperature_k)
    for link_id, data in _entries(reader.at("links"), document.get("links", {})).items():
        context.links[link_id] = read_link(reader.at("links", link_id), link_id, data)
    secrets = (
        file for link in context.links.values() if link for file in (link.password_file, link.private_key) if file
    )
    context.hidden = [*hidden, *secrets]
    units = {
        unit_id: _read_unit(reader.at("units", unit_id), unit_id, data)
        for unit_id, data in _entries(reader.at("units"), document.get("units", {})).items()
    }
    station_id = keys.id or id_from_name(path)
    station = Station(
        id=station_id,
        name=keys.name or station_id,
        path=path.absolute(),
        digest=digest,
        display_units=keys.display_units,
        timezone=keys.timezone,
        atmospheric_pressure_pa=keys.atmospheric_pressure,
        base_pressure_pa=keys.base_pressure,
        base_temperature_k=base_temperature_k,
        standard_density_kg_m3=context.basis.standard_density_kg_m3,
        normal_density_kg_m3=context.basis.normal_density_kg_m3,
        gas=context.gas,
        links={link_id: link for link_id, link in context.links.items() if link is not None},
        units={unit_id: with_ceilings(unit) for unit_id, unit in units.items() if unit is not None},
    )
    context.ceilings = header_ceilings(station.units.values())
    for key, read_section in SECTIONS.items():
        if key in document and (section := read_section(reader.at(key), document[key], station)) is not None:
            station = dataclasses.replace(station, sections={**station.sections, key: section})
    for unit in station.units.values():
        if check := UNIT_TYPES[unit.type].check_references:
            check(reader.at("units", unit.id), unit, station)
    return station


def _read_general_keys(reader: Reader, document: Mapping[str, Any]) -> StationKeys:
    """Defaults stand in for the keys that are wrong, so that the rest of the file can still be checked."""
    given = {key: value for key, value in document.items() if key in StationKeys.model_fields}
    return reader.read(StationKeys, given) or StationKeys.model_validate(
        {key: value for key, value in given.items() if not reader.at(key).failed}, context=reader.context
    )


def _basis(reader: Reader, keys: StationKeys, base_temperature_k: float) -> Basis:
    gas, standard, normal = reader.context.gas, 1.0, None
    try:
        standard = gas.standard_density_kg_m3(keys.base_pressure, base_temperature_k)
    except GasStateError as error:
        reader.at("gas").report(f"At base conditions: {error} Check the amounts of the heavy components and water.")
    with suppress(GasStateError):
        normal = gas.standard_density_kg_m3(STANDARD_ATMOSPHERE_PA, NORMAL_TEMPERATURE_K)
    return Basis(keys.atmospheric_pressure, standard, normal)


def _entries(reader: Reader, data: object) -> Mapping[str, Any]:
    """A table whose keys are ids."""
    if not isinstance(data, dict):
        reader.report(f"This must be a table. Give each entry a heading with its id: [{reader.key}.ID].")
        return {}
    for entry_id in data:
        with reader.at(entry_id).reporting():
            check_id(entry_id)
    return data


def _read_unit(reader: Reader, unit_id: str, data: object) -> Unit | None:
    table = reader.table(data)
    if table is not data:
        return None
    written = table.get("type")
    kind = re.sub(r"[ -]", "_", str(written).strip().lower())
    if kind in UNIT_TYPES:
        unit = UNIT_TYPES[kind].read(reader, unit_id, table)
        return unit and _with_common_parts(reader, unit, table)
    if written is None:
        reader.at("type").report(f"This key is missing. Add it, with one of {', '.join(UNIT_TYPES)}.")
    else:
        reader.at("type").report(f'"{written}" is not a type of unit. {suggest(kind, UNIT_TYPES)}')
    return None


def _with_common_parts(reader: Reader, unit: Unit, table: Mapping[str, Any]) -> Unit:
    signals, tags = read_signals(reader.at("signals"), table.get("signals"), unit.tags)
    trip_codes = read_trip_codes(reader.at("trip_codes"), table.get("trip_codes"), tags)
    return dataclasses.replace(unit, tags=tags, signals=signals, trip_codes=trip_codes)
