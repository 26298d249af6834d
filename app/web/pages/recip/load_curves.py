"""The still layer of a unit's load curves: swept in the pool, kept, and fetched apart from the live point."""

import zlib
from typing import Annotated, Any, get_args
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import JSONResponse

from app.operations.envelope.conditions import ROLES
from app.operations.recip.view import RecipView, current_model
from app.operations.runtime.pool_results import SharedResults, result
from app.station.measures.display import Display
from app.station.recip.unit import ReciprocatingUnit
from app.web.auth.access import Viewer
from app.web.figures.load_curves import CurveConditions, Quantity, Sweep, curves, live_point, sweep
from app.web.pages.recip.analyzer import in_gas
from app.web.rendering.page import Page, unit_url

router = APIRouter()


Positive = Annotated[float, Query(gt=0, lt=1e9)]

_drawn_for: dict[tuple[str, str], CurveConditions] = {}
_sweeps: SharedResults[Sweep] = SharedResults()


def curve_layers(view: RecipView, display: Display) -> dict[str, Any] | None:
    """Address of the still layer and the live point, for power and for flow. None without a live table."""
    measured: list[Any] = [view.readings[role].good if role in view.readings else None for role in ROLES]
    if not all(measured[:4]) or view.steps[0].availability == "unknown":
        return None
    now, key = CurveConditions(*measured), (view.station, view.id)
    # Sensor noise must not start a sweep at every scan, so the curves stay until conditions have really moved.
    if key not in _drawn_for or not now.near(_drawn_for[key]):
        _drawn_for[key] = now
    query = {name: f"{value:.6g}" for name, value in _drawn_for[key]._asdict().items() if value}
    # The route takes no notice of this: it is there so that the browser asks again when the model has changed.
    model = view.model.model_dump_json(include={"model", "tuning_version", "trim", "gas"})
    query["model"] = f"{zlib.crc32(model.encode()):x}"
    address = f"{unit_url(*key)}/load-curves?{urlencode(query)}"
    layers: dict[str, Any] = {}
    for quantity, name in zip(get_args(Quantity), ("power_w", "standard_flow_kg_s"), strict=True):
        value = getattr(view.steps[view.current_step - 1], name) if view.current_step else None
        point = live_point(view.current_step, now.discharge_pressure_pa, value, quantity, display)
        layers[quantity] = {"src": f"{address}&quantity={quantity}", "figure": point}
    return layers


@router.get("/stations/{station}/units/{unit}/load-curves")
async def load_curves(
    request: Request,
    _: Viewer,
    suction_pressure_pa: Positive,
    discharge_pressure_pa: Positive,
    suction_temperature_k: Positive,
    speed_rpm: Positive,
    ambient_temperature_k: Annotated[float | None, Query(gt=0, lt=1e9)] = None,
    quantity: Quantity = "power",
) -> Response:
    page = Page.of(request)
    around = CurveConditions(
        suction_pressure_pa, discharge_pressure_pa, suction_temperature_k, speed_rpm, ambient_temperature_k
    )
    model = await current_model(page.site, page.station, page.unit(ReciprocatingUnit))
    swept = await result(_sweeps.start(page.site.plot_pool, (model.key, around), sweep, model, around))
    display = in_gas(page, model.gas.mole_fractions)["display"]
    return JSONResponse(curves(swept, quantity, display))
