"""A draft as the station reader finds it."""

import asyncio
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from app.errors import InputError
from app.operations.commissioning.new_station import parse_new_station, why_taken
from app.operations.commissioning.upload_rules import secrets_near, upload_problems
from app.operations.runtime.site import Site
from app.operations.setup.drafts import Draft
from app.operations.setup.station_text import StationText
from app.station import Station, StationError, parse_station
from app.station.schema.problems import KeyPath, Problem
from app.store import station_files


@dataclass(frozen=True)
class Checked:
    draft: Draft
    file: StationText
    problems: tuple[Problem, ...]
    station: Station | None
    """What could be read: a unit or a link that has a mistake is absent. None if the text is not TOML."""
    running: Station | None = None
    """The station that the draft edits."""
    in_force: int | None = None
    """The number of its version."""
    text_in_force: str = ""

    @cached_property
    def file_in_force(self) -> StationText:
        return StationText(self.text_in_force)

    @property
    def data(self) -> dict[str, Any]:
        return self.file.data

    @property
    def is_behind(self) -> bool:
        """Whether a version has come into force that the draft does not have."""
        return self.in_force != self.draft.base

    def under(self, path: KeyPath) -> list[Problem]:
        return [problem for problem in self.problems if problem.is_under(path)]


async def check(site: Site, draft: Draft) -> Checked:
    return await asyncio.to_thread(read_draft, site, draft)


def read_draft(site: Site, draft: Draft) -> Checked:
    """Under the rules for uploads, which hold when it is applied. Blocks."""
    file, running = StationText(draft.text), site.stations.get(draft.station or "")
    station: Station | None = None
    problems: list[Problem] = []
    try:
        station = _parse_change(site, running, draft) if running else parse_new_station(site, draft.text, draft.tables)
    except StationError as error:
        station, problems = error.partial, list(error.problems)
    except InputError as error:
        problems = [Problem("", str(error))]
    if file.get(("gas",)) == {}:  # a form leaves the heading, for the sake of its comments
        problems = [Problem("gas", "This key is missing.") if each.key == "gas" else each for each in problems]
    with site.database.reading() as session:
        if draft.station is not None:
            newest = station_files.newest(session, draft.station)
            number, text = (newest.number, newest.text) if newest else (None, "")
            return Checked(draft, file, tuple(problems), station, running, number, text)
        if station and "id" not in file.data:
            problems.insert(0, Problem("id", 'This key is missing. Add it, in the form id = "north".'))
        elif station and (why := why_taken(site, session, str(file.data["id"]))):
            problems.insert(0, Problem("id", why))
    return Checked(draft, file, tuple(problems), station)


def _parse_change(site: Site, running: Station, draft: Draft) -> Station:
    private = secrets_near(site, running.path)
    station = parse_station(draft.text, running.path, confined=True, hidden=private, tables=draft.tables)
    if problems := list(upload_problems(running, station, private)):
        raise StationError("The draft", problems, station)
    return station
