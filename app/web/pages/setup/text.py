"""A draft as text, with each mistake at its line, and its tables."""

import asyncio
import posixpath
from urllib.parse import quote

from fastapi import APIRouter, Response
from starlette.datastructures import UploadFile

from app.errors import InputError, NotFoundError
from app.operations.commissioning.files import StationFiles
from app.operations.commissioning.uploads import MOST_TABLES_BYTES, MOST_UPLOAD_BYTES, read_upload
from app.operations.setup.drafts import Edit
from app.operations.setup.error_lines import problems_at_lines
from app.web.pages.setup.frame import CurrentSetup

router = APIRouter()

_MOST_BODY_BYTES = MOST_TABLES_BYTES + MOST_UPLOAD_BYTES
_MOST_SHOWN = 200


@router.get("/setup/{draft}/text")
async def text_page(setup: CurrentSetup) -> Response:
    found = await asyncio.to_thread(problems_at_lines, setup.checked)
    setup.shows(list(setup.checked.problems))
    return setup.render("text", "setup/text.html", count=len(found), found=found[:_MOST_SHOWN])


@router.post("/setup/{draft}/text", max_body_size=2 * MOST_UPLOAD_BYTES)
async def save_text(setup: CurrentSetup) -> Response:
    def change(edit: Edit) -> None:
        if "text" in setup.form:
            edit.file.text = setup.typed("text").replace("\r\n", "\n")

    return await setup.save(change, text_page)


@router.get("/setup/{draft}/tables")
async def download_table(setup: CurrentSetup, path: str = "") -> Response:
    """Without a path, the text."""
    if path and path not in setup.draft.tables:
        raise NotFoundError("The draft has no such table.")
    name = posixpath.basename(path) or f"{setup.draft.station or 'station'}.toml"
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}"}
    content = setup.draft.tables[path] if path else setup.draft.text.encode()
    if not path and (station := setup.checked.running):
        content = await StationFiles(setup.site, station, setup.actor).file(text=setup.draft.text)
    return Response(content, media_type="application/octet-stream", headers=headers)


@router.post("/setup/{draft}/tables", max_body_size=_MOST_BODY_BYTES)
async def change_tables(setup: CurrentSetup) -> Response:
    uploads = [each for each in setup.form.getlist("file") if isinstance(each, UploadFile) and each.filename]
    files = {str(each.filename): await each.read() for each in uploads}
    path = setup.typed("path").strip()

    def change(edit: Edit) -> None:
        if removed := setup.typed("remove"):
            edit.tables.pop(removed, None)
        elif not files or (path and len(files) > 1):
            raise InputError("Choose one file for this path." if path else "Choose a file to upload.")
        elif path:
            edit.put_table(path, *files.values())
        else:
            _take_upload(edit, files)

    return await setup.save(change, text_page, setup.url("text"))


def _take_upload(edit: Edit, files: dict[str, bytes]) -> None:
    """A station file, or an archive with one, replaces the text."""
    wholes = [name for name in files if name.lower().endswith((".toml", ".zip"))]
    if len(wholes) > 1:
        raise InputError("Choose one station file or archive at a time.")
    content, name = (files.pop(wholes[0]), wholes[0][-100:]) if wholes else (edit.file.text, "The text")
    upload = read_upload(content, name, files)
    edit.file.text = upload.text
    for path, table in upload.tables.items():
        edit.put_table(path, table)
