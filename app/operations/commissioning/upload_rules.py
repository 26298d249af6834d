"""What an uploaded station file may not do, and what only an admin may let it do."""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from app.operations.commissioning.in_force import path_here
from app.operations.runtime.site import Site
from app.station import Station
from app.station.links.link import Link
from app.station.links.tags import UNSCALED, Tag
from app.station.schema.problems import Problem
from app.station.schema.syntax import parse_toml
from app.station.tables.named import table_key
from app.store import station_files as stored
from app.store.database import SQLITE_FILE

PASSWORD_PREFIX = "PLC_"
_KEYS = {"scan_s": "scan"}


def private_paths(stations: Iterable[Station], data_dir: Path, folder: Path) -> list[Path]:
    """Secrets that may lie in a station's folder, as the data folder does by default."""
    data_dir = data_dir.resolve()
    paths = [data_dir]
    if folder.resolve().is_relative_to(data_dir):
        paths = [data_dir / name for name in ("pki", "redis", *(SQLITE_FILE + end for end in ("", "-wal", "-shm")))]
    links = [link for station in stations for link in station.links.values()]
    return paths + [path for link in links for path in (link.password_file, link.private_key) if path]


def secrets_near(site: Site, file: Path) -> list[Path]:
    """`private_paths`, and the secrets of the stations that do not run here, such as the retired. Blocks."""
    paths = private_paths(site.stations.values(), site.data_dir, file.parent)
    with site.database.reading() as session:
        for name, entry in stored.entries(session).items():
            if name not in site.stations and (version := stored.newest(session, name)):
                folder = path_here(site, name, entry).parent
                for link in parse_toml(version.text).get("links", {}).values():
                    named = filter(None, map(link.get, ("password_file", "private_key")))
                    paths += [(folder / table_key(each)).resolve() for each in named]
    return paths


def upload_problems(old: Station | None, new: Station, private: Sequence[Path]) -> Iterator[Problem]:
    """A link sends its password to its address, so not even an admin may make just any secret a password."""
    if old and new.id != old.id:
        yield Problem("id", f'This file is for station {new.id}, not {old.id}. If it is meant, write id = "{old.id}".')
    links = old.links.values() if old else ()
    variables, files = {link.password_env for link in links}, {link.password_file for link in links}
    for link in new.links.values():
        variable, file = link.password_env, link.password_file
        if variable and variable not in variables and not variable.startswith(PASSWORD_PREFIX):
            mend = f"Use one whose name starts with {PASSWORD_PREFIX}, or change the file on the server's disk."
            yield Problem(f"links.{link.id}.password_env", f"An upload may not name this variable. {mend}")
        if file and file not in files and any(map(file.is_relative_to, private)):
            yield Problem(f"links.{link.id}.password_file", "This file holds other secrets. Give the link its own.")


def admin_changes(old: Station | None, new: Station) -> list[str]:
    """Each change to a link, or to what is written through one, as a sentence."""
    links = old.links if old else {}
    changes = [f"Link {name} is removed." for name in links if name not in new.links]
    for name, link in new.links.items():
        changes += _link_changes(links[name], link) if name in links else [_added(link)]
    before, after = _written(old) if old else {}, _written(new)
    for key in before | after:
        # A register that is no longer written keeps its last value under a live watchdog, so that counts too.
        if key not in after:
            changes.append(f"{key} is no longer written to {_place(*before[key])}.")
        elif key not in before:
            changes.append(f"{key} is written to {_place(*after[key])}.")
        elif _address(*before[key]) != _address(*after[key]):
            changes.append(f"{key} is written to {_place(*after[key])}, in place of {_place(*before[key])}.")
    return changes


def _added(link: Link) -> str:
    secret = link.password_env or link.password_file
    user = f", as {link.username}" + (f" with the password in {secret}" if secret else "") if link.username else ""
    return f"Link {link.id} to {link.url} is added, with security {link.security}{user}."


def _link_changes(old: Link, new: Link) -> Iterator[str]:
    for field in dataclasses.fields(Link):
        before, after = getattr(old, field.name), getattr(new, field.name)
        if before != after:
            key = _KEYS.get(field.name, field.name)
            yield f"links.{new.id}.{key} changes from {_shown(before)} to {_shown(after)}."


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "nothing" if value is None else f"{value:g} s" if isinstance(value, float) else str(value)


def _written(station: Station) -> dict[str, tuple[str, Tag]]:
    return {
        f"{key}.{role}": (tags.link, tag)
        for key, tags in station.tag_maps().items()
        if tags.link and station.links[tags.link].write
        for role, tag in tags.items()
        if tag.output
    }


def _address(link: str, tag: Tag) -> tuple[object, ...]:
    return link, tag.nodes, tag.is_array, tag.unit, tag.scaling


def _place(link: str, tag: Tag) -> str:
    nodes = tag.nodes[0] if len(tag.nodes) == 1 else f"{tag.nodes[0]} … {tag.nodes[-1]}"
    scaling = "" if tag.scaling == UNSCALED else f" ({tag.scaling})"
    return f"{nodes}{f' in {tag.unit}' if tag.unit else ''}{scaling} on link {link}"
