"""The warnings and the station's bounds that commands of every engine share.

Each feature adds warnings of its own:
- Toggles and locks: a lock that shuts out the step, or is somebody else's.
- Dispatch: a flow beyond the capacity, a capacity that is not known, or too little left without a unit.
- A facility: a target that a limit stops, or for which there is no forecast.
- The selector: a pressure above what the houses deliver.
- Alarm limits: one that alarms at once or never can; a first one over 5 times from the value; an on delay that more
  than doubles, to over 60 s.
- A tuning: one whose model or tuning set is not in use.
"""

from app.errors import InputError, RefusedError
from app.operations.commands.review import Review
from app.operations.live.labels import sentence
from app.operations.live.snapshots import Snapshot
from app.station import Station
from app.station.measures.display import Display
from app.station.sections.commands import command_rules

_FREEZING_K = 273.15
_LEAST_TEMPERATURE_SCALE_K = 50.0  # or any change of a temperature near freezing would be large


def why_unheeded(snapshot: Snapshot) -> str:
    """Why the PLC does not act on what Crosshead writes for this subject just now, or ""."""
    if snapshot.stale:
        return sentence(snapshot.cause) or "Scans have stopped."
    if snapshot.watchdog is None:
        return "No watchdog tag is mapped."
    if snapshot.watchdog.state != "live":
        return sentence(snapshot.watchdog.cause) or "The watchdog is lost."
    return "The PLC reports that it is on its fallback." if snapshot.plc.on_fallback else ""


def warn_if_unheeded(review: Review, cause: str) -> None:
    if cause:
        review.warn(f"This cannot act now: the PLC is not following Crosshead. {cause} It acts once the PLC follows.")


def text_of(display: Display, kind: str | None, si: float | None) -> str:
    if si is None:
        return "None"
    return display.text(kind, si) if kind else f"{si:g}"


def warn_if_large(
    review: Review, station: Station, what: str, kind: str | None, old_si: float | None, new_si: float
) -> None:
    """Large is a share of the old value as people read it: a pressure from the atmosphere, a temperature from 0 °C."""
    if old_si is None:
        return
    zero_si = {"pressure": station.atmospheric_pressure_pa, "temperature": _FREEZING_K}.get(kind or "", 0.0)
    old, new = old_si - zero_si, new_si - zero_si
    scale = max(abs(old), _LEAST_TEMPERATURE_SCALE_K if kind == "temperature" else 0.0)
    before, after = (text_of(review.display(station), kind, si) for si in (old_si, new_si))
    if before == after or abs(new - old) <= command_rules(station).large_change * scale * (1 + 1e-9):
        return
    size = ""
    if kind != "temperature" and old > 0 and new > old / 1000 and new < 1000 * old:
        size = f", {new / old:.3g} times as much" if new >= 2 * old else f", by {100 * abs(new / old - 1):.0f} %"
    review.warn(f"This is a large change: {what} {'rises' if new > old else 'falls'} from {before} to {after}{size}.")


def check_bounds(
    display: Display, station: Station, key: str, what: str, kind: str, old_si: float | None, new_si: float
) -> None:
    """Refuses what `[commands.bounds]` forbids for `key`. Without `old_si`, the size of the change is not judged."""
    bounds = command_rules(station).bounds.get(key)
    if bounds is None:
        return
    # Bounds are shown rounded, and whoever types one in means it.
    slack = 0.5 * 10.0 ** -display.decimals(kind) / display.scale_offset(kind)[0]
    asked = f"{what[:1].upper()}{what[1:]} of {display.text(kind, new_si)}"
    if bounds.min_si is not None and new_si < bounds.min_si - slack:
        raise InputError(f"{asked} is below this station's bound of {display.text(kind, bounds.min_si)}.")
    if bounds.max_si is not None and new_si > bounds.max_si + slack:
        raise InputError(f"{asked} is above this station's bound of {display.text(kind, bounds.max_si)}.")
    if bounds.max_change_si is not None and old_si is not None and abs(new_si - old_si) > bounds.max_change_si + slack:
        most = display.text("pressure_difference" if kind == "pressure" else kind, bounds.max_change_si)
        raise RefusedError(
            f"{asked} is too far from {display.text(kind, old_si)}: this station allows a change of {most} in one "
            "command. Go there in steps."
        )


def check_setpoint_change(
    review: Review, station: Station, key: str, what: str, kind: str, old_si: float | None, new_si: float
) -> None:
    """`old_si` is the setpoint in force or, without one, the measured value."""
    check_bounds(review.display(station), station, key, what, kind, old_si, new_si)
    warn_if_large(review, station, what, kind, old_si, new_si)
