"""The REST API's manual, drawn on the server from the OpenAPI document. It needs no other host and no sign-in."""

import asyncio
import re

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse
from markupsafe import Markup, escape

from app.web.auth.access import Public
from app.web.rendering.templates import render
from app.web.routing.reference import Reference

router = APIRouter()


@router.get("/docs")
async def api_docs(_: Public, request: Request) -> HTMLResponse:
    reference = await asyncio.to_thread(lambda: Reference(request.app.openapi()))
    return render(request, "api_docs.html", reference=reference, prose=_prose)


def _prose(text: str) -> Markup:
    """Descriptions are Markdown, of which only `code` is used."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text)))
