"""Scripts and styles, all from this server: control rooms are offline."""

import hashlib
import mimetypes
from functools import cache
from pathlib import PurePath

from starlette.responses import Response
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

from app.assets import STATIC, TEMPLATES

# Windows takes these from its registry, where other programs leave wrong ones; under `nosniff` that stops every script.
mimetypes.add_type("text/javascript", ".js")
mimetypes.add_type("text/css", ".css")

_KEPT_FOR_GOOD = "public, max-age=31536000, immutable"


class VersionedFiles(StaticFiles):
    """A file under this release's folder is kept for good. Any other is checked by ETag on each use."""

    async def get_response(self, path: str, scope: Scope) -> Response:
        parts, version = PurePath(path).parts, None
        if len(parts) > 2 and parts[0] == "release":
            version, path = parts[1], str(PurePath(*parts[2:]))
        response = await super().get_response(path, scope)
        response.headers["Cache-Control"] = _KEPT_FOR_GOOD if version == release() else "no-cache"
        return response


def static_url(path: str) -> str:
    """The release is a folder and not a query, so that the modules and fonts which a file names are kept as well."""
    return f"/static/release/{release()}/{path}"


@cache
def release() -> str:
    """A checksum of all that a browser may have kept from an earlier release."""
    digest = hashlib.sha256()
    for path in sorted([*STATIC.rglob("*"), *TEMPLATES.rglob("*")]):
        if path.is_file():
            digest.update(path.read_bytes())
    return digest.hexdigest()[:12]
