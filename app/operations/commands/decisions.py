"""People's standing decisions (toggles, locks, setpoints), read from SQL and kept in memory."""

import asyncio
import logging
import threading
from collections.abc import Mapping
from datetime import datetime
from typing import Any, ClassVar, Self, TypeVar, cast

from pydantic import BaseModel, ConfigDict

from app.errors import UnavailableError
from app.operations.runtime.outages import OutageLog
from app.store import decisions as stored
from app.store.database import Database

_PATIENCE_S = 1.0


class Decision(BaseModel):
    """One stored document. Every field needs a default: that is what "nobody has decided yet" reads as.

    `kind` and the field names are a stored format; add fields, never rename them.
    """

    model_config = ConfigDict(frozen=True)
    kind: ClassVar[str]
    moves_plant: ClassVar[bool] = False
    """It starts, stops or loads machines, so a restore keeps the present one in place of the backup's."""

    def restored(self, now: datetime) -> Self:
        """As it may come back from a backup, which can be weeks old."""
        return self


class Signed(BaseModel):
    """Who decided, when and why."""

    model_config = ConfigDict(frozen=True)

    by: str
    at: datetime
    reason: str


D = TypeVar("D", bound=Decision)


class Decisions:
    """A station's decisions at one revision."""

    def __init__(self, revision: int = 0, documents: Mapping[tuple[str, str], Any] | None = None) -> None:
        self.revision = revision
        self._documents = documents or {}
        self._parsed: dict[tuple[str, str], Decision] = {}

    def get(self, subject: str, model: type[D]) -> D:
        key = (subject, model.kind)
        if key not in self._parsed:
            self._parsed[key] = model.model_validate(self._documents.get(key, {}))
        return cast(D, self._parsed[key])


class DecisionCache:
    """The last decisions read. They stay right while the database is down, because no command succeeds then."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._stations: dict[str, Decisions] | None = None
        self._refreshing = threading.Lock()
        self.outage = OutageLog(logging.getLogger(__name__), "Reading decisions")

    def known(self, station: str) -> Decisions | None:
        """None until the database has been read once."""
        return None if self._stations is None else self._stations.get(station) or Decisions()

    async def current(self, station: str) -> Decisions:
        """Up to date if the database answers, so that whoever gave a command reads its effect."""
        try:
            async with asyncio.timeout(_PATIENCE_S):
                await asyncio.to_thread(self.refresh)
        except TimeoutError:
            self.outage.failed("The database does not answer.")
        decisions = self.known(station)
        if decisions is None:
            raise UnavailableError(self.outage.cause or "The database has not been read yet.")
        return decisions

    def refresh(self) -> None:
        """Read again each station whose revision moved. Blocks."""
        # During an outage one thread waits on the database; the rest go on with what is known.
        if not self._refreshing.acquire(timeout=0 if self.outage.cause else _PATIENCE_S):
            return
        try:
            stations = dict(self._stations or {})
            with self._database.reading() as session:
                for station, revision in stored.revisions(session).items():
                    if station not in stations or stations[station].revision != revision:
                        stations[station] = Decisions(revision, stored.documents(session, station))
            self._stations = stations
            self.outage.recovered()
        except UnavailableError as error:
            self.outage.failed(str(error))
        finally:
            self._refreshing.release()
