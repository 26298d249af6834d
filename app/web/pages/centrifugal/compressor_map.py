"""A centrifugal unit's map on a page: the still lines, drawn in the pool and kept, and the layers that move."""

import asyncio
from contextlib import suppress
from typing import Annotated, Any, NamedTuple
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import JSONResponse

from app.engines.centrifugal.vane_map import VaneMap
from app.engines.gas import Gas
from app.errors import CrossheadError, InputError, NotFoundError
from app.operations.centrifugal.view import CentrifugalView, centrifugal_view
from app.operations.live.recent_values import RecentValueBuffer
from app.operations.runtime.pool_results import SharedResults, result
from app.station.centrifugal.sections import MOST_SECTIONS, section_role
from app.station.centrifugal.unit import CentrifugalUnit
from app.station.sections.facility import equivalent_of
from app.web.auth.access import Viewer
from app.web.figures import Figure, figure
from app.web.figures.compressor_map import MapAxes, Ordinate, live_point, map_lines
from app.web.figures.map_curves import whole_curves
from app.web.rendering.contributions import contributed
from app.web.rendering.map_layers import MapLayer
from app.web.rendering.page import Page, unit_url

router = APIRouter()

_TONES = {"surge": "high", "near_surge": "medium", "off_map": "low"}

Positive = Annotated[float | None, Query(gt=0, lt=1e10)]


class _Conditions(NamedTuple):
    suction_pressure_pa: float
    suction_temperature_k: float
    molar_mass_kg_mol: float
    allowed_power_w: float

    def near(self, other: "_Conditions") -> bool:
        """Whether lines drawn for `other` are still right to within about their width."""
        return all(abs(ours - theirs) <= 0.003 * theirs for ours, theirs in zip(self, other, strict=True))


_drawn_for: dict[tuple[str, str, int], _Conditions] = {}
_drawings: SharedResults[Figure] = SharedResults()


async def map_layers(
    page: Page, view: CentrifugalView, recent: RecentValueBuffer, ordinate: Ordinate, section: int = 1
) -> dict[str, Any]:
    """The still layer's address, the moving layer, and the axes that both are drawn on."""
    unit = page.station.unit(view.id, CentrifugalUnit)
    now = _conditions(unit, view, section)
    query: dict[str, object] = {}
    if now:
        key = (view.station, view.id, section)
        # Sensor noise must not start a drawing at every scan.
        if key not in _drawn_for or not now.near(_drawn_for[key]):
            _drawn_for[key] = now
        query = {name: f"{value:.6g}" for name, value in _drawn_for[key]._asdict().items() if value}
    axes = _axes(page, view, now[:2] if now else None, ordinate, section)
    layers = []
    for layer in contributed(page, MapLayer):
        with suppress(CrossheadError):  # the point matters more than any layer
            layers.append(await layer.draw(page, axes, view) or {})
    names = "volume_flow_m3_s", "polytropic_head_j_kg" if axes.ordinate == "head" else "pressure_ratio"
    if len(unit.sections) > 1:
        names = section_role(section, names[0]), section_role(section, names[1])
        query["section"] = section
    flows, heights = ([value for _, value in recent.series(view.subject, name)] for name in names)
    flow, height = (view.values[name].good if name in view.values else None for name in names)
    tone = next((_TONES[each.key] for each in view.conditions if each.key in _TONES), "ink")
    point = (flow, height) if flow is not None and height is not None else None
    traces = live_point(list(zip(flows, heights, strict=False)), point, axes.ordinate, page.display, tone)
    lists = {
        name: [each for layer in layers for each in layer.get("layout", {}).get(name, ())]
        for name in ("shapes", "annotations")
    }
    return {
        "src": f"{unit_url(view.station, view.id)}/map-lines?{urlencode({**query, 'view': axes.ordinate})}",
        "figure": figure([*(trace for layer in layers for trace in layer.get("data", ())), *traces], **lists),
        "axes": axes,
        "converted": now is not None,
    }


