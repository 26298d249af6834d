"""Scripts and styles, all from this server: control rooms are offline."""

import asyncio
import functools
import gzip
import hashlib
import mimetypes
from importlib.resources import files

from fastapi import APIRouter, Request, Response
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

from app.web.auth.access import Public

router = APIRouter()

# Windows takes these from its registry, where other programs leave wrong ones; under `nosniff` that stops every script.
mimetypes.add_type("text/javascript", ".js")
mimetypes.add_type("text/css", ".css")


class VersionedFiles(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers["Cache-Control"] = _cache_control(Request(scope))
        return response


@router.api_route("/static/plotly.min.js", methods=["GET", "HEAD"])
async def plotly_script(_: Public, request: Request) -> Response:
    packed, etag = await asyncio.to_thread(_packed_plotly)
    headers = {"ETag": etag, "Cache-Control": _cache_control(request), "Vary": "Accept-Encoding"}
    if etag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    if "gzip" in request.headers.get("accept-encoding", ""):
        return Response(packed, headers=headers | {"Content-Encoding": "gzip"}, media_type="text/javascript")
    return Response(await asyncio.to_thread(gzip.decompress, packed), headers=headers, media_type="text/javascript")


def _cache_control(request: Request) -> str:
    """An address with `?v=` changes with its file, so is kept for good. Any other is checked by ETag on each use."""
    return "public, max-age=31536000, immutable" if request.query_params.get("v") else "no-cache"


@functools.cache
def _packed_plotly() -> tuple[bytes, str]:
    """Megabytes, so compressed once and not for each request."""
    script = files("plotly").joinpath("package_data/plotly.min.js").read_bytes()
    return gzip.compress(script, 6), f'W/"{hashlib.sha256(script).hexdigest()[:16]}"'
