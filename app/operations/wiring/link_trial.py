"""What "Test connection" finds: whether the PLC answers, and what is needed next. Nothing is written."""

import asyncio
from pathlib import Path

from pydantic import BaseModel

from app.errors import CrossheadError
from app.links.freshness import STILL_LIMIT_S
from app.links.inspection import Inspector
from app.links.parts import part_of
from app.operations.commissioning.certificates import Certificate, PlcCertificate, certificates
from app.operations.commissioning.link_inspection import inspecting
from app.operations.commissioning.printable import printable
from app.operations.commissioning.tag_check import stands_still
from app.operations.live.labels import sentence
from app.operations.wiring.suggestions import Suggestion, suggest_tags
from app.station.links.link import Link
from app.station.links.protocols import PROTOCOLS
from app.station.links.tag_address import address_of
from app.station.links.tag_keys import TagRole


class LinkTrial(BaseModel):
    cause: str = ""
    """Why the PLC could not be reached; empty if it was."""
    warnings: list[str] = []
    namespaces: list[str] = []
    untrusted: PlcCertificate | None = None
    own: Certificate | None = None
    """Crosshead's, on a link that uses it."""
    heartbeat_fault: str = ""
    heartbeats: list[Suggestion] = []
    """For a link without one."""


async def try_link(link: Link, data_dir: Path) -> LinkTrial:
    trial = LinkTrial()
    try:
        async with inspecting(link, data_dir, trial.warnings) as plc:
            trial.namespaces = [printable(uri) for uri in plc.namespaces]
            await _look(plc, link, trial)
    except CrossheadError as error:
        trial.cause = sentence(str(error).removeprefix(f"Link {link.id}: "))
        if trial.cause.lower().startswith(link.url.lower()):
            trial.cause = link.url + trial.cause[len(link.url) :]
    if link.security != "none":
        found = await asyncio.to_thread(certificates, data_dir)
        trial.own = None if link.certificate else found.own
        # A link that pins a file is mended by replacing that file.
        refused = (each for each in found.plcs if not each.trusted and not link.server_certificate)
        trial.untrusted = next((each for each in refused if each.thumbprint in trial.cause), None)
    return trial


async def _look(plc: Inspector, link: Link, trial: LinkTrial) -> None:
    if link.heartbeat:
        address = address_of(link.heartbeat)
        infos = await plc.tags([address.node])
        if (sample := part_of(infos[address.node].sample, address)).value is None:
            trial.heartbeat_fault = sentence(printable(sample.cause))
        elif await stands_still(plc, address, infos):
            trial.heartbeat_fault = (
                f"It stood still for {STILL_LIMIT_S:g} s: the CPU is in STOP, or its program does not advance it."
            )
    elif PROTOCOLS[link.scheme].has_types:
        try:
            trial.heartbeats = (await suggest_tags(plc, {"heartbeat": TagRole()}))[0].get("heartbeat", [])
        except CrossheadError as error:
            trial.warnings.append(printable(str(error)))
    else:
        # A gateway takes the connection whether or not the device behind it answers.
        await plc.tags(["7001" if link.enron else "40001"])
