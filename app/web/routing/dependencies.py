"""What a route can ask for by annotating a parameter."""

from typing import Annotated

from fastapi import Depends, Path, Request

from app.errors import NotFoundError
from app.operations.commands.actors import Right
from app.operations.people.sign_on.settings import SignOnSettings
from app.operations.runtime.site import Site
from app.simulator import Simulator
from app.station import Station
from app.web.auth.access import enforce


async def _site(request: Request) -> Site:
    site: Site = request.app.state.site
    return site


CurrentSite = Annotated[Site, Depends(_site)]


async def _station(request: Request, site: CurrentSite, station: Annotated[str, Path()]) -> Station:
    await enforce(request, Right.VIEW)
    return site.station(station)


async def _simulator(request: Request) -> Simulator:
    simulator: Simulator | None = request.app.state.simulator
    if simulator is None:
        raise NotFoundError("Only `crosshead demo` has a simulated plant.")
    return simulator


async def _sign_on(request: Request) -> SignOnSettings | None:
    provider = request.app.state.sign_on
    return provider.settings if provider else None


CurrentSignOn = Annotated[SignOnSettings | None, Depends(_sign_on)]
CurrentStation = Annotated[Station, Depends(_station)]
CurrentSimulator = Annotated[Simulator, Depends(_simulator)]
