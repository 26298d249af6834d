"""The model's power beside the measured one, before a PLC is given tables that rest on the model."""

from contextlib import suppress
from typing import Literal, NamedTuple

from app.errors import InputError
from app.operations.live.snapshots import Reading, Snapshot, unit_subject
from app.operations.recip.loop import RecipDetail
from app.operations.runtime.site import Site
from app.station import Station
from app.station.centrifugal.unit import CentrifugalUnit
from app.station.measures.display import Display
from app.station.measures.quantities import Basis, parse_number, to_si
from app.station.recip.keys import LARGEST_TRIM
from app.station.recip.unit import ReciprocatingUnit

AGREES_WITHIN = LARGEST_TRIM
"""What the live trim may correct. Beyond it, a running unit raises the alarm `power_disagrees`."""
_STEADY_WITHIN = 0.02
_CONDITIONS = ("suction_pressure", "discharge_pressure", "speed", "current_step")
# What a measured power reads as, over the true one, after the usual slips with its tag.
_SLIPS = {
    0.7457: "The measured power may be in kW and taken for hp.",
    1.341: "The measured power may be in hp and taken for kW.",
    **dict.fromkeys((10, 0.1), "The measured power's scale may be out by a factor of 10."),
    **dict.fromkeys((1000, 0.001), "The measured power may be in W, kW or MW and taken for another."),
}
_FOR_ALL = (
    "Compare each reading with the unit's panel: gauge or absolute, unit and scale.",
    "A motor's electrical power is a few percent above its shaft power, and an engine's may include its fan and pumps.",
)
_FOR_RECIPS = (
    "Check that the PLC's step number opens the same pockets and ends as that step of the station file.",
    "Check the clearances, the position of variable pockets, and the gas.",
)
_FOR_CENTRIFUGALS = (
    "Check the flow: standard or actual, and whether the meter sees the recycled gas.",
    "Check both thermometers and the gas: this power comes from the temperature rise, so let the unit run steadily.",
)
_FOR_MAPS = (
    "Check that the map is this machine's, for this case, and whether its head is polytropic or isentropic.",
    "Check the map's units, and the gas and suction conditions that it was drawn for.",
    "Check the speed, the flow and the gas, and whether each pressure is gauge or absolute.",
)


class PanelPower(NamedTuple):
    """A power that somebody read at the unit's panel, and the readings at that moment, in SI."""

    power_w: float
    conditions: dict[str, float]


class PowerComparison(NamedTuple):
    unit: ReciprocatingUnit | CentrifugalUnit
    snapshot: Snapshot
    model_w: float | None
    """Before the live trim, which would hide the very difference that is looked for."""
    measured: Reading | None
    source: Literal["tag", "panel", ""]
    deviation: float | None
    """Model / measured - 1."""
    cause: str
    """Why there is no deviation."""
    to_check: list[str]

    @property
    def agrees(self) -> bool:
        return self.deviation is not None and abs(self.deviation) <= AGREES_WITHIN

    @property
    def map_doubt(self) -> str:
        """How the unit misses its map. Its power comes from the readings alone, and so agrees whatever the map."""
        head, efficiency = (self.snapshot.values.get(f"{name}_deviation") for name in ("head", "efficiency"))
        misses = [
            f"{name} is {100 * abs(found.good):.0f} {unit} {'above' if found.good > 0 else 'below'}"
            for name, found, unit in (("head", head, "%"), ("efficiency", efficiency, "points"))
            if found and found.good is not None and abs(found.good) > AGREES_WITHIN
        ]
        if misses:
            return f"The measured {' and the '.join(misses)} the map's."
        return next((each.message for each in self.snapshot.conditions if each.key == "off_map"), "")

    @property
    def to_check_in_map(self) -> tuple[str, ...]:
        return _FOR_MAPS if self.map_doubt else ()


def read_panel_power_w(typed: str, display: Display) -> float:
    """A bare number is in the reader's unit."""
    with suppress(InputError):
        typed = f"{parse_number(typed)!r} {display.unit('power')}"
    if (power_w := to_si(typed, "power", Basis())) <= 0:
        raise InputError("The power of a running unit is above zero.")
    return power_w


def conditions_of(snapshot: Snapshot) -> dict[str, float]:
    # On the flat part of its curve, a centrifugal's flow and power change while its pressures hardly do.
    roles = (*_CONDITIONS, "flow") if snapshot.kind == "centrifugal" else _CONDITIONS
    readings = {role: snapshot.readings[role].good for role in roles if role in snapshot.readings}
    return {role: value for role, value in readings.items() if value is not None}


async def compare_power(
    site: Site, station: Station, unit: ReciprocatingUnit | CentrifugalUnit, panel: PanelPower | None
) -> PowerComparison:
    subject, trim = unit_subject(unit.id), 1.0
    if isinstance(unit, ReciprocatingUnit):
        snapshot, detail = await site.live.subject(station, subject, RecipDetail)
        trim = detail.live.trim if detail else 1.0
    else:
        snapshot = (await site.live.station(station)).subjects[subject]
    return comparison(unit, snapshot, trim, panel)


def comparison(
    unit: ReciprocatingUnit | CentrifugalUnit, snapshot: Snapshot, trim: float, panel: PanelPower | None
) -> PowerComparison:
    """A value from the panel outranks the tag, but only while the unit runs as it did when that was read."""
    computed, measured = snapshot.values.get("power_w"), snapshot.readings.get("power")
    model_w = computed.good / trim if computed and computed.good else None
    source: Literal["tag", "panel", ""] = "tag" if measured else ""
    if panel and _is_steady(panel.conditions, conditions_of(snapshot)):
        measured, source = Reading(value=panel.power_w, kind="power"), "panel"
    elif panel and not measured:
        cause = "The unit's conditions have changed since the panel was read. Type its power again."
        measured, source = Reading(value=panel.power_w, kind="power", quality="stale", cause=cause, age_s=None), "panel"
    if model_w is None:
        cause = snapshot.cause or (computed.cause if computed else "") or "The first scan has not run yet."
    elif measured is None:
        cause = "No power tag is mapped. Type the power that the unit's panel shows."
    elif not measured.good or measured.good < 0:
        cause = measured.cause or "The measured power is not above zero, though the unit runs."
    else:
        deviation = model_w / measured.good - 1
        to_check = _to_check(unit, measured.good / model_w) if abs(deviation) > AGREES_WITHIN else []
        return PowerComparison(unit, snapshot, model_w, measured, source, deviation, "", to_check)
    return PowerComparison(unit, snapshot, model_w, measured, source, None, cause, [])


def _is_steady(then: dict[str, float], now: dict[str, float]) -> bool:
    if not now or then.keys() != now.keys() or then.get("current_step") != now.get("current_step"):
        return False
    return all(abs(now[role] - value) <= _STEADY_WITHIN * abs(value) for role, value in then.items())


def _to_check(unit: ReciprocatingUnit | CentrifugalUnit, measured_share: float) -> list[str]:
    slips = [words for factor, words in _SLIPS.items() if abs(measured_share / factor - 1) <= AGREES_WITHIN]
    return [
        *slips,
        _FOR_ALL[0],
        *(_FOR_RECIPS if isinstance(unit, ReciprocatingUnit) else _FOR_CENTRIFUGALS),
        _FOR_ALL[1],
    ]
