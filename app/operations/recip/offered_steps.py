"""Which steps the PLC may choose from. A lock or a toggle only narrows the choice among safe steps."""

import math
from collections.abc import Container, Sequence
from typing import Literal, NamedTuple

from app.engines.recip import LoadTable, StepResult
from app.engines.recip.compact import CompactTable
from app.errors import NoSolutionError
from app.operations.live.labels import sentences

Availability = Literal["available", "offered_again", "disabled", "locked_out", "unsafe", "unsolved"]


class StepLoad(NamedTuple):
    """As much of a `StepResult` as the choice of steps needs."""

    step: int
    safe: bool
    overloaded: bool
    power_w: float | None


def step_loads(table: CompactTable) -> list[StepLoad]:
    steps = enumerate(zip(table.verdicts, table.power_w.tolist(), strict=True), 1)
    return [
        StepLoad(number, verdict.safe, verdict.overloaded, None if math.isnan(power_w) else power_w)
        for number, (verdict, power_w) in steps
    ]


def usable(step: StepResult | StepLoad) -> bool:
    return step.safe and not step.overloaded


def require_answer(table: LoadTable, current: int | None) -> None:
    """Raises NoSolutionError where a -1 for a step that is merely unsolved would move the unit or trip it.

    That is so for the step it is on, and for any step when no solved one is usable. Elsewhere the -1 only keeps the
    PLC among the steps that are known.
    """
    if cause := table.no_answer:
        raise NoSolutionError(cause)
    if current and not (step := table.steps[current - 1]).solved:
        raise NoSolutionError(
            f"The model cannot work out step {current}, which the unit is on. {sentences(step.reasons)}"
        )


def is_offered(availability: str) -> bool:
    """Whether the PLC gets the step's load. An overloaded step's load is sent too: the PLC applies its own limit."""
    return availability in ("available", "offered_again")


def offer(
    steps: Sequence[StepResult | StepLoad], disabled: Container[int], locked: int | None, too_heavy_w: float = math.inf
) -> list[Availability]:
    """Each step's availability. `locked` must be a usable step: a lock on any other has already broken.

    `too_heavy_w` is the predicted load of a step that the meter shows to be overloaded, whatever the table says.
    """
    toggles_yield = not any(
        usable(step) and step.step not in disabled and (step.power_w or 0.0) < too_heavy_w for step in steps
    )

    def availability(step: StepResult | StepLoad) -> Availability:
        if not step.safe:
            return "unsolved" if step.power_w is None else "unsafe"
        if locked is not None:
            return "available" if step.step == locked else "disabled" if step.step in disabled else "locked_out"
        if step.step in disabled:
            return "offered_again" if toggles_yield else "disabled"
        return "available"

    return [availability(step) for step in steps]


def neighbours(
    steps: Sequence[StepResult | StepLoad], availability: Sequence[Availability], current: int
) -> tuple[int | None, int | None]:
    """The usable steps next above and next below the current one, by load: curves cross, so not by number."""
    load_w = steps[current - 1].power_w
    if load_w is None:
        return None, None
    choices = [
        (step.power_w, step.step)
        for step, offered in zip(steps, availability, strict=True)
        if usable(step) and is_offered(offered) and step.power_w is not None
    ]
    above = min((choice for choice in choices if choice[0] > load_w), default=(None, None))
    below = max((choice for choice in choices if choice[0] < load_w), default=(None, None))
    return above[1], below[1]
