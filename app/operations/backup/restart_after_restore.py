"""Start all scans afresh after a restore, so that no loop goes on from what the database no longer holds."""

import asyncio
import copy
import logging
from contextlib import suppress

from sqlmodel import select

from app.errors import UnavailableError
from app.operations.runtime.site import Site
from app.store.restores import LastRestore

_LOOK_EVERY_S = 1.0


async def follow_restores(site: Site) -> None:
    seen = None
    while True:
        with suppress(UnavailableError):
            mark = await asyncio.to_thread(_mark, site)
            if seen is not None and mark != seen:
                logging.getLogger(__name__).warning("The database was restored from a backup. Scans start afresh")
                await asyncio.to_thread(site.decisions.refresh)
                # A worker restarts a station that is no longer the same object.
                site.stations = {name: copy.copy(station) for name, station in site.stations.items()}
            seen = mark
        await asyncio.sleep(_LOOK_EVERY_S)


def _mark(site: Site) -> str:
    with site.database.reading() as session:
        return session.exec(select(LastRestore.id)).first() or ""
