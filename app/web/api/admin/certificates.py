"""The certificates of secure links: Crosshead's own, and the PLCs' that it trusts or has refused."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Path, Response
from pydantic import ConfigDict

from app.operations.commands.execution import Reason
from app.operations.commissioning.certificates import (
    Certificates,
    PlcCertificate,
    certificates,
    decide,
    own_certificate_der,
)
from app.web.auth.access import Admin, Engineer
from app.web.routing.dependencies import CurrentSite
from app.web.routing.fields import Body

router = APIRouter(prefix="/certificates", tags=["Commissioning"])

_DER = "application/pkix-cert"


class Trust(Body):
    model_config = ConfigDict(json_schema_extra={"examples": [{"trusted": True, "reason": "Compared at the PLC"}]})

    trusted: bool
    reason: Reason


@router.get("", summary="List certificates")
async def list_certificates(actor: Engineer, site: CurrentSite) -> Certificates:
    """A PLC's is listed once a link with security has tried to connect. Somebody who is limited to some stations sees
    those that their links were offered."""
    found = await asyncio.to_thread(certificates, site.data_dir)
    if actor.stations is not None:
        theirs = [station for station in site.stations.values() if actor.reaches(station.id)]
        urls = {link.url for station in theirs for link in station.links.values()}
        found.plcs = [each for each in found.plcs if each.offered_by in urls]
    return found


@router.get(
    "/own",
    summary="Download Crosshead's certificate",
    response_class=Response,
    responses={200: {"content": {_DER: {"schema": {"type": "string", "format": "binary"}}}}},
)
async def download_own_certificate(_: Engineer, site: CurrentSite) -> Response:
    """In DER form, for a PLC's trusted clients. The private key never leaves the data folder."""
    headers = {"Content-Disposition": 'attachment; filename="crosshead.der"'}
    return Response(await asyncio.to_thread(own_certificate_der, site.data_dir), media_type=_DER, headers=headers)


@router.put("/plcs/{fingerprint}", summary="Trust a PLC's certificate, or stop trusting it")
async def decide_trust(
    actor: Admin,
    site: CurrentSite,
    fingerprint: Annotated[str, Path(max_length=100, description="Or the thumbprint.", examples=["3f9a1c0b7d2e4a65"])],
    trust: Trust,
) -> PlcCertificate:
    """Compare its thumbprint with the one that the PLC shows first. Links follow within seconds."""
    return await asyncio.to_thread(
        decide, site.database, site.data_dir, actor, fingerprint, trusted=trust.trusted, reason=trust.reason
    )
