"""The fields of a machine's form. Keys that have no field here are kept, and edited as text."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from app.errors import InputError
from app.operations.machine_setup.actuators import SIDES
from app.operations.machine_setup.machine_edits import machine_table, tables_at, type_of
from app.operations.machine_setup.pockets import pockets_of
from app.operations.setup.fields import Field
from app.operations.setup.station_text import StationText
from app.station.schema.problems import KeyPath

LENGTH, AREA, VOLUME = ("in", "mm"), ("in^2", "cm^2"), ("in^3", "L")
PRESSURE, DIFFERENCE, TEMPERATURE = ("psig", "barg"), ("psi", "bar"), ("degF", "degC")
SPEED, POWER, FORCE, PERCENT = ("rpm", "rpm"), ("hp", "kW"), ("lbf", "kN"), ("%", "%")


class FormError(InputError):
    """For inputs that are no keys of the file: what is wrong with each, by its name."""

    def __init__(self, by_field: Mapping[str, str]) -> None:
        super().__init__(" ".join(by_field.values()))
        self.by_field = dict(by_field)


@dataclass(frozen=True)
class Group:
    title: str
    path: KeyPath
    fields: list[Field]
    more: list[Field] = field(default_factory=list)  # seldom needed
    parts: list["Group"] = field(default_factory=list)

    def all_fields(self) -> Iterator[Field]:
        yield from (*self.fields, *self.more)
        for part in self.parts:
            yield from part.all_fields()


def keyed(key: str, label: str, units: tuple[str, str] | None = None, hint: str = "", usual: str = "") -> Field:
    """A field whose path starts at its own table."""
    return Field(tuple(key.split(".")), label, units=units, help=hint, placeholder=usual)


_NAME = keyed("name", "Name", hint="As people call it. Empty shows the id.")
_FRAME = (
    _NAME,
    keyed("stroke", "Stroke", LENGTH),
    keyed("connecting_rod", "Connecting rod", LENGTH, "Centre to centre. Empty takes 2.5 strokes."),
    keyed("rated_speed", "Rated speed", SPEED),
    keyed("min_speed", "Lowest speed", SPEED),
    keyed("rated_power", "Rated power", POWER, "At rated speed."),
)
_FRAME_MORE = (
    keyed("mechanical_efficiency", "Mechanical efficiency", PERCENT, usual="95"),
    keyed("auxiliary_power", "Auxiliary power", POWER, "Fans and pumps on the same shaft."),
    Field(("water_saturated",), "The gas is saturated with water", "boolean"),
)
_STAGE_LIMITS = (
    keyed("max_discharge_pressure", "Highest discharge pressure", PRESSURE),
    keyed("max_discharge_temperature", "Highest discharge temperature", TEMPERATURE),
    keyed("max_pressure_difference", "Highest pressure difference", DIFFERENCE),
    keyed("min_suction_volumetric_efficiency", "Least suction volumetric efficiency", PERCENT),
    keyed("min_discharge_volumetric_efficiency", "Least discharge volumetric efficiency", PERCENT),
)
_RATIO = Field(("max_pressure_ratio",), "Highest pressure ratio", "number")
_ROD_LIMITS = (
    keyed("max_rod_compression", "Rod load rating, compression", FORCE),
    keyed("max_rod_tension", "Rod load rating, tension", FORCE),
)
_LIMITS_MORE = (
    _RATIO,
    keyed("max_rod_total", "Rod load rating, total", FORCE),
    keyed("max_net_rod_compression", "Rating with inertia, compression", FORCE, "Empty takes the gas load rating."),
    keyed("max_net_rod_tension", "Rating with inertia, tension", FORCE, "Empty takes the gas load rating."),
    keyed("min_reversal_angle", "Least pin reversal angle", ("deg", "deg"), usual="30"),
    keyed("min_reversal_load", "Least pin reversal load", PERCENT, usual="25"),
)
_RANGE = tuple(
    Field(("operating_range", f"{side}_pressure"), f"{side.title()} range", "range", PRESSURE, "Lowest to highest.")
    for side in ("suction", "discharge")
)
_DRIVERS = (("", "Not given"), ("gas_engine", "Gas engine"), ("gas_turbine", "Gas turbine"), ("motor", "Motor"))
_DRIVER = (
    Field(("type",), "Kind of driver", choices=_DRIVERS),
    keyed("rated_power", "Driver's power", POWER, "Empty takes the rated power."),
    keyed("rated_ambient", "At an ambient of", TEMPERATURE, "Empty takes 59 °F (15 °C)."),
    keyed("derate_per_kelvin", "Loss for each kelvin above", PERCENT, "Empty takes 0.7 % for a turbine, else none."),
)
_DROP = 'Or a share, such as "1 %".'
_STAGE = (
    keyed("suction_drop", "Line loss before", DIFFERENCE, _DROP),
    keyed("discharge_drop", "Line loss after", DIFFERENCE, _DROP),
    keyed("cooler_outlet", "Cooler outlet", TEMPERATURE, "Empty if no cooler follows."),
)
_STAGE_MORE = (
    keyed("cooler_approach", "Cooler's approach to ambient", ("degF", "K")),
    Field(("water_cooled",), "Water cooled", "boolean"),
    *_STAGE_LIMITS,
    _RATIO,
)
_VALVES = (
    keyed("suction_valve_area", "Suction valve area", AREA),
    keyed("discharge_valve_area", "Discharge valve area", AREA),
)
_CYLINDER = (
    Field(("throw",), "Throw", "integer"),
    keyed("bore", "Bore", LENGTH),
    keyed("rod", "Rod diameter", LENGTH),
    keyed("max_pressure", "Working pressure rating", PRESSURE),
    keyed("reciprocating_mass", "Reciprocating mass", ("lb", "kg")),
    Field(("mass_is_estimate",), "The mass is an estimate", "boolean"),
)
_CYLINDER_MORE = (
    keyed("name", "Cylinder name", hint="Tells the two cylinders of a tandem apart."),
    keyed("tail_rod", "Tail rod diameter", LENGTH),
    *(replace(each, label=f"{each.label} of each end") for each in _VALVES),
    Field(("vented_to_atmosphere",), "The idle side is vented to atmosphere", "boolean"),
)
_END = (keyed("clearance", "Clearance", PERCENT), *_VALVES, keyed("unloader_area", "Unloader area", AREA))
_CONTROLS = (
    ("", "As the map suggests"),
    ("speed", "Speed"),
    ("guide_vanes", "Guide vanes"),
    ("suction_throttle", "Suction throttle"),
)
_CENTRIFUGAL = (
    _NAME,
    keyed("min_speed", "Lowest speed", SPEED, "Empty takes the map's."),
    keyed("max_speed", "Highest speed", SPEED, "Empty takes the map's."),
    keyed("rated_power", "Rated power", POWER),
    keyed("mechanical_efficiency", "Mechanical efficiency", PERCENT, usual="98"),
    keyed("control_margin", "Surge margin of the control line", PERCENT, usual="10"),
    Field(("control",), "Controlled by", choices=_CONTROLS),
)
_ORIFICE = (
    keyed("bore", "Orifice bore", LENGTH, "Only if the PLC gives the flow as a differential pressure."),
    keyed("pipe_diameter", "Pipe diameter", LENGTH),
    Field(("location",), "Orifice is in the", choices=(("", "Suction"), ("discharge", "Discharge"))),
)
_GUIDE_VANE = (
    _NAME,
    keyed("house", "House", hint="Its node in the network."),
    keyed("min_flow", "Least flow", ("SCFM", "kg/s")),
    keyed("max_flow", "Most flow", ("SCFM", "kg/s")),
    keyed("rated_power", "Rated power", POWER),
    keyed("rated_pressure", "Rated pressure", PRESSURE),
)
LABELS = {
    str(each.path[-1]): each.label.lower()
    for each in (*_CENTRIFUGAL, *_FRAME, *_STAGE, *_STAGE_MORE, *_ROD_LIMITS, *_CYLINDER)
}
"""By key, for messages that name keys."""


def placed(file: StationText, path: KeyPath, *fields: Field) -> list[Field]:
    """The fields in the table at `path`. A share that the file has as a fraction is shown as one, without a % sign."""
    found = [replace(each, path=(*path, *each.path)) for each in fields]
    return [
        replace(each, kind="number", units=None, help="As a fraction of 1.", placeholder="")
        if each.units == PERCENT and _is_fraction(file.get(each.path))
        else each
        for each in found
    ]


def _is_fraction(written: object) -> bool:
    return isinstance(written, int | float) or (isinstance(written, str) and written.replace(".", "", 1).isdecimal())


def machine_groups(file: StationText, machine: str) -> list[Group]:
    unit, kind = ("units", machine), type_of(machine_table(file, machine))

    def group(title: str, path: KeyPath, fields: tuple[Field, ...], more: tuple[Field, ...] = ()) -> Group:
        return Group(title, path, placed(file, path, *fields), placed(file, path, *more))

    driver = group("Driver", (*unit, "driver"), _DRIVER)
    if kind == "centrifugal":
        return [group("Compressor", unit, _CENTRIFUGAL), driver, group("Flow orifice", (*unit, "orifice"), _ORIFICE)]
    if kind != "reciprocating":
        return [group("Compressor", unit, _GUIDE_VANE if kind == "guide_vane" else (_NAME,))]
    groups = [
        group("Frame", unit, _FRAME, _FRAME_MORE),
        group("Limits", unit, (*_ROD_LIMITS, *_STAGE_LIMITS, *_RANGE), _LIMITS_MORE),
        driver,
    ]
    pockets = [
        (each.path, field)
        for each in pockets_of(file, machine)
        for field in placed(file, each.path, *_pocket_fields(each.name, each.is_table))
    ]
    for index, keys in enumerate(tables_at(file, (*unit, "stages"))):
        title = f"Stage {index + 1}" + (f", service {keys['service']}" if "service" in keys else "")
        groups.append(stage := group(title, (*unit, "stages", index), _STAGE, _STAGE_MORE))
        for place in range(len(tables_at(file, (*stage.path, "cylinders")))):
            path = (*stage.path, "cylinders", place)
            stage.parts.append(cylinder := group(f"Cylinder {place + 1}", path, _CYLINDER, _CYLINDER_MORE))
            for side, words in SIDES.items():
                cylinder.parts.append(end := group(words.capitalize(), (*path, side), _END))
                end.more.extend(each for pocket, each in pockets if pocket[:-2] == end.path)
    return groups


def _pocket_fields(name: str, is_table: bool) -> list[Field]:
    if not is_table:
        return [Field((), f"Pocket {name}", units=VOLUME)]
    return [keyed("volume", f"Pocket {name}", VOLUME), keyed("position", f"Pocket {name} rests at", PERCENT)]


def drop_empty_tables(file: StationText, machine: str, groups: list[Group]) -> None:
    """An end, a driver or an orifice whose fields are all empty is one that the machine does not have."""
    ends = [end.path for stage in groups for cylinder in stage.parts for end in cylinder.parts]
    optional = [("units", machine, key) for key in ("driver", "orifice", "operating_range")]
    for path in (*((*end, "pockets") for end in ends), *ends, *optional):
        if file.get(path) == {}:
            file.remove(path)
