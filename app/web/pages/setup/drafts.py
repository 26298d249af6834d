"""The list of drafts, and starting or discarding one."""

from typing import Annotated

from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import RedirectResponse

from app.operations.commands.actors import Right
from app.operations.setup.drafts import Drafts
from app.operations.setup.steps import SITE, TEXT, next_step
from app.web.auth.access import Engineer
from app.web.pages.setup.frame import CurrentSetup
from app.web.rendering.contributions import NavEntry
from app.web.rendering.templates import render
from app.web.routing.dependencies import CurrentSite

router = APIRouter()
contributions = [NavEntry("Set-up", "/setup", Right.ENGINEER, "menu", order=59)]


@router.get("/setup")
async def drafts_page(request: Request, actor: Engineer, site: CurrentSite) -> Response:
    drafts = await Drafts(site, actor).listed()
    shown = [draft for draft in drafts if draft.is_changed or draft.notes.get("added")]
    return render(request, "setup/drafts.html", drafts=shown)


@router.post("/setup")
async def start_draft(
    actor: Engineer, site: CurrentSite, station: Annotated[str, Form(max_length=64)] = ""
) -> Response:
    draft = await Drafts(site, actor).start(station or None)
    return RedirectResponse(f"/setup/{draft.id}/{SITE.key}", 303)


@router.get("/setup/{draft}")
async def resume_draft(setup: CurrentSetup) -> Response:
    step = TEXT if setup.file.syntax_error else next_step(setup.checked) or SITE
    return RedirectResponse(setup.url(step.key), 303)


@router.post("/setup/{draft}/discard")
async def discard_draft(setup: CurrentSetup) -> Response:
    await setup.drafts.discard(setup.draft.id, setup.revision)
    return RedirectResponse("/setup", 303)
