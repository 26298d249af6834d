"""The numbers behind the pages' load curves and small trends."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from app.errors import NotFoundError, RefusedError
from app.operations.envelope.conditions import live_point
from app.operations.recip.view import current_model, recip_view
from app.web.api.recip.holds import CurrentRecip
from app.web.auth.access import Viewer
from app.web.figures.load_curves import CurveConditions, sweep
from app.web.routing.dependencies import CurrentSite, CurrentStation

router = APIRouter(prefix="/stations/{station}")


class StepCurve(BaseModel):
    """Each list has one entry for each discharge pressure; null where the step has no solution."""

    step: int = Field(examples=[4])
    power_w: list[float | None]
    mass_flow_kg_s: list[float | None]
    safe: list[bool]
    overloaded: list[bool]


class LoadCurves(BaseModel):
    suction_pressure_pa: float
    suction_temperature_k: float
    speed_rpm: float
    allowed_power_w: float | None
    discharge_pressure_pa: list[float]
    steps: list[StepCurve]


class RecentValues(BaseModel):
    time_s: list[float] = Field(description="Seconds since 1970, UTC; oldest first.")
    values: list[float | None] = Field(description="Null marks a bad value or missing scans.")


@router.get("/units/{unit}/load-curves", tags=["Operating envelope"], summary="Read the load curves")
async def read_load_curves(
    _: Viewer,
    site: CurrentSite,
    place: CurrentStation,
    recip: CurrentRecip,
    suction_pressure_pa: Annotated[float | None, Query(ge=1, le=1e9, examples=[3.9e6])] = None,
    discharge_pressure_pa: Annotated[float | None, Query(ge=1, le=1e9, examples=[6e6])] = None,
    suction_temperature_k: Annotated[float | None, Query(ge=1, le=2000, examples=[289])] = None,
    speed_rpm: Annotated[float | None, Query(ge=1, le=1e5, examples=[300])] = None,
) -> LoadCurves:
    """Every step's power and flow from 18 % below the discharge pressure to 18 % above it, from the model in use.
    Each condition defaults to the live one; a unit without a live table needs all four."""
    live = live_point(await recip_view(site, place, recip))
    asked = (suction_pressure_pa, discharge_pressure_pa, suction_temperature_k, speed_rpm)
    numbers = [value or (live[index] if live else None) or 0.0 for index, value in enumerate(asked)]
    if not all(numbers):
        raise RefusedError(f"{recip.id} has no live table. Give both pressures, the temperature and the speed.")
    around = CurveConditions(*numbers)._replace(ambient_temperature_k=live.ambient_temperature_k if live else None)
    swept = await site.pool.run(sweep, await current_model(site, place, recip), around)
    return LoadCurves(
        suction_pressure_pa=around.suction_pressure_pa,
        suction_temperature_k=around.suction_temperature_k,
        speed_rpm=around.speed_rpm,
        allowed_power_w=swept.allowed_power_w,
        discharge_pressure_pa=swept.discharge_pressure_pa,
        steps=[StepCurve(step=step, **curve._asdict()) for step, curve in enumerate(swept.steps, 1)],
    )


@router.get("/recent", tags=["Live values"], summary="Read the last five minutes of a value")
async def read_recent(
    _: Viewer,
    site: CurrentSite,
    place: CurrentStation,
    subject: Annotated[str, Query(max_length=200, examples=["units/U1"])],
    name: Annotated[str, Query(max_length=200, examples=["power_w"])],
) -> RecentValues:
    """About one point a second, from Redis, so it answers while the database is down."""
    if subject not in (await site.live.station(place)).subjects:
        raise NotFoundError(f"Station {place.id} has no {subject!r}.")
    points = (await site.live.recent_values(place)).series(subject, name)
    return RecentValues(time_s=[at_s for at_s, _value in points], values=[value for _at, value in points])
