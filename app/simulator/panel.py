"""What the demo panel shows of a simulated station. Numbers are in SI, with the display kind that formats them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from app.errors import InputError


@dataclass(frozen=True)
class Control:
    """A switch, a button or a number that a visitor may change."""

    key: str
    label: str
    help: str
    group: str
    type: Literal["switch", "button", "number"]
    value: bool | float | None = None
    kind: str | None = None
    minimum: float | None = None
    maximum: float | None = None

    def accept(self, value: object, show: Callable[[str, float], str]) -> float:
        """`value` as the plant takes it (a switch as True or False). `show` words a limit for the error message."""
        if self.type == "button":
            return True
        if self.type == "switch":
            if value not in (True, False):
                raise InputError(f"{self.label} is a switch: give true or false.")
            return bool(value)
        assert self.minimum is not None
        assert self.maximum is not None
        # A limit that was rounded for display and converted back may land just outside the range.
        slack = 1e-3 * (self.maximum - self.minimum)
        if isinstance(value, bool) or not isinstance(value, int | float):
            value = math.nan
        if not self.minimum - slack <= value <= self.maximum + slack:
            low, high = (show(self.kind, end) if self.kind else f"{end:g}" for end in (self.minimum, self.maximum))
            raise InputError(f"{self.label} must be a number from {low} to {high}.")
        return min(max(value, self.minimum), self.maximum)


@dataclass(frozen=True)
class Reading:
    """Something known inside the plant or its PLC: either `text`, or a `value` with its `kind`."""

    label: str
    group: str
    text: str | None = None
    value: float | None = None
    kind: str | None = None
    abnormal: bool = False


@dataclass(frozen=True)
class Panel:
    """The controls and readings of one station."""

    station: str
    name: str
    controls: tuple[Control, ...]
    readings: tuple[Reading, ...]

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> "Panel":
        """The inverse of `dataclasses.asdict`."""
        return cls(
            fields["station"],
            fields["name"],
            tuple(Control(**control) for control in fields["controls"]),
            tuple(Reading(**reading) for reading in fields["readings"]),
        )
