"""The set-up's last steps, on the station as it runs: comparing the model's power, then enabling writes."""

from fastapi import APIRouter, Response

from app.errors import CrossheadError, InputError
from app.operations.commissioning.files import StationFiles
from app.operations.live.snapshots import unit_subject
from app.operations.setup.drafts import Edit
from app.operations.wiring.power_comparison import (
    AGREES_WITHIN,
    PanelPower,
    PowerComparison,
    compare_power,
    conditions_of,
    read_panel_power_w,
)
from app.operations.wiring.second_connection import ConnectionTakenError
from app.operations.wiring.writes import StepInPlc, check_for_writing, tables_in_plc, written_nodes
from app.station.centrifugal.unit import CentrifugalUnit
from app.station.recip.unit import ReciprocatingUnit
from app.web.pages.setup.frame import CurrentSetup, Setup
from app.web.pages.wiring.parts import part

router = APIRouter()

_PANEL = "panel_power"
_VERSIONS_LOOKED_AT = 5


async def _comparisons(setup: Setup) -> list[PowerComparison]:
    if (station := setup.checked.running) is None:
        return []
    typed = setup.draft.notes.get(_PANEL, {})
    return [
        await compare_power(setup.site, station, unit, PanelPower(*typed[unit.id]) if unit.id in typed else None)
        for unit in station.units.values()
        if isinstance(unit, ReciprocatingUnit | CentrifugalUnit) and unit.tags.link
    ]


@router.get("/setup/{draft}/comparison")
async def comparison_page(setup: CurrentSetup) -> Response:
    values = {"running": setup.checked.running, "comparisons": await _comparisons(setup), "within": AGREES_WITHIN}
    return setup.render("comparison", "wiring/comparison.html", **values)


@router.get("/setup/{draft}/comparison/values")
async def comparison_values(setup: CurrentSetup) -> Response:
    return part(setup, "wiring/comparison_values.html", comparisons=await _comparisons(setup), within=AGREES_WITHIN)


@router.post("/setup/{draft}/comparison")
async def note_comparison(setup: CurrentSetup) -> Response:
    """Keeps a power that was read at a panel, or notes that the comparison was looked at."""
    found, machine = {each.unit.id: each for each in await _comparisons(setup)}, setup.form.get("machine")

    def change(edit: Edit) -> None:
        if machine is None:
            edit.notes["comparison"] = True
            return
        typed, panel = str(setup.form.get("power", "")).strip(), dict(edit.notes.get(_PANEL, {}))
        panel.pop(machine, None)
        if typed:
            if not isinstance(machine, str) or machine not in found or found[machine].model_w is None:
                raise InputError("The model has no power for this unit just now. Read the panel while it runs.")
            panel[machine] = [read_panel_power_w(typed, setup.display), conditions_of(found[machine].snapshot)]
        edit.notes[_PANEL] = panel

    return await setup.save(change, comparison_page, setup.url("writes") if machine is None else None)


@router.get("/setup/{draft}/writes")
async def writes_page(setup: CurrentSetup) -> Response:
    checks, version = {}, 1
    if station := setup.checked.running:
        # That of the tags on the page. For a moment after a change, this process may run an earlier one.
        versions = await StationFiles(setup.site, station, setup.actor).versions(_VERSIONS_LOOKED_AT)
        version = next((each.number for each in versions if each.digest == station.digest), version)
        # A link that writes is shown by its watchdogs, and must be quick to turn off when its PLC does not answer.
        silent = (link for link in station.links.values() if not link.write)
        checks = {link.id: await check_for_writing(setup.site, station, link) for link in silent}
    values = {"running": station, "checks": checks, "comparisons": await _comparisons(setup), "written": written_nodes}
    return setup.render("writes", "wiring/writes.html", version_shown=version, **values)


@router.get("/setup/{draft}/writes/values")
async def written_values(setup: CurrentSetup) -> Response:
    station = setup.site.station(setup.draft.station or "")
    subjects, links = (await setup.site.live.station(station)).subjects, []
    for link in (each for each in station.links.values() if each.write):
        tables: dict[str, list[StepInPlc]] = {}
        cause, is_taken = "", False
        try:
            tables = await tables_in_plc(setup.site, station, link)
        except CrossheadError as error:
            cause, is_taken = str(error), isinstance(error, ConnectionTakenError)
        units = [unit.id for unit in station.units.values() if unit.tags.link == link.id and "watchdog" in unit.tags]
        # A station-wide function, such as dispatch, has its own watchdog.
        others = [each for name, each in subjects.items() if "/" not in name and each.watchdog]
        watched = [(unit, subjects[unit_subject(unit)]) for unit in units] + [("", each) for each in others]
        links.append((link, watched, tables, cause, is_taken))
    return part(setup, "wiring/written_values.html", links=links)
