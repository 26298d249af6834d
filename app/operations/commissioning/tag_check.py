"""Test each mapped tag against its PLC: that it exists, its type, its access and its value. Nothing is written."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field

from app.errors import InputError, UnavailableError
from app.links.inspection import TagInfo
from app.operations.commissioning.link_inspection import access_of, inspecting, type_of, value_of
from app.operations.commissioning.printable import printable
from app.operations.live.labels import sentence
from app.operations.scan.delivery import UNAVAILABLE
from app.operations.scan.readings import implausible
from app.station import Station
from app.station.links.link import Link
from app.station.links.tags import Tag
from app.station.recip.unit import ReciprocatingUnit

Verdict = Literal["ok", "warning", "failed"]


class TagCheck(BaseModel):
    key: str = Field(examples=["units.U1.tags.suction_pressure"])
    node: str = Field(examples=['s="U1"."Ps"'])
    output: bool
    type: str = Field(examples=["Float"])
    access: str = Field(examples=["read"])
    value: str = Field(description="As the PLC holds it, with the unit that the file gives.", examples=["300 psig"])
    verdict: Verdict = Field(description="`warning` for an output that will fail once the link has `write = true`.")
    cause: str


class LinkCheck(BaseModel):
    link: str = Field(examples=["plc"])
    passed: bool
    cause: str = Field(description="Why the PLC could not be asked; empty if it was.")
    warnings: list[str]
    tags: list[TagCheck]


async def check_link(station: Station, link: Link, data_dir: Path) -> LinkCheck:
    recips = {f"units.{unit.id}.tags": unit for unit in station.units_of(ReciprocatingUnit).values()}
    mapped = [
        (key, tag, node)
        for key, tags in station.tag_maps().items()
        if tags.link == link.id
        for tag in tags.values()
        for node in tag.nodes
    ]
    spares = {_next_register(tag): f"{key}.{tag.role}" for key, tag, _ in mapped if len(tag.nodes) > 1}
    warnings: list[str] = []
    try:
        async with inspecting(link, data_dir, warnings) as plc:
            infos = await plc.tags({node for _, _, node in mapped} | spares.keys())
    except UnavailableError as error:
        return LinkCheck(link=link.id, passed=False, cause=str(error), warnings=warnings, tags=[])
    warnings += [
        f"the PLC also has {node}, which {key} does not reach. Check that the file lists every step, or that the PLC "
        "ignores the rest: a register left at 0 reads as a step that draws no power"
        for node, key in spares.items()
        if infos[node].exists and all(node != other for _, _, other in mapped)
    ]
    checks = [_check(key, tag, infos[node], link, recips.get(key)) for key, tag, node in mapped]
    passed = all(each.verdict != "failed" for each in checks)
    return LinkCheck(link=link.id, passed=passed, cause="", warnings=warnings, tags=checks)


def _next_register(tag: Tag) -> str:
    """The node of the step after the last. The first two differ only where the file says `{step}`."""
    step = str(len(tag.nodes) + 1)
    return "".join(one if one == two else step for one, two in zip(*tag.nodes[:2], strict=True))


def _check(key: str, tag: Tag, info: TagInfo, link: Link, unit: ReciprocatingUnit | None) -> TagCheck:
    cause = printable((_output_fault if tag.output else _input_fault)(tag, info, unit)).rstrip(".")
    value = value_of(info)
    return TagCheck(
        key=f"{key}.{tag.role}",
        node=info.sample.node,
        output=tag.output,
        type=type_of(info),
        access=access_of(info),
        value=value and f"{value} {tag.unit}".strip(),
        verdict="ok" if not cause else "warning" if tag.output and not link.write else "failed",
        cause=sentence(cause),
    )


def _input_fault(tag: Tag, info: TagInfo, unit: ReciprocatingUnit | None) -> str:
    value = info.sample.value
    if value is None:
        return info.sample.cause
    if not info.readable:
        return "the PLC does not let this user read the tag"
    if isinstance(value, tuple):
        return "the tag is an array, where one number is needed"
    if tag.unit and info.is_boolean:
        return f"the tag is a Boolean, which cannot hold a value in {tag.unit}"
    # A PLC reports step 0 while its unit stands.
    if unit and tag.role == "current_step" and value not in range(len(unit.compressor.steps) + 1):
        return f"the PLC reports step {value:g}, but the unit has steps 1 to {len(unit.compressor.steps)}"
    return implausible(tag, value)


def _output_fault(tag: Tag, info: TagInfo, unit: ReciprocatingUnit | None) -> str:
    """The values that a scan may send are encoded as it would encode them, and thrown away."""
    trials = [1.0]
    if unit and tag.role in ("step_loads", "step_flows"):
        trials.append(UNAVAILABLE)
        if tag.role == "step_loads" and (rated_w := unit.compressor.rated_power_w):
            trials.append(tag.from_si(rated_w))
    try:
        for trial in trials:
            info.check_value([trial] * len(unit.compressor.steps) if unit and tag.is_array else trial)
    except InputError as error:
        return str(error)
    if tag.unit and info.is_boolean:
        return f"the tag is a Boolean, which cannot hold a value in {tag.unit}"
    if not info.writable:
        return "the PLC does not let this user write the tag"
    if tag.role == "watchdog" and not info.readable:
        return "the PLC does not let this user read the tag, so a second writer would go unnoticed"
    return ""
