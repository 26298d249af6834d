"""Reading a Modbus device that a running station scans. Many take only one connection, and the scan comes first."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from app.errors import UnavailableError
from app.operations.live.snapshots import link_subject
from app.operations.runtime.site import Site
from app.station.links.link import Link


class ConnectionTakenError(UnavailableError):
    """The device answers the scan, and cannot be read beside it."""


async def _scanned_as(site: Site, link: Link) -> Link | None:
    """The link in force that is connected to this Modbus address just now."""
    for station in list(site.stations.values()) if link.scheme == "modbus" else ():
        for each in station.links.values():
            if each.url == link.url:
                snapshot = (await site.live.station(station)).subjects[link_subject(each.id)]
                if snapshot.state == "running" and not snapshot.stale:
                    return each
    return None


async def require_free_line(site: Site, link: Link) -> None:
    """RTU frames carry no transaction number, so the scan could take an answer to a second master for its own."""
    if (scanned := await _scanned_as(site, link)) and "rtu" in (link.framing, scanned.framing):
        raise ConnectionTakenError(
            f"A running station scans {link.url} in RTU frames, which a second connection would disturb."
        )


@asynccontextmanager
async def beside_the_scan(site: Site, link: Link) -> AsyncIterator[None]:
    """Around an inspection, to tell a device whose one connection is taken from one that is down."""
    await require_free_line(site, link)
    try:
        yield
    except UnavailableError as error:
        if not await _scanned_as(site, link):
            raise
        raise ConnectionTakenError(
            f"The device answers the running station, but seems to take no second connection. {error}"
        ) from error
