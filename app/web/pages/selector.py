"""The selector's own pages: schedules and fixed lists, energy, and fits from history."""

from typing import Any

from fastapi import APIRouter, Request, Response

from app.operations.selector.stored import SUBJECT
from app.operations.selector.view import current_model, energy_days, schedule_views, selector_view
from app.station import Station
from app.station.centrifugal.guide_vane import GuideVaneUnit
from app.web.api.selector_fit import fits_of, has_simulated_history
from app.web.auth.access import Viewer
from app.web.figures.recent import recent_figure
from app.web.figures.selector import daily_energy, day_of_schedules, fitted_curves
from app.web.rendering.contributions import Card, StationTab
from app.web.rendering.page import Page
from app.web.rendering.templates import render
from app.web.streaming.live_pages import live_page

router = APIRouter()


@router.get("/stations/{station}/schedules")
async def schedules_page(request: Request, _: Viewer) -> Response:
    page = Page.of(request)
    model = await current_model(page.site, page.station)
    day = day_of_schedules(model, page.display)
    return render(request, "selector/schedules.html", model=model, schedules=schedule_views(model), day=day)


@router.get("/stations/{station}/air-energy")
async def energy_page(request: Request, _: Viewer) -> Response:
    return await live_page(request, "selector/energy.html", _energy)


@router.get("/stations/{station}/fit")
async def fit_page(request: Request, _: Viewer) -> Response:
    page = Page.of(request)
    fits, units = await fits_of(page.site, page.station), page.station.units_of(GuideVaneUnit)
    plots = {
        name: fitted_curves(fit, units[name].machine, page.display)
        for name, fit in (fits.latest.machines if fits.latest else {}).items()
        if fit.machine and name in units
    }
    offered = request.app.state.simulator is not None and has_simulated_history(page.station)
    return render(request, "selector/fit.html", fit=fits.latest, adopted=fits.adopted, plots=plots, offered=offered)


async def _energy(page: Page) -> dict[str, Any]:
    model = await current_model(page.site, page.station)
    view, recent = await selector_view(page.site, model), await page.site.live.recent_values(page.station)
    days = await energy_days(page.site, view)
    powers = {"As run": "modelled_power_w", "Fixed lists": "fixed_list_power_w"}
    return {
        "snapshot": view,
        "days": days,
        "lacking": [name for name, machine in model.machines.items() if not machine.power_curve],
        "power": recent_figure(
            {label: recent.series(SUBJECT, name) for label, name in powers.items()}, "Power", "power", page.display
        ),
        "energy": daily_energy(days[-31:], page.display),
    }


def _has_selector(station: Station) -> bool:
    return "selector" in station.sections


contributions = [
    Card("selector", "selector/card.html"),
    Card(GuideVaneUnit.type, "selector/machine_card.html"),
    StationTab("Schedules", "/schedules", when=_has_selector, order=12),
    StationTab("Air energy", "/air-energy", when=_has_selector, order=13),
    StationTab("Fit", "/fit", when=_has_selector, order=14),
]
