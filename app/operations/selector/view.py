"""The selector as routes and pages show it: the latest scan, with people's decisions as they stand now."""

from collections.abc import Mapping
from datetime import UTC, datetime

from pydantic import BaseModel, Field

from app.engines.selector.schedule import Schedule
from app.operations.commands.decisions import Signed
from app.operations.live.snapshots import Reading, Snapshot
from app.operations.runtime.site import Site
from app.operations.selector.detail import SelectorDetail
from app.operations.selector.model import AirModel, role
from app.operations.selector.stored import SUBJECT, DayEnergy, StoredEnergy
from app.station import Station
from app.station.sections.selector import time_of_day


class PlaceView(BaseModel):
    name: str
    pressure: Reading | None = Field(description="Null where no tag is mapped, as is `flow`.")
    flow: Reading | None


class HouseView(PlaceView):
    fixed_list: list[str]
    fixed_pressure_pa: float


class ShaftView(PlaceView):
    scheduled_pa: float
    below_schedule: bool | None = Field(description="Null while its pressure is not known.")


class SelectorView(Snapshot):
    local_time: str = Field(description="On the station's clock, which the schedules follow.", examples=["14:05"])
    houses: dict[str, HouseView]
    shafts: dict[str, ShaftView]
    unavailable: dict[str, Signed]
    result: SelectorDetail | None = Field(description="Null while there is no live result; `cause` says why.")


class PeriodView(BaseModel):
    start: str = Field(max_length=20, description="The time of day on the station's clock.", examples=["06:00"])
    pressure_pa: float = Field(gt=0, le=1e8, strict=True)
    flow_kg_s: float | None = Field(None, ge=0, le=1e4, strict=True, description="Its usual flow, for the look-ahead.")


class ScheduleView(BaseModel):
    name: str
    periods: list[PeriodView]
    edited: Signed | None = Field(description="Null while it is the station file's.")


async def current_model(site: Site, station: Station) -> AirModel:
    return AirModel(station, await site.decisions.current(station.id))


async def selector_view(site: Site, model: AirModel) -> SelectorView:
    snapshot, detail = await site.live.subject(model.station, SUBJECT, SelectorDetail)
    day_s = model.day_s(datetime.now(UTC))

    def reading(node: str, name: str) -> Reading | None:
        tag = model.selector.places[node].tags.get(name)
        unheard = Reading(value=None, quality="stale", cause=snapshot.cause, age_s=None)
        return snapshot.readings.get(role(node, name), unheard) if tag and tag.nodes else None

    shafts = {}
    for name, shaft in model.selector.shafts.items():
        pressure, scheduled_pa = reading(name, "pressure"), model.schedules[name].at(day_s).pressure_pa
        shafts[name] = ShaftView(
            name=shaft.name,
            pressure=pressure,
            flow=reading(name, "flow"),
            scheduled_pa=scheduled_pa,
            below_schedule=None if pressure is None or pressure.good is None else pressure.good < scheduled_pa,
        )
    houses = {
        name: HouseView(
            name=house.name,
            pressure=reading(name, "pressure"),
            flow=reading(name, "flow"),
            fixed_list=model.fixed_list(name),
            fixed_pressure_pa=house.fixed_pressure_pa,
        )
        for name, house in model.selector.houses.items()
    }
    # Just after the station file changed, the last result may still be of the old one.
    fits = detail and {name: set(each.machines) for name, each in detail.houses.items()} == {
        name: set(each.fixed_list) for name, each in houses.items()
    }
    return SelectorView(
        **dict(snapshot),
        local_time=time_of_day(day_s),
        houses=houses,
        shafts=shafts,
        unavailable={name: mark for name, mark in model.unavailable.items() if name in model.units},
        result=detail if fits and not snapshot.stale else None,
    )


def schedule_views(model: AirModel) -> dict[str, ScheduleView]:
    def periods(schedule: Schedule) -> list[PeriodView]:
        return [PeriodView(start=time_of_day(s), pressure_pa=pa, flow_kg_s=kg_s) for s, pa, kg_s in schedule.periods]

    edited: Mapping[str, Signed] = model.edited
    return {
        name: ScheduleView(name=shaft.name, periods=periods(model.schedules[name]), edited=edited.get(name))
        for name, shaft in model.selector.shafts.items()
    }


async def energy_days(site: Site, view: SelectorView) -> list[DayEnergy]:
    """Oldest first. The stored figures are up to a minute old, so the live ones take their place."""
    days = {each.day: each for each in (await site.decisions.current(view.station)).get(SUBJECT, StoredEnergy).days}
    if view.result and view.result.today:
        days[view.result.today.day] = view.result.today
    return [days[day] for day in sorted(days)]
