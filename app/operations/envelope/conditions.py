"""The conditions that a study is made for: the live ones, or typical ones for a unit that has none."""

from typing import NamedTuple

from app.operations.envelope.ranges import pressure_ranges
from app.operations.recip.view import RecipView
from app.station.recip.unit import ReciprocatingUnit

TYPICAL_SUCTION_K = 288.7
ROLES = ("suction_pressure", "discharge_pressure", "suction_temperature", "speed", "ambient_temperature")


class StudyPoint(NamedTuple):
    suction_pressure_pa: float
    discharge_pressure_pa: float
    suction_temperature_k: float
    speed_rpm: float
    ambient_temperature_k: float | None = None

    def near(self, other: "StudyPoint", share: float) -> bool:
        """Whether no condition differs by more than this share of its absolute value."""
        return all(a == b or bool(a and b and abs(a / b - 1) <= share) for a, b in zip(self, other, strict=True))


def _good(view: RecipView, role: str) -> float | None:
    return view.readings[role].good if role in view.readings else None


def live_point(view: RecipView) -> StudyPoint | None:
    """None unless the unit runs and has a live table."""
    suction_pa, discharge_pa, suction_k, speed_rpm, ambient_k = (_good(view, role) for role in ROLES)
    if suction_pa and discharge_pa and suction_k and speed_rpm and view.steps[0].availability != "unknown":
        return StudyPoint(suction_pa, discharge_pa, suction_k, speed_rpm, ambient_k)
    return None


def typical_point(unit: ReciprocatingUnit, view: RecipView) -> StudyPoint | None:
    """The middle of the unit's range at rated speed. None where its file gives too little to say."""
    ranges, speed_rpm = pressure_ranges(unit), unit.compressor.rated_speed_rpm
    if ranges is None or speed_rpm is None:
        return None
    suction_pa, discharge_pa = (sum(ends) / 2 for ends in ranges)
    suction_k = _good(view, "suction_temperature") or TYPICAL_SUCTION_K
    return StudyPoint(suction_pa, discharge_pa, suction_k, speed_rpm, _good(view, "ambient_temperature"))
