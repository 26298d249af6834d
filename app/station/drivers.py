"""The `driver` table of a unit: a gas turbine, a gas engine or a motor."""

from typing import Annotated

from pydantic import Field

from app.engines.facility.driver import Driver, DriverType
from app.station.measures.display import Display
from app.station.schema.fields import Efficiency, Percent, Power, Share, Temperature, choice
from app.station.schema.reader import Reader, Schema

# Typical of industrial gas turbines. Engines and motors keep their rating unless the file says otherwise.
_TURBINE_DERATE_PER_K = 0.007
_STEEPEST_DERATE_PER_K = 0.03


class _PartLoadKeys(Schema):
    load: Percent
    efficiency: Efficiency


class DriverKeys(Schema):
    type: Annotated[DriverType, choice("gas_turbine", "gas_engine", "motor")]
    rated_power: Power | None = None
    rated_ambient: Temperature = 288.15
    derate_per_kelvin: Share | None = None
    max_power: Power | None = None
    part_load: Annotated[list[_PartLoadKeys], Field(max_length=50)] = Field(default_factory=list)


def read_driver(reader: Reader, keys: DriverKeys | None, unit_rated_power_w: float | None) -> Driver | None:
    """`reader` stands at the `driver` table. The unit's own rated power serves where the table gives none."""
    if keys is None:
        return None
    rated_w = keys.rated_power or unit_rated_power_w
    if rated_w is None:
        reader.at("rated_power").report('A driver needs a rating. Add rated_power = "8 MW" here or to the unit.')
        return None
    derate = keys.derate_per_kelvin
    if derate is None:
        derate = _TURBINE_DERATE_PER_K if keys.type == "gas_turbine" else 0.0
    if derate > _STEEPEST_DERATE_PER_K:
        reader.at("derate_per_kelvin").report(
            'No driver loses this much for one kelvin. A turbine loses about "0.7 %".'
        )
    if keys.max_power is not None and keys.max_power < rated_w:
        reader.at("max_power").report(
            "This is below the rated power. Give the most that cold air allows, or remove it."
        )
    with reader.at("part_load").reporting():
        return Driver(
            type=keys.type,
            rated_power_w=rated_w,
            rated_ambient_k=keys.rated_ambient,
            derate_per_k=derate,
            max_power_w=keys.max_power,
            part_load=tuple(sorted((point.load, point.efficiency) for point in keys.part_load)),
        )
    return None


def describe_driver(driver: Driver, display: Display) -> str:
    """For a unit's summary."""
    curve = f"{len(driver.part_load)} part-load points" if driver.part_load else "no part-load curve"
    return f"{driver.type.replace('_', ' ')}, {display.text('power', driver.rated_power_w)}, {curve}"
