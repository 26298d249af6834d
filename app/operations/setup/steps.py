"""The steps of the set-up: which mistakes are each one's to show, and when each is done."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from app.operations.setup.checking import Checked
from app.station.schema.problems import Problem

State = Literal["done", "to do", "mistakes", "not needed"]

_UNIT = r'units\.(?:[\w-]+|".*")'


def _always(_: Checked) -> bool:
    return True


@dataclass(frozen=True)
class Step:
    key: str
    """The last part of its address."""
    label: str
    is_filled: Callable[[Checked], bool]
    keys: str = ""
    """A pattern for the keys that it edits."""
    is_needed: Callable[[Checked], bool] = _always

    def problems(self, checked: Checked) -> list[Problem]:
        return [problem for problem in checked.problems if step_of(problem) is self]

    def state(self, checked: Checked) -> State:
        problems = self.problems(checked)
        if not all(map(is_missing_key, problems)):
            return "mistakes"
        if not problems and not self.is_needed(checked):
            return "not needed"
        return "done" if self.is_filled(checked) and not problems else "to do"


def is_missing_key(problem: Problem) -> bool:
    """What is only still to be given is no mistake in a draft."""
    return problem.message.startswith("This key is missing")


def _units(checked: Checked) -> list[dict[str, Any]]:
    units = checked.data.get("units")
    return [unit for unit in units.values() if isinstance(unit, dict)] if isinstance(units, dict) else []


def _reciprocating(checked: Checked) -> list[dict[str, Any]]:
    return [unit for unit in _units(checked) if str(unit.get("type")).strip().lower() == "reciprocating"]


def _has_load_steps(checked: Checked) -> bool:
    return bool(_units(checked)) and all("steps" in unit for unit in _reciprocating(checked))


def _has_tags(checked: Checked) -> bool:
    if _units(checked):
        return all(unit.get("tags") for unit in _units(checked))
    return checked.station is not None and any(checked.station.tag_maps().values())


def _is_applied(checked: Checked) -> bool:
    return checked.draft.station is not None and not checked.draft.is_changed


def _writes(checked: Checked) -> bool:
    if checked.running is None:
        return False
    written = {each.link for each in checked.running.tag_maps().values() if any(tag.output for tag in each.values())}
    allowed = {link.id for link in checked.running.links.values() if link.write}
    return bool(allowed) and written - {None} <= allowed


SITE = Step(
    "site",
    "Site and gas",
    lambda checked: "gas" in checked.data,
    "id|name|display_units|timezone|atmospheric_pressure|base_pressure|base_temperature|gas",
)
REVIEW = Step("review", "Review and apply", _is_applied)
STEPS = (
    SITE,
    Step("machines", "Machines", lambda checked: bool(_units(checked)) or "network" in checked.data, "units"),
    Step(
        "load-steps",
        "Load steps",
        _has_load_steps,
        rf"{_UNIT}\.steps",
        lambda checked: not _units(checked) or bool(_reciprocating(checked)),
    ),
    Step("link", "PLC link", lambda checked: bool(checked.data.get("links")), "links"),
    Step("tags", "Tags", _has_tags, rf"{_UNIT}\.tags"),
    REVIEW,
    Step("comparison", "Compare with measured power", lambda checked: bool(checked.draft.notes.get("comparison"))),
    Step("writes", "Enable writes", _writes),
)
# No step on the way: it is for whatever has no form.
TEXT = Step("text", "Text and tables", _always, rf"{_UNIT}\.(?:signals|trip_codes)")


def step_of(problem: Problem) -> Step:
    """The one whose keys say most about where the mistake is."""
    matches = (
        (match.end(), step)
        for step in (*STEPS, TEXT)
        if step.keys and (match := re.match(rf"(?:{step.keys})(?=$|[.\[])", problem.key))
    )
    return max(matches, key=lambda each: each[0], default=(0, TEXT))[1]


def next_step(checked: Checked, after: Step | None = None) -> Step | None:
    """The one after this that is needed. With none given, the first that is not done."""
    if after is None:
        return next((step for step in STEPS if step.state(checked) in ("to do", "mistakes")), None)
    later = STEPS[STEPS.index(after) + 1 :] if after in STEPS else (REVIEW,)
    return next((step for step in later if step.is_needed(checked)), None)


def previous_step(checked: Checked, before: Step) -> Step | None:
    earlier = STEPS[: STEPS.index(before)] if before in STEPS else ()
    return next((step for step in reversed(earlier) if step.is_needed(checked)), None)
