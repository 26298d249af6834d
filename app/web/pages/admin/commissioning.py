"""The pages for commissioning: the stations, each one's file and PLC tags, and the certificates of secure links."""

from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request, Response

from app.errors import InputError, UnavailableError
from app.links.inspection import MOST_NODES
from app.operations.commands.actors import Right
from app.operations.commissioning.browser import browse_link
from app.operations.commissioning.files import StationFiles
from app.operations.commissioning.link_inspection import link_of
from app.operations.commissioning.tag_check import check_link, uses_by_node
from app.web.api.admin.certificates import list_certificates
from app.web.api.admin.links import list_changed_tags
from app.web.api.admin.station_entries import list_station_entries
from app.web.auth.access import Engineer
from app.web.figures.map_curves import map_as_read
from app.web.rendering.contributions import NavEntry, StationTab
from app.web.rendering.page import station_url
from app.web.rendering.templates import render
from app.web.routing.dependencies import CurrentSite, CurrentStation
from app.web.routing.fields import Text

router = APIRouter()
contributions = [
    StationTab("Tags", "/tags", when=lambda station: bool(station.links), right=Right.ENGINEER, order=90),
    StationTab("File", "/file", right=Right.ENGINEER, order=91),
    NavEntry("Manage stations", "/manage-stations", Right.ENGINEER, "menu", order=19),
    NavEntry("Certificates", "/certificates", Right.ENGINEER, "menu", order=60),
]

_VERSIONS_A_PAGE = 20
_TAGS_A_PAGE = 200


@router.get("/manage-stations")
async def manage_stations_page(request: Request, actor: Engineer, site: CurrentSite) -> Response:
    return render(request, "commissioning/stations.html", entries=await list_station_entries(actor, site))


@router.get("/stations/{station}/file")
async def file_page(
    request: Request,
    actor: Engineer,
    site: CurrentSite,
    place: CurrentStation,
    upload: int | None = None,
    version: int | None = None,
    before: Annotated[int | None, Query(ge=1, lt=2**31)] = None,
) -> Response:
    files = StationFiles(site, place, actor)
    values: dict[str, Any] = {"review": None, "upload": upload, "restoring": version if upload is None else None}
    if upload is not None:
        values["review"] = await files.review_draft(upload)
    elif version is not None:
        values["review"] = await files.review_version(version)
    return render(
        request,
        "commissioning/file.html",
        path=f"{station_url(place.id)}/file",
        in_force=(await files.versions(1))[0],
        versions=await files.versions(_VERSIONS_A_PAGE, before),
        waiting=[draft for draft in await files.drafts() if draft.applied_as is None],
        disk_differs=await files.disk_differs(),
        map_figure=map_as_read,
        **values,
    )


@router.get("/stations/{station}/tags")
async def tags_page(
    request: Request,
    actor: Engineer,
    site: CurrentSite,
    place: CurrentStation,
    link: Text | None = None,
    node: Annotated[list[Text], Query(max_length=20)] = [],  # noqa: B006 (FastAPI copies it)
    find: Text | None = None,
    offset: Annotated[int, Query(ge=0, le=MOST_NODES)] = 0,
    check: bool = False,
) -> Response:
    """`node` is given once for each folder on the way down."""
    chosen, path = link_of(place, link), f"{station_url(place.id)}/tags"

    def address(**query: object) -> str:
        given = {key: value for key, value in {"link": chosen.id, **query}.items() if value is not None}
        return f"{path}?{urlencode(given, doseq=True)}"

    listing, cause = None, ""
    checked = await check_link(place, chosen, site.data_dir) if check else None
    if checked is None:
        try:
            start = node[-1] if node else None
            listing = await browse_link(chosen, site.data_dir, start, find, offset=offset, limit=_TAGS_A_PAGE)
        except (UnavailableError, InputError) as error:
            cause = str(error)
    changed = await list_changed_tags(actor, site, place, chosen.id)
    is_full = listing and listing.is_cut and len(listing.entries) == _TAGS_A_PAGE and offset < MOST_NODES
    return render(
        request,
        "commissioning/tags.html",
        link=chosen,
        path=path,
        address=address,
        nodes=node,
        find=find,
        listing=listing,
        next_offset=min(offset + _TAGS_A_PAGE, MOST_NODES) if is_full else None,
        checked=checked,
        changed_tags=changed,
        new_names={each.node: each.now for each in changed},
        accept_path=f"/stations/{place.id}/links/{chosen.id}/changed-tags/accept",
        cause=checked.cause if checked else cause,
        mapped=uses_by_node(place, chosen),
    )


@router.get("/certificates")
async def certificates_page(request: Request, actor: Engineer, site: CurrentSite) -> Response:
    return render(request, "commissioning/certificates.html", found=await list_certificates(actor, site))
