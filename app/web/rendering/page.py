"""What is being looked at, and by what kind of reader: the one argument of a page's context function."""

import hashlib
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeVar, cast
from urllib.parse import quote

from fastapi import Request
from starlette.datastructures import QueryParams

from app.operations.commands.actors import RIGHTS, Actor, Right, Role
from app.operations.live.view import StationLive
from app.operations.runtime.site import Site
from app.station import Station
from app.station.measures.display import Display, System
from app.station.unit import Unit

T = TypeVar("T")
UnitT = TypeVar("UnitT", bound=Unit)


@dataclass(frozen=True)
class Page:
    """Equal pages share one drawing. So a page holds no request, name or cookie, and what it does hold is compared.

    It looks stations and units up when asked, so that an open page follows a changed station file.
    """

    path: str
    path_params: Mapping[str, str] = field(hash=False)
    query_string: str
    role: Role
    station_ids: frozenset[str] | None
    """Those that the reader may see; None for all."""
    system: System | None
    """The reader's choice of units; None leaves it to each station."""
    site: Site
    is_demo: bool
    contributions: Sequence[object] = field(hash=False, repr=False)
    _kept: dict[type, object] = field(default_factory=dict, init=False, compare=False, repr=False)

    @classmethod
    def of(cls, request: Request) -> Self:
        actor: Actor = request.state.actor
        chosen, server = request.cookies.get(units_cookie(actor)), request.app.state
        return cls(
            path=request.scope["path"],
            path_params=dict(request.path_params),
            query_string=str(request.query_params),
            role=actor.role,
            station_ids=actor.stations,
            system="us" if chosen == "us" else "metric" if chosen == "metric" else None,
            site=server.site,
            is_demo=server.simulator is not None,
            contributions=server.contributions,
        )

    @cached_property
    def query(self) -> QueryParams:
        return QueryParams(self.query_string)

    @property
    def audience(self) -> Self:
        """These readers at no address in particular."""
        return replace(self, path="/top-bar", path_params={}, query_string="")

    def may(self, right: Right | str) -> bool:
        return right in RIGHTS[self.role]

    def reaches(self, station: str) -> bool:
        return self.station_ids is None or station in self.station_ids

    @property
    def stations(self) -> list[Station]:
        """Those that the reader may see."""
        return [station for station in self.site.stations.values() if self.reaches(station.id)]

    @property
    def station(self) -> Station:
        """The one that the path parameter `station` names."""
        return self.site.station(self.path_params["station"])

    def unit(self, kind: type[UnitT]) -> UnitT:
        """The one that the path parameter `unit` names, which must be of this kind."""
        return self.station.unit(self.path_params["unit"], kind)

    @property
    def display(self) -> Display:
        return self.station.display(self.system)

    async def live_stations(self) -> dict[str, StationLive]:
        """The last scan of each station that the reader may see, by id."""
        return {station.id: await self.site.live.as_scanned(station) for station in self.stations}

    def kept(self, kind: type[T]) -> T:
        """The one object of this class that lasts from drawing to drawing, until the page's last viewer leaves."""
        if kind not in self._kept:
            self._kept[kind] = kind()
        return cast(T, self._kept[kind])


Context = Callable[[Page], Awaitable[Mapping[str, Any]]]


def units_cookie(actor: Actor) -> str:
    """One for each person, because a control room's shifts share a browser."""
    return "units_" + hashlib.sha256(actor.name.encode()).hexdigest()[:12]


def station_url(station: str) -> str:
    """A page's address, and the matching REST route's after its prefix."""
    return f"/stations/{quote(station, safe='')}"


def unit_url(station: str, unit: str) -> str:
    return f"{station_url(station)}/units/{quote(unit, safe='')}"


def subject_url(station: str, subject: str) -> str:
    """The page that shows a snapshot's subject."""
    kind, _, name = subject.partition("/")
    return unit_url(station, name) if kind == "units" else station_url(station)
