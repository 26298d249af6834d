"""The links of the top bar and of the tabs, as this role may follow them."""

from collections.abc import Iterable
from typing import NamedTuple
from urllib.parse import unquote

from app.station.unit import Unit
from app.web.rendering.contributions import NavEntry, StationTab, UnitTab, contributed
from app.web.rendering.page import Page, station_url, unit_url


class NavLink(NamedTuple):
    label: str
    url: str
    current: bool


def main_links(page: Page, place: str) -> list[NavLink]:
    entries = [
        (entry.label, entry.path)
        for entry in contributed(page, NavEntry)
        if entry.place == place and page.may(entry.right) and (page.is_demo or not entry.demo_only)
    ]
    return _marked(entries, "/" if page.path.startswith("/stations/") else page.path)


def station_tabs(page: Page) -> list[NavLink]:
    station = page.station
    tabs = [tab for tab in contributed(page, StationTab) if page.may(tab.right) and tab.when(station)]
    return _marked([(tab.label, station_url(station.id) + tab.path) for tab in tabs], page.path)


def unit_tabs(page: Page) -> list[NavLink]:
    unit = page.unit(Unit)
    tabs = [
        (tab.label, unit_url(page.station.id, unit.id) + tab.path)
        for tab in contributed(page, UnitTab)
        if tab.unit_type in (None, unit.type) and page.may(tab.right) and tab.when(unit)
    ]
    return _marked(tabs, page.path)


def sibling_units(page: Page) -> list[NavLink]:
    station, here = page.station, page.unit(Unit)
    return [NavLink(unit.id, unit_url(station.id, unit.id), unit is here) for unit in station.units.values()]


def _marked(links: Iterable[tuple[str, str]], path: str) -> list[NavLink]:
    """The current link is the longest one that the path lies under."""
    links = list(links)
    current = max((url for _, url in links if f"{path}/".startswith(f"{unquote(url)}/")), key=len, default=None)
    return [NavLink(label, url, url == current) for label, url in links]
