"""Templates to HTML, with what every page needs: the kit in the reader's units, the actor and the shell's links."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache, partial
from typing import Any

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, FileSystemLoader
from markupsafe import Markup

from app.assets import TEMPLATES
from app.errors import CrossheadError
from app.operations.commands.actors import RIGHTS, Role
from app.operations.trips.commands import cannot_clear
from app.station.measures.display import Display
from app.station.unit import Unit
from app.web.auth.access import csrf_token
from app.web.auth.cookies import read_cookie
from app.web.figures.loading import PLOTLY, preload_headers
from app.web.rendering import formats, navigation
from app.web.rendering.contributions import AlarmSlot, Asset, StationSection, UnitPanel, contributed
from app.web.rendering.page import Page, station_url, subject_url, unit_url, units_cookie
from app.web.rendering.remembered import remembered
from app.web.rendering.static_files import release, static_url


def render(request: Request, template: str, status_code: int = 200, **context: Any) -> HTMLResponse:
    """A whole page for one person, whose content stands still. Its top bar is live all the same."""
    theme = request.cookies.get("theme")
    values: dict[str, Any] = {"request": request, "theme": theme if theme in ("light", "dark") else "system"}
    if getattr(request.state, "actor", None) is None or template == "error.html":
        values |= {"actor": None, "ui": kit(None)}  # the path may name nothing that exists
    else:
        page = Page.of(request)
        values |= page_values(page) | {
            "actor": request.state.actor,
            "navigation": partial(navigation.main_links, page),
            "assets": [asset.path for asset in contributed(page, Asset)],
            "version": page_version(request),
            "units": page.system,
            "units_cookie": units_cookie(request.state.actor),
            "csrf_token": csrf_token(request),
        }
    values["simulated"] = getattr(request.app.state, "simulator", None) is not None
    html = _environment.get_template(template).render(values | context)
    return HTMLResponse(html, status_code, preload_headers(html))


def fragment(template: str, values: Mapping[str, Any]) -> Markup:
    """A template with these values alone."""
    return Markup(_environment.get_template(template).render(values))


async def draw_contributions(page: Page, chosen: Iterable[StationSection | UnitPanel | AlarmSlot]) -> list[Markup]:
    """Each drawn with its own context. One that fails says so in its place and spares the page."""
    drawn = []
    for each in chosen:
        try:
            drawn.append(fragment(each.template, page_values(page) | dict(await each.context(page))))
        except CrossheadError as error:
            drawn.append(page_values(page)["ui"].notice("bad", "Not available.", str(error)))
    return drawn


def page_values(page: Page) -> dict[str, Any]:
    """What a template of a signed-in page is given unasked; `station` and `unit` where the path names them."""
    values: dict[str, Any] = {"page": page, "display": None}
    if "station" in page.path_params:
        values |= {"station": page.station, "display": page.display}
        if "unit" in page.path_params:
            values["unit"] = page.unit(Unit)
    return values | {"ui": kit(values["display"], page.role)}


def page_version(request: Request) -> str:
    """Changes when an open page can no longer be patched and must be loaded again."""
    actor = request.state.actor
    inputs = (release(), actor.name, actor.role, Page.of(request).system, read_cookie(request, "session"))
    return hashlib.sha256(repr(inputs).encode()).hexdigest()[:12]


@lru_cache(maxsize=256)
def kit(display: Display | None, role: Role = Role.VIEWER) -> Any:
    """The macros of kit.html, for these units and this role."""

    def denied(right: str | None) -> str:
        if right is None or right in RIGHTS[role]:
            return ""
        roles = [other for other in Role if right in RIGHTS[other]]
        return f"This needs the role {' or '.join(roles)}; yours is {role}."

    return _environment.get_template("kit.html").make_module({"display": display, "role": role, "denied": denied})


def macros_of(template: str, **values: Any) -> Any:
    """A file of macros that see these values, made once for equal ones.

    The macros at a template's top level and its context refer to each other. With `import ... with context`, that cycle
    would be made anew by each drawing, and hold all of its values until a full collection of garbage.
    """
    key = tuple(
        (name, _Items(value.items()) if isinstance(value, Mapping) else value) for name, value in values.items()
    )
    return _macros(template, key)


class _Items(tuple[tuple[Any, Any], ...]):
    """A mapping as part of a key."""


@lru_cache(maxsize=256)
def _macros(template: str, key: tuple[tuple[str, Any], ...]) -> Any:
    values = {name: dict(value) if isinstance(value, _Items) else value for name, value in key}
    return _environment.get_template(template).make_module(values)


def compile_templates() -> Iterator[str]:
    """One for each step, so that a server can answer in between. Compiling takes far longer than drawing."""
    for name in _environment.list_templates():
        _environment.get_template(name)
        yield name


_environment = Environment(
    loader=FileSystemLoader(TEMPLATES), autoescape=True, trim_blocks=True, lstrip_blocks=True, auto_reload=False
)
_environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
_environment.globals.update(
    static=static_url,
    plotly=PLOTLY,
    kit=kit,
    remembered=remembered,
    macros_of=macros_of,
    cannot_clear=cannot_clear,
    station_url=station_url,
    unit_url=unit_url,
    subject_url=subject_url,
    station_tabs=navigation.station_tabs,
    unit_tabs=navigation.unit_tabs,
    sibling_units=navigation.sibling_units,
    alarm_at=formats.alarm_at,
    number=formats.number,
    unloaders=formats.unloaders,
    typed=formats.typed,
    bar_html=formats.bar_html,
    bar_percent=formats.bar_percent,
    plain_number=formats.plain_number,
    sparkline_paths=formats.sparkline_paths,
)
_environment.filters.update(
    age=formats.age,
    duration=formats.duration,
    exact_id=formats.exact_id,
    sentence=formats.sentence,
    slug=formats.slug,
    utc=formats.utc,
    words=formats.words,
    worst_first=formats.worst_first,
)
