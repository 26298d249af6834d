"""Store what scans find (a lock that broke, a run that is void) without ever making a scan wait for the database."""

import asyncio
import logging
from collections import deque

from app.errors import UnavailableError
from app.operations.commands.execution import Transaction
from app.operations.runtime.outages import OutageLog
from app.operations.scan.loop import Record
from app.store.database import Database

_log = logging.getLogger(__name__)
_MOST_WAITING = 100_000
_RETRY_S = 0.5


class Recorder:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._waiting: deque[tuple[str, Record]] = deque()
        self._added = asyncio.Event()
        self.outage = OutageLog(_log, "Storing records")

    def add(self, station: str, record: Record) -> None:
        if len(self._waiting) >= _MOST_WAITING:
            _log.error("A record of station %s is dropped: %d wait for the database", station, _MOST_WAITING)
            return
        self._waiting.append((station, record))
        self._added.set()

    async def run(self) -> None:
        while True:
            await self._added.wait()
            self._added.clear()
            while not await self.flush():
                await asyncio.sleep(_RETRY_S)

    async def flush(self) -> bool:
        """Store what waits. False if the database is down."""
        while self._waiting:
            # Taken out first: a cancelled wait does not stop the thread, and must not store the record twice.
            station, record = self._waiting.popleft()
            try:
                await asyncio.to_thread(self._store, station, record)
            except UnavailableError as error:
                self._waiting.appendleft((station, record))
                self.outage.failed(str(error))
                return False
            except Exception:
                _log.exception("A record of station %s could not be stored", station)
            self.outage.recovered()
        return True

    def _store(self, station: str, record: Record) -> None:
        with self._database.writing() as session:
            record(Transaction(session, station))
