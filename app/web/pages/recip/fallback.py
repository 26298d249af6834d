"""The PLC's fallback for a single-stage unit: its check against the full model, and its table."""

from itertools import groupby
from typing import Any

from fastapi import APIRouter, Request, Response

from app.errors import CrossheadError
from app.operations.envelope.fallback import range_facts, report_facts, start_fallback, verdict
from app.operations.envelope.plc_table import plc_table
from app.operations.runtime.pool_results import result
from app.station.recip.unit import ReciprocatingUnit
from app.web.auth.access import Viewer
from app.web.rendering.contributions import UnitTab
from app.web.rendering.page import Page, unit_url
from app.web.streaming.live_pages import live_page

router = APIRouter()


@router.get("/stations/{station}/units/{unit}/fallback")
async def fallback_page(request: Request, _: Viewer) -> Response:
    return await live_page(request, "envelope/fallback.html", _context)


async def _context(page: Page) -> dict[str, Any]:
    unit, display = page.unit(ReciprocatingUnit), page.display
    try:
        job = start_fallback(page.site.pool, unit)
        if not job.done():
            return {}
        fitted = await result(job)
    except CrossheadError as error:
        return {"trouble": str(error)}
    shared, *steps = (list(rows) for _, rows in groupby(plc_table(fitted.constants, display), lambda row: row.step))
    return {
        "report": fitted.report,
        "verdict": verdict(fitted.report),
        "findings": report_facts(fitted, display),
        "span": range_facts(fitted, display),
        "shared": shared,
        "steps": steps,
        "download": f"/ui/v1{unit_url(page.station.id, unit.id)}/fallback.csv?units={display.system}",
    }


contributions = [
    UnitTab("Fallback", "/fallback", ReciprocatingUnit.type, lambda unit: len(unit.compressor.stages) == 1, order=80)
]
