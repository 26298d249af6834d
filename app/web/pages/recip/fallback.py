"""The PLC's program and its fallback: the check against the full model, and the downloads."""

from itertools import groupby
from typing import Any

from fastapi import APIRouter, Request, Response

from app.errors import CrossheadError
from app.operations.envelope.fallback import report_facts, start_fallback, verdict
from app.operations.envelope.plc_table import plc_table
from app.operations.live.snapshots import unit_subject
from app.operations.plc_code.data import require_programmable
from app.operations.plc_code.files import DIALECTS
from app.operations.plc_code.fitting import coverage_facts, start_fit
from app.operations.recip.model_choice import ModelChoice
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
    unit = page.unit(ReciprocatingUnit)
    program = await _program(page, unit)
    return {"program": program, "table": await _table(page, unit) if len(unit.compressor.stages) == 1 else {}}


async def _program(page: Page, unit: ReciprocatingUnit) -> dict[str, Any]:
    decisions = await page.site.decisions.current(page.station.id)
    try:
        job = start_fit(page.site.pool, page.station, unit, decisions)
        if not job.done():
            return {}
        fitted = await result(job)
        require_programmable(unit.id, fitted.coverage.compressor)
    except CrossheadError as error:
        return {"trouble": str(error)}
    model = unit.model_names[decisions.get(unit_subject(unit.id), ModelChoice).model]
    return {
        "report": fitted.report,
        "verdict": verdict(fitted.report),
        "findings": report_facts(fitted.report, fitted.not_checked, page.display),
        "span": [("Model", model), *coverage_facts(fitted, page.display)],
        "dialects": DIALECTS,
        "download": f"/ui/v1{unit_url(page.station.id, unit.id)}/plc-code.zip?dialect=",
    }


async def _table(page: Page, unit: ReciprocatingUnit) -> dict[str, Any]:
    """Hickman and Milum's constants, for a PLC programmed by hand. Empty until there are some that may be used."""
    try:
        job = start_fallback(page.site.pool, unit)
        fitted = await result(job) if job.done() else None
    except CrossheadError:
        return {}
    if fitted is None or not fitted.report.conservative:
        return {}
    display = page.display
    shared, *steps = (list(rows) for _, rows in groupby(plc_table(fitted.constants, display), lambda row: row.step))
    return {
        "lost": display.text("percent", fitted.report.mean_capacity_lost),
        "shared": shared,
        "steps": steps,
        "download": f"/ui/v1{unit_url(page.station.id, unit.id)}/fallback.csv?units={display.system}",
    }


contributions = [
    UnitTab("Fallback", "/fallback", ReciprocatingUnit.type, lambda unit: not unit.compressor.services, order=80)
]
