"""A part of a step's page, which the page fetches by itself."""

from typing import Any

from fastapi.responses import HTMLResponse

from app.web.pages.setup.frame import Setup
from app.web.rendering.templates import fragment, kit


def part(setup: Setup, template: str, **values: Any) -> HTMLResponse:
    common = {"ui": kit(setup.display, setup.actor.role), "display": setup.display}
    return HTMLResponse(fragment(template, common | values))
