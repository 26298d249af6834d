"""Who is looking at what: the one argument of a page's context function."""

import hashlib
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar
from urllib.parse import quote

from fastapi import Request

from app.operations.commands.actors import Actor
from app.operations.live.view import StationLive
from app.operations.runtime.site import Site
from app.station import Station
from app.station.measures.display import Display, System
from app.station.unit import Unit
from app.web.middleware.right_of_way import RightOfWay

UnitT = TypeVar("UnitT", bound=Unit)


@dataclass(frozen=True)
class Page:
    """Looks everything up when asked, so that an open page follows a changed station file."""

    request: Request

    @cached_property
    def site(self) -> Site:
        site: Site = self.request.app.state.site
        return site

    @cached_property
    def actor(self) -> Actor:
        actor: Actor = self.request.state.actor
        return actor

    @property
    def stations(self) -> list[Station]:
        """Those that the actor may see."""
        return [station for station in self.site.stations.values() if self.actor.reaches(station.id)]

    @property
    def station(self) -> Station:
        """The one that the path parameter `station` names."""
        return self.site.station(self.request.path_params["station"])

    def unit(self, kind: type[UnitT]) -> UnitT:
        """The one that the path parameter `unit` names, which must be of this kind."""
        return self.station.unit(self.request.path_params["unit"], kind)

    @cached_property
    def right_of_way(self) -> RightOfWay:
        rule: RightOfWay = self.request.app.state.right_of_way
        return rule

    async def give_way(self) -> None:
        """Await this between the pieces of a long page, so that it holds up no command."""
        await self.right_of_way.give_way()

    async def everywhere(self) -> dict[str, StationLive]:
        """A glance at each station that the actor may see, by id."""
        return {station.id: await self.site.live.glance(station) for station in self.stations}

    @cached_property
    def units_cookie(self) -> str:
        """One for each person, because a control room's shifts share a browser."""
        return "units_" + hashlib.sha256(self.actor.name.encode()).hexdigest()[:12]

    @property
    def system(self) -> System | None:
        """The person's choice of units; None leaves it to each station."""
        chosen = self.request.cookies.get(self.units_cookie)
        return "us" if chosen == "us" else "metric" if chosen == "metric" else None

    @property
    def display(self) -> Display:
        return self.station.display(self.system)


Context = Callable[[Page], Awaitable[Mapping[str, Any]]]


def station_url(station: str) -> str:
    """A page's address, and the matching REST route's after its prefix."""
    return f"/stations/{quote(station, safe='')}"


def unit_url(station: str, unit: str) -> str:
    return f"{station_url(station)}/units/{quote(unit, safe='')}"


def subject_url(station: str, subject: str) -> str:
    """The page that shows a snapshot's subject."""
    kind, _, name = subject.partition("/")
    return unit_url(station, name) if kind == "units" else station_url(station)
