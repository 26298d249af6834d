"""One installation: its stations, its database, its live data and its process pool."""

from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import asynccontextmanager
from pathlib import Path

from app.bus.connection import connect
from app.errors import InputError, NotFoundError
from app.operations.commands.decisions import DecisionCache
from app.operations.live.view import LiveView
from app.operations.runtime.plot_pool import PlotPool
from app.operations.runtime.pool import Pool
from app.station import Station
from app.store.database import Database


class Site:
    def __init__(
        self,
        stations: Iterable[Station],
        database: Database,
        redis_url: str,
        data_dir: Path,
        *,
        demo: bool = False,
        files: Mapping[str, Path] | None = None,
    ) -> None:
        self.stations: Mapping[str, Station] = stations_by_id(stations)
        """Replaced whole, never changed in place: the worker starts, restarts and stops stations to match."""
        self.files = {each.id: each.path for each in self.stations.values()} if files is None else dict(files)
        """Those of the command line by their station's id, retired or not."""
        self.database = database
        self.redis_url = redis_url
        self.data_dir = data_dir
        self.demo = demo
        self.decisions = DecisionCache(database)
        self.pool = Pool()
        self.plot_pool = PlotPool()
        self.redis = connect(redis_url)
        self.live = LiveView(self.redis)

    def station(self, station_id: str) -> Station:
        try:
            return self.stations[station_id]
        except KeyError:
            raise NotFoundError(f"There is no station {station_id!r} in service.") from None

    def path_of(self, station_id: str) -> Path:
        """Where a station without a file on this machine counts as saved. Its links' files are relative to that."""
        return self.data_dir.absolute() / "stations" / f"{station_id}.toml"

    def switch(self, station_id: str, old: Station | None, new: Station | None) -> None:
        """Run `new`, or nothing, unless `old` was replaced meanwhile. The next look at SQL then decides."""
        if self.stations.get(station_id) is old:
            changed = {**self.stations, station_id: new}
            in_order = dict.fromkeys([*self.files, *sorted(changed)])
            self.stations = {name: station for name in in_order if (station := changed.get(name))}


@asynccontextmanager
async def open_site(
    stations: Iterable[Station],
    database: Database,
    redis_url: str,
    data_dir: Path,
    *,
    demo: bool = False,
    files: Mapping[str, Path] | None = None,
) -> AsyncIterator[Site]:
    site = Site(stations, database, redis_url, data_dir, demo=demo, files=files)
    try:
        yield site
    finally:
        site.pool.close()
        site.plot_pool.close()
        await site.redis.aclose()


def stations_by_id(stations: Iterable[Station]) -> dict[str, Station]:
    by_id: dict[str, Station] = {}
    for station in stations:
        if station.id in by_id:
            raise InputError(
                f'{by_id[station.id].path} and {station.path} both have id = "{station.id}". Give each its own id.'
            )
        by_id[station.id] = station
    return by_id
