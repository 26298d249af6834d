"""The set-up's first step: the site and its gas."""

import asyncio
import zoneinfo
from functools import cache

from fastapi import APIRouter, Response

from app.operations.setup import site_form
from app.web.pages.setup.frame import CurrentSetup

router = APIRouter()


@router.get("/setup/{draft}/site")
async def site_page(setup: CurrentSetup) -> Response:
    station = setup.checked.station
    return setup.render(
        "site",
        "setup/site.html",
        site_form=site_form,
        time_zones=await asyncio.to_thread(_time_zones),
        gas=station.gas if station and not setup.checked.under(("gas",)) else None,
    )


@router.post("/setup/{draft}/site")
async def save_site(setup: CurrentSetup) -> Response:
    is_new = setup.draft.station is None
    return await setup.save(lambda edit: site_form.save_site(edit, setup.form, is_new=is_new), site_page)


@cache
def _time_zones() -> list[str]:
    return ["UTC", *sorted(name for name in zoneinfo.available_timezones() if "/" in name)]