def _conditions(unit: CentrifugalUnit, view: CentrifugalView, section: int) -> _Conditions | None:
    """None unless the unit runs on a suction state that is known to be gas."""
    flow, allowed = view.values.get("volume_flow_m3_s"), view.values.get("allowed_power_w")
    if flow is None or flow.good is None:
        return None
    pressure_pa, temperature_k = (view.readings[f"suction_{name}"].good or 0.0 for name in ("pressure", "temperature"))
    if section > 1:
        if view.point is None or len(view.point.sections) < section:
            return None
        own = view.point.sections[section - 1]
        pressure_pa, temperature_k = own.suction_pressure_pa, own.suction_temperature_k
    allowed_w = (allowed.good if allowed else None) or 0.0
    return _Conditions(pressure_pa, temperature_k, _gas(unit, view).molar_mass_kg_mol, allowed_w)


def _gas(unit: CentrifugalUnit, view: CentrifugalView) -> Gas:
    return Gas(view.gas) if view.gas else unit.gas


def _axes(
    page: Page, view: CentrifugalView, suction: tuple[float, float] | None, ordinate: Ordinate, section: int
) -> MapAxes:
    """For today's gas at this pressure and temperature, or else as the map was drawn."""
    unit = page.station.unit(view.id, CentrifugalUnit)
    if section > len(unit.map_sources):
        raise NotFoundError(f"Unit {unit.id} has no map{f' for section {section}' * (section > 1)}.")
    source = unit.map_sources[section - 1]
    gas = _gas(unit, view) if suction else source.gas
    state = gas.state(*suction) if suction else source.suction
    has_ratio = state is not None and not isinstance(source.map, VaneMap)
    return MapAxes(unit, gas, state, ordinate if has_ratio else "head", page.display, section)


@router.get("/stations/{station}/units/{unit}/map-lines")
async def still_lines(
    request: Request,
    _: Viewer,
    suction_pressure_pa: Positive = None,
    suction_temperature_k: Positive = None,
    allowed_power_w: Positive = None,
    view: Ordinate = "head",
    section: Annotated[int, Query(ge=1, le=MOST_SECTIONS)] = 1,
) -> Response:
    if (suction_pressure_pa is None) != (suction_temperature_k is None):
        raise InputError("Give both the suction pressure and its temperature, or neither.")
    suction = (suction_pressure_pa, suction_temperature_k) if suction_pressure_pa and suction_temperature_k else None
    return JSONResponse(await drawn_map(Page.of(request), suction, allowed_power_w, view, section))


@router.get("/stations/{station}/units/{unit}/whole-map")
async def whole_map(request: Request, _: Viewer) -> Response:
    page = Page.of(request)
    unit = page.unit(CentrifugalUnit)
    if (whole := await asyncio.to_thread(equivalent_of, unit)) is None:
        raise NotFoundError(f"Unit {unit.id} has no map of the whole beside its own.")
    return JSONResponse(whole_curves(whole, page.display))


async def drawn_map(
    page: Page,
    suction: tuple[float, float] | None = None,
    allowed_power_w: float | None = None,
    ordinate: Ordinate = "head",
    section: int = 1,
) -> Figure:
    """The still lines at a suction pressure and temperature, or as the map was drawn. Do not change the answer."""
    unit = page.unit(CentrifugalUnit)
    axes = _axes(page, await centrifugal_view(page.site, page.station, unit), suction, ordinate, section)
    allowed_w = allowed_power_w or unit.available_power_w()
    # Readers who ask for the same lines share one drawing, also while it is made.
    shape = (unit.sections, section, unit.speed_range_rpm, unit.control_margin, unit.losses)
    key = (shape, axes.gas, axes.suction, axes.ordinate, axes.display, allowed_w)
    return await result(_drawings.start(page.site.plot_pool, key, map_lines, axes, allowed_w))
