"""What a PLC holds at the tags of a table just now, raw and scaled, and what looks wrong. Nothing is written."""

from collections.abc import Collection
from pathlib import Path

from pydantic import BaseModel

from app.links.addressed import whole_nodes
from app.operations.commissioning.link_inspection import inspecting
from app.operations.commissioning.printable import printable
from app.operations.commissioning.tag_check import tag_row
from app.operations.commissioning.tag_findings import MappedTag, doubts, fault
from app.operations.live.labels import sentence, sentences
from app.operations.wiring.other_machines import tags_of_other_machines
from app.station.links.link import Link
from app.station.links.tag_address import address_of
from app.station.recip.unit import ReciprocatingUnit
from app.station.unit import Unit

_SHOWN_STEPS = 3


class LiveTag(BaseModel):
    raw: str
    value: str
    fault: str
    """Why a scan could not use it."""
    doubt: str
    alternatives: dict[str, str]
    """On Modbus, for a value that looks wrong: what it would be in another byte order or one register along."""


async def live_tags(unit: Unit, link: Link, data_dir: Path, unit_ids: Collection[str]) -> dict[str, LiveTag]:
    """By role, with the findings of the tag check. `unit_ids` are those of the whole station."""
    tags = {role: tag for role, tag in unit.tags.items() if tag.nodes}
    async with inspecting(link, data_dir, [], keep=True) as plc:
        infos = await plc.tags(list(dict.fromkeys(whole_nodes([node for tag in tags.values() for node in tag.nodes]))))
    recip = unit if isinstance(unit, ReciprocatingUnit) else None
    found, foreign = {}, tags_of_other_machines(unit, unit_ids)
    for role, tag in tags.items():
        mapped = [MappedTag(role, tag, each, infos[each.node], recip) for each in map(address_of, tag.nodes)]
        rows = [tag_row(each, link, "", False) for each in mapped[:_SHOWN_STEPS]]
        faults = (f"{each.address}: {cause}" if len(mapped) > 1 else cause for each in mapped if (cause := fault(each)))
        cause = printable(next(faults, ""))
        doubt = sentences(dict.fromkeys(filter(None, [foreign.get(role), *doubts(mapped[0])])))
        more = ["…"] * (len(mapped) > _SHOWN_STEPS)
        found[role] = LiveTag(
            raw=", ".join([*(row.raw for row in rows if row.raw), *more]),
            value=", ".join([*(row.value for row in rows if row.value), *more]),
            fault=cause if len(mapped) > 1 else sentence(cause),
            doubt=doubt,
            alternatives=rows[0].alternatives if (cause or doubt) and not tag.output else {},
        )
    return found
