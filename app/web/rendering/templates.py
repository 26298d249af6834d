"""Templates to HTML, with what every page needs: the kit in the reader's units, the actor and the shell's links."""

import hashlib
from collections.abc import Mapping
from functools import cache, lru_cache, partial
from importlib import metadata
from typing import Any

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import FileSystemLoader
from markupsafe import Markup

from app.assets import STATIC, TEMPLATES
from app.operations.commands.actors import RIGHTS, Role
from app.station.measures.display import Display
from app.station.unit import Unit
from app.web.auth.access import csrf_token
from app.web.auth.cookies import read_cookie
from app.web.rendering import formats, navigation
from app.web.rendering.compiled_templates import CompiledTemplates
from app.web.rendering.contributions import Asset, contributed
from app.web.rendering.page import Page, station_url, subject_url, unit_url
from app.web.rendering.quick_jinja import QuickEnvironment, remembering


def render(request: Request, template: str, status_code: int = 200, **context: Any) -> HTMLResponse:
    """A whole page whose content stands still. Its top bar is live all the same."""
    page = Page(request)
    theme = request.cookies.get("theme")
    values: dict[str, Any] = {"theme": theme if theme in ("light", "dark") else "system"}
    if getattr(request.state, "actor", None) is None or template == "error.html":
        values |= {"request": request, "actor": None, "ui": kit(None)}  # the path may name nothing that exists
    else:
        values |= page_values(page) | {
            "navigation": partial(navigation.main_links, page),
            "assets": [asset.path for asset in contributed(page, Asset)],
            "version": page_version(page),
            "units": page.system,
            "units_cookie": page.units_cookie,
            "csrf_token": csrf_token(request),
        }
    values["simulated"] = getattr(request.app.state, "simulator", None) is not None
    return HTMLResponse(_environment.get_template(template).render(values | context), status_code)


def fragment(template: str, values: Mapping[str, Any]) -> Markup:
    """A template with these values alone."""
    return Markup(_environment.get_template(template).render(values))


def page_values(page: Page) -> dict[str, Any]:
    """What a template of a signed-in page is given unasked; `station` and `unit` where the path names them."""
    values: dict[str, Any] = {"request": page.request, "actor": page.actor, "page": page, "display": None}
    parameters = page.request.path_params
    if "station" in parameters:
        values |= {"station": page.station, "display": page.display}
        if "unit" in parameters:
            values["unit"] = page.unit(Unit)
    return values | {"ui": kit(values["display"], page.actor.role)}


def page_version(page: Page) -> str:
    """Changes when an open page can no longer be patched and must be loaded again."""
    parts = (_release(), page.actor.name, page.actor.role, page.system, read_cookie(page.request, "session"))
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


@lru_cache(maxsize=256)
def kit(display: Display | None, role: Role = Role.VIEWER) -> Any:
    """The macros of kit.html, for these units and this role."""

    def denied(right: str | None) -> str:
        if right is None or right in RIGHTS[role]:
            return ""
        roles = [other for other in Role if right in RIGHTS[other]]
        return f"This needs the role {' or '.join(roles)}; yours is {role}."

    macros: Any = _environment.get_template("kit.html").make_module({"display": display, "denied": denied})
    for name in ("icon", "chip", "switch"):
        setattr(macros, name, remembering(getattr(macros, name)))
    macros.state = remembering(macros.state, lambda snapshot: (snapshot.stale, snapshot.state, snapshot.cause))
    macros.watchdog = remembering(macros.watchdog, lambda dog: (dog.state, dog.idle, dog.cause) if dog else None)
    return macros


def _static_url(path: str) -> str:
    return f"/static/{path}?v={_release()}"


@cache
def _release() -> str:
    """A checksum of all that a browser may have kept from an earlier release."""
    digest = hashlib.sha256()
    for path in sorted([*STATIC.rglob("*"), *TEMPLATES.rglob("*")]):
        if path.is_file():
            digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


_environment = QuickEnvironment(
    loader=FileSystemLoader(TEMPLATES), autoescape=True, trim_blocks=True, lstrip_blocks=True, auto_reload=False
)
_environment.bytecode_cache = CompiledTemplates()
_environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
_environment.globals.update(
    static=_static_url,
    plotly_url=f"/static/plotly.min.js?v={metadata.version('plotly')}",
    kit=kit,
    station_url=station_url,
    unit_url=unit_url,
    subject_url=subject_url,
    station_tabs=navigation.station_tabs,
    unit_tabs=navigation.unit_tabs,
    sibling_units=navigation.sibling_units,
    number=formats.number,
    unloaders=formats.unloaders,
    typed=formats.typed,
    share=formats.share,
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
