"""A restore neither starts a station that has been retired, nor stops one that runs."""

from sqlmodel import Session

from app.store import station_files as stored
from app.store.station_files import EntryRow, VersionRow


class KeptStations:
    """Read before the tables are replaced, and applied after, in the same transaction."""

    def __init__(self, session: Session) -> None:
        self._entries = [row.model_dump() for row in stored.entries(session).values()]
        newest = (stored.newest(session, entry["station"]) for entry in self._entries)
        self._in_force = [(row.model_dump(), stored.tables_of(session, row)) for row in newest if row]

    def carry_over(self, session: Session) -> None:
        for entry in self._entries:
            session.merge(EntryRow(**entry))
        for version, tables in self._in_force:
            if stored.newest(session, version["station"]) is None:  # it is younger than the backup
                session.add(VersionRow(**version))
                stored.keep_tables(session, version["station"], version["tables"] or {}, tables)
