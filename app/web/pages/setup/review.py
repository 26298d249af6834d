"""The set-up's review: what a draft would change, and putting it in force."""

from itertools import count, takewhile
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse
from pydantic import TypeAdapter, ValidationError

from app.errors import ForbiddenError, InputError, RefusedError
from app.operations.commands.execution import Reason
from app.operations.machine_setup.renumbering import ADVICE, renumbered_units
from app.operations.setup.applying import (
    apply_draft,
    catch_up,
    merge_with_version_in_force,
    review_draft,
    text_to_apply,
)
from app.web.figures.map_curves import map_as_read
from app.web.pages.setup.frame import CurrentSetup, Setup

router = APIRouter()


@router.get("/setup/{draft}/review")
async def review_page(setup: CurrentSetup) -> Response:
    site, actor, draft, checked = setup.site, setup.actor, setup.draft, setup.checked
    values: dict[str, Any] = {"review": None, "merge": None}
    if checked.running and checked.is_behind:
        values["merge"] = await merge_with_version_in_force(site, actor, draft)
    elif not checked.problems and draft.is_changed and (checked.running or not draft.station):
        values["review"] = await review_draft(site, actor, draft)
        values["writes_are_turned_off"] = text_to_apply(draft) != draft.text
        if checked.running and checked.station:
            values |= {"renumbered": renumbered_units(checked.running, checked.station), "advice": ADVICE}
    return setup.render("review", "setup/review.html", map_figure=map_as_read, **values)


@router.post("/setup/{draft}/review")
async def apply_or_catch_up(setup: CurrentSetup) -> Response:
    try:
        if setup.revision != setup.draft.revision:
            raise RefusedError(f"{setup.draft.by} has changed the draft since you reviewed it. Review it again.")
        return RedirectResponse(await (_catch_up(setup) if "seen" in setup.form else _apply(setup)), 303)
    except (InputError, RefusedError, ForbiddenError) as refusal:
        return await review_page(await setup.refused(refusal))


async def _apply(setup: Setup) -> str:
    try:
        reason = TypeAdapter(Reason).validate_python(setup.typed("reason"))
    except ValidationError:
        raise InputError("Give a reason of up to 500 characters. It is kept with the version.") from None
    await apply_draft(setup.site, setup.actor, setup.draft, reason)
    goes_on = setup.draft.station is None and setup.file.get(("links",))
    return setup.url("comparison" if goes_on else "review")


async def _catch_up(setup: Setup) -> str:
    if setup.draft.station is None:
        raise RefusedError("A new station has no version in force.")
    choices = takewhile(bool, (setup.typed(f"clash.{index}") for index in count()))
    await catch_up(setup.site, setup.actor, setup.draft, setup.typed("seen"), [each == "mine" for each in choices])
    return setup.url("review")
