"""The `map` table of a centrifugal unit."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

from pydantic import Field, PlainValidator, TypeAdapter, ValidationError, ValidationInfo

from app.engines.centrifugal import CompressorMap, MechanicalLosses, SpeedLine
from app.engines.centrifugal.vane_map import VaneMap
from app.engines.gas import Gas, GasState
from app.errors import InputError
from app.station.centrifugal.maps.building import build_map
from app.station.centrifugal.maps.curves import Curves, Layout, MapFile
from app.station.centrifugal.maps.headers import NAMES
from app.station.centrifugal.maps.in_si import PURE_NUMBER_UNITS, MapBasis, basis_for, speed_rpm
from app.station.centrifugal.maps.meanings import columns_as_read, compare_conditions, reference_state, settle_paths
from app.station.centrifugal.maps.reading import read_curves
from app.station.composition import read_gas
from app.station.measures.quantities import conversion
from app.station.schema.fields import ExistingFile, Power, Pressure, Speed, Temperature, Text, choice, like
from app.station.schema.problems import suggest
from app.station.schema.reader import Reader, Schema

_RISES = ("head", "pressure_ratio", "discharge_pressure")
_WORKS = ("efficiency", "gas_power", "shaft_power", "power")
_UNIT_KINDS = {
    "flow_unit": ("mass_flow", "volume_flow"),
    "head_unit": ("head",),
    "power_unit": ("power",),
    "pressure_unit": ("pressure",),
    "vane_unit": ("angle", "percent"),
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
_Path = Annotated[str, choice("polytropic", "isentropic", "adiabatic")]


def _cell(written: object) -> str:
    if isinstance(written, bool) or not isinstance(written, str | int | float):
        raise InputError('Give the cell\'s text or number, as in select = { case = "Summer" }.')
    return str(written).strip()


class MapKeys(Schema):
    file: _File | None = None
    head: _File | None = None
    pressure_ratio: _File | None = None
    discharge_pressure: _File | None = None
    efficiency: _File | None = None
    power: _File | None = None
    gas_power: _File | None = None
    shaft_power: _File | None = None
    surge_line: _File | None = None
    sheet: Text | None = None
    columns: dict[str, Text] = Field(default_factory=dict)
    ignore_columns: list[Text] = Field(default_factory=list)
    select: dict[str, Annotated[str, PlainValidator(_cell)]] = Field(default_factory=dict)
    head_type: _Path | None = None
    efficiency_type: _Path | None = None
    vane_unit: Text | None = None
    flow_unit: Text | None = None
    head_unit: Text | None = None
    power_unit: Text | None = None
    pressure_unit: Text | None = None
    efficiency_unit: Text | None = None
    speed_unit: Text | None = None
    speed: Speed | None = None
    suction_pressure: Pressure | None = None
    suction_temperature: Temperature | None = None
    reference_pressure: Pressure | None = None
    reference_temperature: Temperature | None = None
    gas: Any = None
    mechanical_loss: Power | None = None


@dataclass(frozen=True)
class ImportedMap:
    """`gas` and `suction` are what it was drawn for. `losses` are None where neither the map nor its keys give any."""

    map: CompressorMap | VaneMap
    gas: Gas
    suction: GasState | None
    files: tuple[str, ...]
    notes: tuple[str, ...]
    losses: MechanicalLosses | None
    read_as: tuple[str, ...] = ()
    """What each column was taken for."""

    @property
    def design(self) -> CompressorMap:
        """With guide vanes, the map at their design position."""
        return self.map.at_position(self.map.design) if isinstance(self.map, VaneMap) else self.map

    @property
    def lines(self) -> list[tuple[str, SpeedLine]]:
        """Every drawn line, with its name."""
        if isinstance(self.map, CompressorMap):
            return [(f"{line.speed_rpm:,.0f} rpm", line) for line in self.map.lines]
        return [
            (f"{line.speed_rpm:,.0f} rpm, vanes {self.map.words(position)}", line)
            for position, each in self.map.maps.items()
            for line in each.lines
        ]


def read_map(reader: Reader, keys: MapKeys, unit_losses: MechanicalLosses, *, stated: bool) -> ImportedMap | None:
    """`reader` stands at the `map` table. `stated` says that `unit_losses` come from the file, not from a default."""
    site = reader.context
    gas = site.gas if keys.gas is None else read_gas(reader.at("gas"), keys.gas)
    _check_keys(reader, keys)
    layout = Layout(
        {each: keys.columns[each] for each in NAMES if each in keys.columns}, tuple(keys.ignore_columns), keys.select
    )
    rise, work = _read_both(reader, keys, layout)
    surge = _read_surge_line(reader.at("surge_line"), keys, layout, rise) if rise else None
    # While the station's gas is wrong, air stands in for it, and would make a sound map look impossible.
    if reader.failed or gas is None or rise is None or work is None or Reader(site, ("gas",)).failed:
        return None
    tables = [rise, work, *([surge] if surge else [])]
    read_as, notes = columns_as_read(reader, tables, layout)
    notes += settle_paths(reader, rise, work, keys.head_type, keys.efficiency_type)
    suction, reference = (
        (pressure_pa, temperature_k) if pressure_pa and temperature_k else None
        for pressure_pa, temperature_k in (
            (keys.suction_pressure, keys.suction_temperature),
            (keys.reference_pressure, keys.reference_temperature),
        )
    )
    reference = reference_state(reader, tables, suction, reference, notes)
    if reader.failed:
        return None
    with reader.reporting():
        state = suction or reference
        drawing = MapBasis(
            gas=gas,
            basis=basis_for(gas, site.gas, site.basis),
            suction=gas.state(*state) if state else None,
            reference=reference,
            speed_rpm=keys.speed,
            units={key: getattr(keys, key) for key in (*_UNIT_KINDS, "speed_unit", "efficiency_unit")},
            losses=MechanicalLosses(),
        )
        notes += compare_conditions(reader, rise, work, drawing)
        if reader.failed:
            return None
        losses = _losses(keys, rise, work, drawing)
        if losses is not None or stated or work.quantity == "shaft_power":
            drawing = replace(drawing, losses=losses or unit_losses)
        built, more = build_map(rise, work, surge, drawing)
        files = tuple(dict.fromkeys(each.file for each in tables))
        return ImportedMap(built, gas, drawing.suction, files, (*notes, *more), losses, read_as)
    return None


def _check_keys(reader: Reader, keys: MapKeys) -> None:
    for state in ("suction", "reference"):
        pair = f"{state}_pressure", f"{state}_temperature"
        for key, other in (pair, pair[::-1]):
            if getattr(keys, key) is None and getattr(keys, other) is not None:
                reader.at(key).report(f"This key is missing. Add it beside {other}.")
    for quantity in keys.columns:
        if quantity not in NAMES:
            reader.at("columns", quantity).report(f"A map has no such quantity. {suggest(quantity, NAMES)}")
    for key, kinds in _UNIT_KINDS.items():
        with reader.at(key).reporting():
            if unit := getattr(keys, key):
                conversion(unit, kinds, reader.context.basis)
    if keys.efficiency_unit not in (None, *PURE_NUMBER_UNITS):
        reader.at("efficiency_unit").report('Write "%" or "fraction", or leave this out: the numbers tell which.')
    with reader.at("speed_unit").reporting():
        if keys.speed_unit not in (None, "%"):
            conversion(keys.speed_unit or "", ("speed",), reader.context.basis)


def _read_both(reader: Reader, keys: MapKeys, layout: Layout) -> tuple[Curves | None, Curves | None]:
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
            return read_curves(
                MapFile(sheet.file, sheet.name or keys.sheet), wanted, layout, named_only=key not in group
            )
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


def _read_surge_line(reader: Reader, keys: MapKeys, layout: Layout, rise: Curves) -> Curves | None:
    """That of the key, or else the one that is drawn among the curves."""
    if keys.surge_line is None:
        if rise.surge:
            rise.surge.speed_unit = rise.speed_unit
            rise.surge.flow_unit = rise.surge.flow_unit or rise.flow_unit
        return rise.surge
    with reader.reporting():
        wanted = sorted(_RISES, key=lambda quantity: quantity != rise.quantity)
        surge = read_curves(keys.surge_line, wanted, layout, is_surge_line=True)
        if surge.quantity != rise.quantity:
            raise InputError(f"{surge.file} gives {surge.words}, and {rise.file} {rise.words}. Give both the same one.")
        surge.flow_unit, surge.value_unit = surge.flow_unit or rise.flow_unit, surge.value_unit or rise.value_unit
        surge.corrected = surge.corrected or rise.corrected
        return surge
    return None


def _losses(keys: MapKeys, rise: Curves, work: Curves, drawing: MapBasis) -> MechanicalLosses | None:
    if keys.mechanical_loss is not None:
        top_rpm = keys.speed or max(speed_rpm(rise, name.speed, drawing) for name in rise.points)
        return MechanicalLosses(loss_w=keys.mechanical_loss, at_speed_rpm=top_rpm)
    for curves in (work, rise):
        if found := curves.loss_kw:
            return MechanicalLosses(loss_w=found[1] * 1e3, at_speed_rpm=speed_rpm(curves, found[0], drawing))
    return None
