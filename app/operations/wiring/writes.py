"""Letting a running station's link write to its PLC, and stopping it. Each is a new version of the station file."""

from dataclasses import replace
from typing import NamedTuple

from app.errors import RefusedError, UnavailableError
from app.links.addressed import whole_nodes
from app.links.parts import numbers_of, part_of
from app.links.scaling import UNAVAILABLE
from app.operations.commands.actors import Actor, Right
from app.operations.commands.execution import Command, preparing
from app.operations.commissioning.files import StationFiles, Version
from app.operations.commissioning.link_inspection import inspecting, link_of, shown
from app.operations.commissioning.tag_check import LinkCheck, check_link, mapped_tags
from app.operations.recip.offered_steps import is_offered
from app.operations.recip.view import recip_view
from app.operations.runtime.site import Site
from app.operations.setup.station_text import StationText
from app.operations.wiring.other_machines import tags_of_other_machines
from app.operations.wiring.second_connection import ConnectionTakenError, beside_the_scan
from app.station import Station
from app.station.links.link import Link
from app.station.links.tag_address import address_of
from app.station.loading import digest_of
from app.station.recip.unit import ReciprocatingUnit


class StepInPlc(NamedTuple):
    step: int
    computed_w: float | None
    """None for a step that is not offered, and while there is no table."""
    raw: str
    held_w: float | None
    """None for -1, and for a register that cannot be read."""


def written_nodes(station: Station, link: Link) -> dict[str, tuple[str, ...]]:
    """All that the link writes once it may, by the tags' keys."""
    return {key: tag.nodes for key, tag in mapped_tags(station, link).items() if tag.output}


async def check_for_writing(site: Site, station: Station, link: Link) -> tuple[LinkCheck, str]:
    """The tag check as if the link wrote already, and why writes cannot be enabled, or "".

    An input that fails is no reason: the scan writes no table from a bad input. Nor is a Modbus device whose one
    connection the scan has: the check then lists no tags, and a write that the device refuses stops the watchdog.
    """
    if not written_nodes(station, link):
        return LinkCheck(link=link.id, passed=True, cause="", warnings=[], tags=[]), "No output is mapped on this link."
    link = replace(link, write=True)
    try:
        async with beside_the_scan(site, link):
            check = await check_link(station, link, site.data_dir)
            if check.cause:
                raise UnavailableError(check.cause)
    except ConnectionTakenError as taken:
        unchecked = f"The tags could not be checked, so compare them with the PLC's register list. {taken}"
        warnings = list(filter(None, [unchecked, link.unnoticed]))
        return LinkCheck(link=link.id, passed=False, cause="", warnings=warnings, tags=[]), ""
    except UnavailableError as error:
        return LinkCheck(link=link.id, passed=False, cause=str(error), warnings=[], tags=[]), str(error)
    check.warnings[:0] = [
        f"for units.{unit.id}.tags.{role}, {doubt}"
        for unit in station.units.values()
        if unit.tags.link == link.id
        for role, doubt in tags_of_other_machines(unit, station.units).items()
    ]
    failed = next((each for each in check.tags if each.output and each.verdict == "failed"), None)
    return check, f"{failed.key} cannot be written to {failed.node}. {failed.cause}" if failed else ""


async def set_writes(
    site: Site, station: Station, actor: Actor, link_id: str, *, enabled: bool, reason: str, replaces: int | None
) -> Version:
    """`replaces` is the version whose tags the admin was shown. Turning writes off asks nothing of the PLC."""
    link, files = link_of(station, link_id), StationFiles(site, station, actor)
    summary = f"{'Enable' if enabled else 'Turn off'} writes on link {link.id} to {link.url}"
    command = Command(actor, Right.ADMINISTER, "station_file.apply", summary, reason, station.id)
    async with preparing(site.database, command):
        (current,) = await files.versions(1)
        file = StationText(await files.text(current.number))
        if file.get(("links", link.id, "write"), False) == enabled:
            raise RefusedError(f"Writes are {'on' if enabled else 'off'} already.")
        if enabled:
            if replaces not in (None, current.number) or digest_of(file.text) != station.digest:
                raise RefusedError(f"Version {current.number} has come into force meanwhile. Look at its tags first.")
            if refusal := (await check_for_writing(site, station, link))[1]:
                raise RefusedError(refusal)
        file.set(("links", link.id, "write"), enabled)
    return await files.amend(file.text, summary, reason, current.number)


async def tables_in_plc(site: Site, station: Station, link: Link) -> dict[str, list[StepInPlc]]:
    """By unit: the last scan's loads, beside what the PLC holds when it is asked apart from the scan."""
    units = [unit for unit in station.units_of(ReciprocatingUnit).values() if unit.tags.link == link.id]
    if not units:
        return {}
    async with beside_the_scan(site, link), inspecting(link, site.data_dir, [], keep=True) as plc:
        infos = await plc.tags(whole_nodes([node for unit in units for node in unit.tags["step_loads"].nodes]))
    tables = {}
    for unit in units:
        tag, steps, held = unit.tags["step_loads"], (await recip_view(site, station, unit)).steps, list[float | None]()
        for address in map(address_of, tag.nodes):
            value = part_of(infos[address.node].sample, address).value
            held += [None] if value is None else numbers_of(value)
        tables[unit.id] = [
            StepInPlc(
                step.step,
                step.power_w if step.availability != "unknown" and is_offered(step.availability) else None,
                shown(raw),
                None if raw is None or raw == UNAVAILABLE else tag.to_si(raw),
            )
            for step, raw in zip(steps, held + [None] * len(steps), strict=False)
        ]
    return tables
