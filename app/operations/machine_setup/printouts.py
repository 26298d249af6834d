"""An imported printout becomes a machine of a draft."""

import re
from dataclasses import dataclass
from typing import Any

from app.operations.machine_setup.machine_edits import check_free, machines_of, notes_of
from app.operations.setup.drafts import Edit
from app.operations.setup.station_text import StationText
from app.station import Station, parse_station
from app.station.ariel.importing import ArielImport
from app.station.ariel.report import comparison_rows, figure_titles
from app.station.measures.display import Display

_SITE = {
    "gas": ("Gas gravity", "ratio", 0.01),
    "atmospheric_pressure": ("Atmospheric pressure", "absolute_pressure", 0.002),
    "base_pressure": ("Base pressure", "absolute_pressure", 0.0005),
    "base_temperature": ("Base temperature", "temperature", 0.0005),
}
"""By key: its label, its kind, and the share by which two values may differ and still be the same."""
SITE_KEYS = tuple(_SITE)
_FRAME_AS_NAME = re.compile(r'^(type = "reciprocating")\nname = "(.*)"$', re.MULTILINE)


@dataclass(frozen=True)
class SiteDifference:
    key: str
    label: str
    printed: str
    entered: str


def add_printout(edit: Edit, imported: ArielImport) -> None:
    """Its gas and site fill what a draft without machines lacks. Beside other machines, even a default stays."""
    machine, printed = check_free(edit.file, imported.unit), StationText(imported.station_file)
    is_first = not machines_of(edit.file) and not edit.file.get(("network",))
    filled = [key for key in ("display_units", *SITE_KEYS) if is_first and edit.file.get((key,)) in (None, {})]
    for key in filled:
        edit.file.set((key,), printed.get((key,)))
    # The frame is no name: two machines of one kind could not be told apart on any page.
    edit.file.graft(("units", machine), _FRAME_AS_NAME.sub(r"\1  # \2", imported.station_file))
    first = imported.cases[0]
    lines = first.services[0]
    notes_of(edit, machine).update(
        conditions={
            "suction_pressure_pa": lines.suction_pressure_pa,
            "discharge_pressure_pa": lines.discharge_pressure_pa,
            "suction_temperature_k": lines.suction_temperature_k,
            "speed_rpm": first.speed_rpm,
        },
        printout={
            "titles": figure_titles(imported.calibrated),
            "cases": [
                {
                    "step": case.step,
                    "source": case.source + (f" ({case.title})" if case.title else ""),
                    "reasons": case.reasons,
                    "rows": [
                        row._asdict() for row in comparison_rows(case, imported.display_units, imported.calibrated)
                    ],
                }
                for case in imported.cases
            ],
            "notes": imported.notes,
            "to_give": imported.to_give,
            "filled": [_SITE[key][0].lower() for key in filled if key in _SITE],
            "site": {key: printed.get((key,)) for key in SITE_KEYS},
            "site_si": _site_si(parse_station(imported.station_file, "printout.toml")),
        },
    )


def printout_guesses(notes: dict[str, Any]) -> list[str]:
    """The import's words on the guesses that a new step may rest on: an end never loaded, or a pocket inferred."""
    to_give = notes.get("printout", {}).get("to_give", ())
    return [line for line in to_give if "before any step loads it" in line or line.startswith("What pocket")]


def _site_si(station: Station) -> dict[str, float]:
    values = station.atmospheric_pressure_pa, station.base_pressure_pa, station.base_temperature_k
    return dict(zip(SITE_KEYS, (station.gas.specific_gravity, *values), strict=True))


def site_differences(printout: dict[str, Any], station: Station, display: Display) -> list[SiteDifference]:
    """Where the draft's site is not the one that the printout was compared on."""
    printed, entered = printout["site_si"], _site_si(station)

    def shown(key: str, si: float) -> str:
        return f"{si:.3f}" if key == "gas" else display.text(_SITE[key][1], si)

    return [
        SiteDifference(key, label, shown(key, printed[key]), shown(key, entered[key]))
        for key, (label, _, share) in _SITE.items()
        if abs(entered[key] / printed[key] - 1) > share
    ]
