"""A station's network, solved, and changes tried on a copy of it."""

from fastapi import APIRouter

from app.operations.network.state import NetworkState
from app.operations.network.view import layout, network_state, present, what_if
from app.operations.network.what_if import Changes, WhatIf
from app.web.auth.access import Viewer
from app.web.routing.dependencies import CurrentSite, CurrentStation

router = APIRouter(prefix="/stations/{station}/network", tags=["Network"])


@router.get("", summary="Read the solved network")
async def read_network(_: Viewer, site: CurrentSite, place: CurrentStation) -> NetworkState:
    """Live where a selector measures it; otherwise computed from the station file. Where there is no solution, or
    the selector has no good inputs, the tables are empty and `cause` says why."""
    return await network_state(site, place, await present(site, place))


@router.get("/layout", summary="Read where each node is drawn")
async def read_layout(_: Viewer, site: CurrentSite, place: CurrentStation) -> dict[str, tuple[float, float]]:
    """x and y by node, with y upwards: the station file's, or automatic ones."""
    return await layout(site, place)


@router.post("/what-if", summary="Try changes on a copy of the network")
async def try_on_a_copy(_: Viewer, site: CurrentSite, place: CurrentStation, changes: Changes) -> WhatIf:
    """Nothing is stored, and nothing reaches a PLC. The copy starts from the live state where there is one. A demand
    that cannot be carried is an answer too: `after.cause` says so, and `after.starved` names the node."""
    return await what_if(site, await present(site, place), changes)
