"""The printable shift report of a station."""

import asyncio
from datetime import UTC, datetime, timedelta
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from app.errors import InputError
from app.operations.reports.shift_report import shift_report
from app.operations.reports.shifts import shift_at, zone_of
from app.web.auth.access import Viewer
from app.web.rendering.contributions import StationTab
from app.web.rendering.formats import utc
from app.web.rendering.page import Page
from app.web.rendering.templates import render

router = APIRouter()
contributions = [StationTab("Shift report", "/shift-report", order=80)]

_DAY_S = 86_400


@router.get("/stations/{station}/shift-report")
async def shift_report_page(request: Request, _: Viewer, at: Annotated[datetime | None, Query()] = None) -> Response:
    """`at` is any time in the shift; without an offset it is on the station's clock."""
    page, now = Page.of(request), datetime.now(UTC)
    station, display, zone = page.station, page.display, zone_of(page.station)
    if at and not 1971 <= at.year < 3000:
        raise InputError("The time lies outside the years 1971 to 2999.")
    since, until = shift_at(station, min(at if at.tzinfo else at.replace(tzinfo=zone), now) if at else now)
    # The unit, and how many of it a kilogram is. A day at 1 MMSCFD is a million standard cubic feet.
    if display.system == "us":
        per_kg = display.value("standard_flow", 1 / _DAY_S)
        gas, fuel = ("MMSCF", per_kg, 2), ("MSCF", 1000 * per_kg, 1)
    else:
        gas = fuel = ("Sm³", 1 / display.standard_density_kg_m3, 0)
    return render(
        request,
        "history/shift_report.html",
        report=await asyncio.to_thread(shift_report, page.site.database, station, since, until, now),
        ends=until,
        now=now,
        earlier=(since - timedelta(seconds=1)).isoformat(),
        later=until.isoformat() if until <= now else None,
        local=lambda moment, form="%H:%M": utc(moment).astimezone(zone).strftime(form),
        gas=gas,
        fuel=fuel,
        energy=(display.unit("energy"), display.value("energy", 1.0), 0),
    )
