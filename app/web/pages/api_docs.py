"""The REST API's manual: Swagger UI over the OpenAPI document. It needs no other host and no sign-in."""

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from app.web.auth.access import Public
from app.web.rendering.templates import render

router = APIRouter()


@router.get("/docs")
async def api_docs(_: Public, request: Request) -> HTMLResponse:
    return render(request, "api_docs.html")
