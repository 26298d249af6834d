"""What every page of the set-up has: its draft, the list of steps, and one way to save a form."""

import re
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field, replace
from typing import Annotated, Any

from fastapi import Depends, Request, Response
from fastapi.responses import RedirectResponse
from starlette.datastructures import FormData

from app.errors import ChangedMeanwhileError, CrossheadError, InputError, NoSolutionError, NotFoundError, RefusedError
from app.operations.commands.actors import Actor
from app.operations.commissioning.uploads import MOST_UPLOAD_BYTES
from app.operations.runtime.site import Site
from app.operations.setup.checking import Checked, check
from app.operations.setup.drafts import Draft, Drafts, Edit
from app.operations.setup.fields import Field
from app.operations.setup.station_text import StationText
from app.operations.setup.steps import STEPS, TEXT, Step, is_missing_key, next_step, previous_step, step_of
from app.station.measures.display import Display
from app.station.measures.quantities import STANDARD_ATMOSPHERE_PA
from app.station.schema.problems import Problem
from app.web.auth.access import Engineer
from app.web.rendering.page import Page
from app.web.rendering.templates import kit, render
from app.web.routing.dependencies import CurrentSite
from app.web.routing.problems import status_of

AUTOSAVE_HEADER = "X-Autosave"
_MOST_FIELDS = 20_000
_STEPS_BY_KEY = {step.key: step for step in (*STEPS, TEXT)}


@dataclass(frozen=True)
class Input:
    """A field as it is drawn."""

    id: str
    text: str
    unit: str
    was: str
    errors: list[str]
    is_missing: bool


@dataclass
class Setup:
    request: Request
    site: Site
    actor: Actor
    checked: Checked
    form: FormData
    refusal: CrossheadError | None = None
    """Why the posted form was not saved."""
    _shown: set[Problem] = field(default_factory=set)

    @property
    def draft(self) -> Draft:
        return self.checked.draft

    @property
    def drafts(self) -> Drafts:
        return Drafts(self.site, self.actor)

    @property
    def file(self) -> StationText:
        """To read. A change goes through `save`."""
        return self.checked.file

    @property
    def display(self) -> Display:
        system, station = Page.of(self.request).system, self.checked.station
        return station.display(system) if station else Display(system or "metric", STANDARD_ATMOSPHERE_PA, 1.0)

    @property
    def revision(self) -> int:
        """The one that the posted form was drawn from. A form without one is taken for out of date."""
        posted = str(self.form.get("revision", ""))
        return int(posted) if re.fullmatch(r"[0-9]{1,9}", posted) else 0

    @property
    def is_autosave(self) -> bool:
        """Whether the form was posted as the person typed, and not by a button."""
        return AUTOSAVE_HEADER in self.request.headers

    def url(self, step: str) -> str:
        return f"/setup/{self.draft.id}/{step}"

    def typed(self, name: str, default: str = "") -> str:
        """What was posted under this name, so that a form which was refused keeps it."""
        value = self.form.get(name)
        return value if isinstance(value, str) else default

    def input(self, of: Field, holder: StationText | None = None, error: str = "") -> Input:
        """`holder` has the value of a field that is no key of the station file, and `error` what is wrong with it."""
        file = holder or self.file
        problems = [] if holder else self.shows(self.checked.under(of.path))
        errors = [error] if error else [each.message for each in problems if not is_missing_key(each)]
        (text, unit), was = of.shown(file, is_wrong=bool(errors)), of.was(file)
        # Or "62 barg", once emptied or mistyped, would come back as 62 psig.
        has_no_unit = of.units and not holder and file.get(of.path) in (None, text)
        if has_no_unit and self.checked.file_in_force.get(of.path):
            unit = of.shown(self.checked.file_in_force)[1]
        if self.refusal and self._is_retyped(of, file):
            theirs = f"{text} {unit}" if text else "nothing"
            errors = [f"Changed meanwhile to {theirs.strip()}."] if self.typed(f"was.{of.name}", was) != was else []
            text, unit = self.typed(of.name), self.typed(f"unit.{of.name}", unit)
        name = re.sub(r"[^A-Za-z0-9_-]+", "-", of.name.replace("+", "plus")).strip("-")
        return Input(f"field-{name}", text, unit, was, errors, not text and any(map(is_missing_key, problems)))

    def shows(self, problems: list[Problem]) -> list[Problem]:
        """For a page that places these itself, so that the frame does not list them again."""
        self._shown.update(problems)
        return problems

    def not_shown(self, step: Step) -> list[Problem]:
        return [problem for problem in step.problems(self.checked) if problem not in self._shown]

    def to_do(self) -> list[str]:
        return [step.key for step in STEPS if step.state(self.checked) == "to do"]

    def render(self, step: str, template: str, **values: Any) -> Response:
        current, display = _STEPS_BY_KEY[step], self.display
        frame = {
            "setup": self,
            "draft": self.draft,
            "checked": self.checked,
            "step": current,
            "steps": STEPS,
            "text_step": TEXT,
            "step_of": step_of,
            "is_missing_key": is_missing_key,
            "before": previous_step(self.checked, current),
            "after": next_step(self.checked, current),
            "is_conflict": isinstance(self.refusal, ChangedMeanwhileError),
            "display": display,
            "ui": kit(display, self.actor.role),
        }
        return render(self.request, template, status_of(self.refusal) if self.refusal else 200, **frame | values)

    async def save(
        self,
        change: Callable[[Edit], object],
        show: Callable[["Setup"], Awaitable[Response]],
        then: str | None = None,
        rest: str | None = None,
    ) -> Response:
        """Change the draft and go to `then`, or back to this address. `show` draws the form again if it is refused.

        "Save and continue" leads to the next step, or to `rest` if this step has another machine still to do.
        """
        try:
            draft = await self.drafts.change(self.draft.id, self.revision, change)
        except NotFoundError:
            raise
        except (InputError, RefusedError, NoSolutionError) as refusal:
            return await show(await self.refused(refusal))
        if self.is_autosave:
            return await show(replace(self, checked=await check(self.site, draft), form=FormData()))
        query = self.request.url.query
        here = self.request.scope["path"] + (f"?{query}" if query else "")
        if step := _STEPS_BY_KEY.get(self.typed("continue")):
            checked = await check(self.site, draft)
            onward = None if step.problems(checked) else next_step(checked, step)
            then = (rest or self.url(onward.key)) if onward else then
        return RedirectResponse(then or here, 303)

    async def refused(self, refusal: CrossheadError) -> "Setup":
        """The draft as it is now, to be drawn with the refusal and with what was typed."""
        return replace(self, checked=await check(self.site, await self.drafts.get(self.draft.id)), refusal=refusal)

    def _is_retyped(self, of: Field, file: StationText) -> bool:
        try:
            return of.changed_to(file, self.form) is not None
        except InputError:
            return True


async def _form(request: Request) -> FormData:
    """Read before the access rule looks for its token in it, since the first reader sets the limits."""
    if request.method != "POST" or request.state.actor is None:
        return FormData()
    return await request.form(max_fields=_MOST_FIELDS, max_part_size=2 * MOST_UPLOAD_BYTES)


async def _setup(
    request: Request, form: Annotated[FormData, Depends(_form)], actor: Engineer, site: CurrentSite, draft: str
) -> Setup:
    return Setup(request, site, actor, await check(site, await Drafts(site, actor).get(draft)), form)


CurrentSetup = Annotated[Setup, Depends(_setup)]
