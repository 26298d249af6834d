"""The `map` table of a centrifugal unit."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import PlainValidator, TypeAdapter, ValidationError, ValidationInfo

from app.engines.centrifugal import CompressorMap, MechanicalLosses
from app.engines.gas import Gas, GasState
from app.errors import InputError
from app.station.centrifugal.map_import import MapBasis, basis_for, build_map
from app.station.centrifugal.map_tables import Curves, MapFile, read_curves
from app.station.composition import read_gas
from app.station.measures.quantities import conversion
from app.station.schema.fields import ExistingFile, Power, Pressure, Speed, Temperature, Text, like
from app.station.schema.reader import Reader, Schema

_RISES = ("head", "pressure_ratio", "discharge_pressure")
_WORKS = ("efficiency", "gas_power", "shaft_power", "power")
_UNIT_KINDS = {
    "flow_unit": ("mass_flow", "volume_flow"),
    "head_unit": ("head",),
    "power_unit": ("power",),
    "pressure_unit": ("pressure",),
}


def _sheet(written: object, info: ValidationInfo) -> MapFile:
    parts = written if isinstance(written, dict) else {"file": written}
    name = parts.get("sheet")
    if "file" not in parts or set(parts) - {"file", "sheet"} or not isinstance(name, str | None):
        raise InputError('Give a path in quotes, or { file = "map.xlsx", sheet = "Head" }.')
    try:
        return MapFile(TypeAdapter(ExistingFile).validate_python(parts["file"], context=info.context), name)
    except ValidationError as failure:
        raise InputError(str(failure.errors()[0]["ctx"]["error"])) from None


_File = Annotated[MapFile, PlainValidator(_sheet), like('"maps/head.csv"')]


class MapKeys(Schema):
    file: _File | None = None
    head: _File | None = None
    pressure_ratio: _File | None = None
    discharge_pressure: _File | None = None
    efficiency: _File | None = None
    power: _File | None = None
    gas_power: _File | None = None
    shaft_power: _File | None = None
    sheet: Text | None = None
    flow_unit: Text | None = None
    head_unit: Text | None = None
    power_unit: Text | None = None
    pressure_unit: Text | None = None
    efficiency_unit: Text | None = None
    speed_unit: Text | None = None
    speed: Speed | None = None
    suction_pressure: Pressure | None = None
    suction_temperature: Temperature | None = None
    gas: Any = None
    mechanical_loss: Power | None = None


@dataclass(frozen=True)
class ImportedMap:
    """`gas` and `suction` are what it was drawn for. `losses` are None where neither the map nor its keys give any."""

    map: CompressorMap
    gas: Gas
    suction: GasState | None
    files: tuple[str, ...]
    notes: tuple[str, ...]
    losses: MechanicalLosses | None


def read_map(reader: Reader, keys: MapKeys, unit_losses: MechanicalLosses, *, stated: bool) -> ImportedMap | None:
    """`reader` stands at the `map` table. `stated` says that `unit_losses` come from the file, not from a default."""
    site = reader.context
    gas = site.gas if keys.gas is None else read_gas(reader.at("gas"), keys.gas)
    _check_units(reader, keys)
    rise, work = _read_both(reader, keys)
    for key, other in (("suction_pressure", "suction_temperature"), ("suction_temperature", "suction_pressure")):
        if getattr(keys, key) is None and getattr(keys, other) is not None:
            reader.at(key).report(f"This key is missing. Add it beside {other}.")
    # While the station's gas is wrong, air stands in for it, and would make a sound map look impossible.
    if reader.failed or gas is None or rise is None or work is None or Reader(site, ("gas",)).failed:
        return None
    with reader.reporting():
        pressure_pa, temperature_k = keys.suction_pressure, keys.suction_temperature
        losses = _losses(keys, rise, work)
        is_shaft = losses is not None or stated or work.quantity == "shaft_power"
        drawing = MapBasis(
            gas=gas,
            basis=basis_for(gas, site.gas, site.basis),
            suction=gas.state(pressure_pa, temperature_k) if pressure_pa and temperature_k else None,
            speed_rpm=keys.speed,
            units={key: getattr(keys, key) for key in (*_UNIT_KINDS, "speed_unit")},
            losses=(losses or unit_losses) if is_shaft else MechanicalLosses(),
        )
        built, notes = build_map(rise, work, drawing)
        return ImportedMap(built, gas, drawing.suction, tuple(dict.fromkeys((rise.file, work.file))), notes, losses)
    return None


def _check_units(reader: Reader, keys: MapKeys) -> None:
    for key, kinds in _UNIT_KINDS.items():
        with reader.at(key).reporting():
            if unit := getattr(keys, key):
                conversion(unit, kinds, reader.context.basis)
    if keys.efficiency_unit not in (None, "%", "percent", "fraction", "-", "1"):
        reader.at("efficiency_unit").report('Write "%" or "fraction", or leave this out: the numbers tell which.')
    with reader.at("speed_unit").reporting():
        if keys.speed_unit not in (None, "%"):
            conversion(keys.speed_unit or "", ("speed",), reader.context.basis)


def _read_both(reader: Reader, keys: MapKeys) -> tuple[Curves | None, Curves | None]:
    """The curves of the pressure's rise and of the work. Where a key is missing, another key's table may hold both."""
    rise_key, work_key = (next((key for key in group if getattr(keys, key)), None) for group in (_RISES, _WORKS))
    for group, first in ((_RISES, rise_key), (_WORKS, work_key)):
        for key in group:
            if key != first and getattr(keys, key):
                reader.at(key).report(f"This says again what {first} says. Keep one of the two.")
    if rise_key is None and keys.file is None:
        reader.at("head").report('This key is missing. Add head = "maps/head.csv", or pressure_ratio in its place.')
        return None, None

    def read(key: str, group: tuple[str, ...]) -> Curves | None:
        sheet: MapFile = getattr(keys, key)
        wanted = sorted(group, key=lambda quantity: quantity != key)
        with reader.at(key).reporting():
            return read_curves(MapFile(sheet.path, sheet.name or keys.sheet), wanted, named_only=key not in group)
        return None

    rise = read(rise_key or "file", _RISES)
    work_key = work_key or ("file" if keys.file else rise_key or "file")
    same_table = getattr(keys, work_key) == getattr(keys, rise_key or "file")
    work = None if same_table and rise is None else read(work_key, _WORKS)
    if work and keys.power_unit and work.quantity == "efficiency" and not work.named:
        work.quantity = "power"
    if work and work.quantity == "power" and work_key in ("gas_power", "shaft_power"):
        work.quantity = work_key
    if rise and work and same_table and not work.named:
        reader.at(work_key).report(f"{work.file} holds one quantity only. Name the file with the other curves.")
    return rise, work


def _losses(keys: MapKeys, rise: Curves, work: Curves) -> MechanicalLosses | None:
    if keys.mechanical_loss is not None:
        speeds = [speed for speed in rise.points if speed]
        top_rpm = keys.speed or max(speeds, default=1.0)
        return MechanicalLosses(loss_w=keys.mechanical_loss, at_speed_rpm=top_rpm)
    if found := work.loss_kw or rise.loss_kw:
        return MechanicalLosses(loss_w=found[1] * 1e3, at_speed_rpm=found[0])
    return None
