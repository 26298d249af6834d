"""A station's file: its versions, uploads, their review, and rolling back."""

from typing import Annotated

from fastapi import APIRouter, File, Path, Query, UploadFile
from fastapi.responses import PlainTextResponse, Response
from pydantic import ConfigDict, Field

from app.errors import InputError
from app.operations.commands.execution import Reason
from app.operations.commissioning.files import Draft, ReviewedDraft, StationFiles, Version
from app.operations.commissioning.review import Review
from app.operations.commissioning.uploads import MOST_TABLES_BYTES, MOST_UPLOAD_BYTES
from app.web.api.recip.analyzer_runs import Paging
from app.web.auth.access import Engineer
from app.web.routing.dependencies import CurrentSite, CurrentStation
from app.web.routing.fields import Body

router = APIRouter(prefix="/stations/{station}/file", tags=["Station file"])

MOST_BODY_BYTES = MOST_UPLOAD_BYTES + MOST_TABLES_BYTES + 100_000

TableUploads = Annotated[
    list[UploadFile] | None,
    File(description="Maps and tables, up to 20 MB in all, each under the name or the path that the file gives it."),
]
VersionNumber = Annotated[int, Path(description="Versions count from 1 within their station.", examples=[1])]
AsSaved = Annotated[bool, Query(description="With the Windows line ends and byte-order mark that it came with.")]
UploadNumber = Annotated[int, Path(description="Uploads count from 1 within their station.", examples=[1])]


class FileChange(Body):
    model_config = ConfigDict(json_schema_extra={"examples": [{"reason": "New clearances after the overhaul"}]})

    reason: Reason
    replaces: int | None = Field(
        None, ge=1, description="`replaces` of the review. Refused (409) if another version is in force by now."
    )


class _Zip(Response):
    media_type = "application/zip"


async def read_tables(uploads: list[UploadFile] | None) -> dict[str, bytes]:
    tables = {upload.filename or "": await upload.read() for upload in uploads or ()}
    if len(tables) < len(uploads or ()):
        raise InputError("Two tables have the same name. Send a ZIP archive that has them in their folders.")
    return tables


def _download_archive(content: bytes, name: str) -> _Zip:
    return _Zip(content, headers={"Content-Disposition": f'attachment; filename="{name}.zip"'})


async def _download(files: StationFiles, version: int | None, as_saved: bool, name: str) -> PlainTextResponse:
    content = await files.file(version) if as_saved else await files.text(version)
    return PlainTextResponse(content, headers={"Content-Disposition": f'attachment; filename="{name}.toml"'})


@router.get("", summary="Download the station file in force", response_class=PlainTextResponse)
async def download_station_file(
    actor: Engineer, site: CurrentSite, place: CurrentStation, as_saved: AsSaved = False
) -> PlainTextResponse:
    """As UTF-8 text. Start a change from this: the file on disk may be older."""
    return await _download(StationFiles(site, place, actor), None, as_saved, place.id)


@router.get("/archive", summary="Download the station file in force with its tables", response_class=_Zip)
async def download_station_archive(actor: Engineer, site: CurrentSite, place: CurrentStation) -> _Zip:
    """A ZIP archive. Unpacked, it is ready for `crosshead check`; as it is, it can be uploaded."""
    return _download_archive(await StationFiles(site, place, actor).archive(), place.id)


@router.get("/versions", summary="List the versions of the station file")
async def list_file_versions(
    actor: Engineer, site: CurrentSite, place: CurrentStation, paging: Annotated[Paging, Query()]
) -> list[Version]:
    """Newest first. The newest is in force."""
    return await StationFiles(site, place, actor).versions(paging.limit, paging.before)


@router.get("/versions/{version}", summary="Download a version", response_class=PlainTextResponse)
async def download_file_version(
    actor: Engineer, site: CurrentSite, place: CurrentStation, version: VersionNumber, as_saved: AsSaved = False
) -> PlainTextResponse:
    """As UTF-8 text."""
    return await _download(StationFiles(site, place, actor), version, as_saved, f"{place.id}-{version}")


@router.get("/versions/{version}/archive", summary="Download a version with its tables", response_class=_Zip)
async def download_version_archive(
    actor: Engineer, site: CurrentSite, place: CurrentStation, version: VersionNumber
) -> _Zip:
    """A ZIP archive."""
    return _download_archive(await StationFiles(site, place, actor).archive(version), f"{place.id}-{version}")


@router.get("/versions/{version}/review", summary="Review a roll-back")
async def review_file_version(
    actor: Engineer, site: CurrentSite, place: CurrentStation, version: VersionNumber
) -> Review:
    """What would differ if this version came back now."""
    return await StationFiles(site, place, actor).review_version(version)


@router.post("/versions/{version}/restore", summary="Roll back to a version")
async def restore_file_version(
    actor: Engineer, site: CurrentSite, place: CurrentStation, version: VersionNumber, change: FileChange
) -> Version:
    """Its text and tables become a new version. Only an admin may bring back other links or written tags (403)."""
    return await StationFiles(site, place, actor).roll_back(version, change.reason, change.replaces)


@router.get("/uploads", summary="List uploaded station files")
async def list_file_uploads(actor: Engineer, site: CurrentSite, place: CurrentStation) -> list[Draft]:
    """Newest first. The latest ten are kept."""
    return await StationFiles(site, place, actor).drafts()


@router.post("/uploads", summary="Upload a station file for review", status_code=201, max_body_size=MOST_BODY_BYTES)
async def upload_station_file(
    actor: Engineer,
    site: CurrentSite,
    place: CurrentStation,
    file: Annotated[
        UploadFile | None,
        File(description="The whole station file, up to 4 MB, or a ZIP archive of it and its tables."),
    ] = None,
    tables: TableUploads = None,
) -> ReviewedDraft:
    """Nothing changes until it is applied. A file with mistakes is kept too, and `problems` lists them all; only one
    that is not text is refused (422). What is not sent, the file or a table, stays as it is in force."""
    files, named = StationFiles(site, place, actor), await read_tables(tables)
    if file is not None:
        return await files.upload(await file.read(), file.filename or "", named)
    if not named:
        raise InputError("Send a station file as `file`, its maps and tables as `tables`, or both.")
    return await files.upload(None, ", ".join(named), named)


@router.get("/uploads/{upload}", summary="Review an upload")
async def review_file_upload(
    actor: Engineer, site: CurrentSite, place: CurrentStation, upload: UploadNumber
) -> ReviewedDraft:
    """Against the version in force and the readings of this moment."""
    return await StationFiles(site, place, actor).review_draft(upload)


@router.post("/uploads/{upload}/apply", summary="Apply an upload")
async def apply_file_upload(
    actor: Engineer, site: CurrentSite, place: CurrentStation, upload: UploadNumber, change: FileChange
) -> Version:
    """The station's links reconnect and its scans go on with the new file. Refused for a file with mistakes (422),
    for a change in `needs_admin` by anybody else (403), and if the version in force has changed since the upload and
    `replaces` does not name the new one (409)."""
    return await StationFiles(site, place, actor).apply(upload, change.reason, change.replaces)
