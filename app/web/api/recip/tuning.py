"""Tunings of a reciprocating unit, and the switch between its models and tuning sets."""

from typing import Annotated, Self

from fastapi import APIRouter, Path, Query
from pydantic import BaseModel, ConfigDict, Field, StrictInt, model_validator

from app.operations.commands.decisions import Signed
from app.operations.commands.execution import Reason
from app.operations.recip.analyzer.tuning_commands import UnitTunings
from app.operations.recip.analyzer.tunings import MOST_RUNS, Scores, TuningVersion
from app.operations.recip.model_choice import ModelChoice
from app.station.recip.unit import ReciprocatingUnit
from app.web.api.recip.analyzer_runs import Because, Paging
from app.web.api.recip.holds import CurrentRecip
from app.web.auth.access import Analyst, Engineer, Viewer
from app.web.routing.dependencies import CurrentSite, CurrentStation
from app.web.routing.fields import Body, Text

router = APIRouter(prefix="/stations/{station}/units/{unit}", tags=["Tuning"])

Version = Annotated[int, Path(description="Versions count from 1 within their unit.", examples=[1])]


class Slot(Body):
    model: Text | None = Field(None, description="`standard` or an alternate's id. Default: the one in use.")
    tuning_set: Text | None = Field(None, description="`standard` or one of `tuning_sets`. Default: the one in use.")


class FitRequest(Slot):
    model_config = ConfigDict(json_schema_extra={"examples": [{"reason": "After the spring survey"}]})

    runs: Annotated[list[StrictInt], Field(max_length=MOST_RUNS)] | None = Field(
        None, description=f"Default: the latest {MOST_RUNS} that were taken with this model and tuning set."
    )
    reason: Text = ""


class Switch(Slot):
    model_config = ConfigDict(json_schema_extra={"examples": [{"model": "standard", "reason": "Throw 2 is back"}]})

    reason: Reason

    @model_validator(mode="after")
    def _names_something(self) -> Self:
        if not (self.model or self.tuning_set):
            raise ValueError("Give a model, a tuning set or both")
        return self


class Approved(Signed):
    model: str
    tuning_set: str
    version: int


class Models(BaseModel):
    model: str = Field(description="The one in use.", examples=["standard"])
    tuning_set: str = Field(description="The one in use.", examples=["standard"])
    chosen: Signed | None
    models: dict[str, str] = Field(description="Names by id.", examples=[{"standard": "Standard"}])
    tuning_sets: list[str] = Field(examples=[["standard"]])
    approved: list[Approved] = Field(description="At most one tuning for each model and set.")


def _models(unit: ReciprocatingUnit, choice: ModelChoice) -> Models:
    return Models(
        model=choice.model,
        tuning_set=choice.tuning_set,
        chosen=choice.chosen,
        models=unit.model_names,
        tuning_sets=list(unit.tuning_sets),
        approved=[Approved(**dict(each)) for each in choice.approvals],
    )


@router.get("/model", summary="Read the model and tuning set in use")
async def read_model(actor: Viewer, site: CurrentSite, place: CurrentStation, recip: CurrentRecip) -> Models:
    """With those that the station file offers, and the approved tuning of each."""
    return _models(recip, await UnitTunings(site, place, recip, actor).choice())


@router.put("/model", summary="Switch the model or tuning set")
async def switch_model(
    actor: Engineer, site: CurrentSite, place: CurrentStation, recip: CurrentRecip, switch: Switch
) -> Models:
    """The next scan computes with it, and the watchdog does not pause. Another model makes an open run void."""
    tunings = UnitTunings(site, place, recip, actor)
    await tunings.switch(switch.model, switch.tuning_set, switch.reason)
    return _models(recip, await tunings.choice())


@router.get("/tunings", summary="List tuning versions")
async def list_tunings(
    actor: Viewer, site: CurrentSite, place: CurrentStation, recip: CurrentRecip, paging: Annotated[Paging, Query()]
) -> list[TuningVersion]:
    """Newest first, approved or not."""
    return await UnitTunings(site, place, recip, actor).latest(paging.limit, paging.before)


@router.post("/tunings", summary="Fit a tuning", status_code=201)
async def fit_tuning(
    actor: Analyst, site: CurrentSite, place: CurrentStation, recip: CurrentRecip, request: FitRequest
) -> TuningVersion:
    """It changes nothing until an engineer approves it. Refused (409) with fewer than three complete, steady runs
    that have results."""
    tunings = UnitTunings(site, place, recip, actor)
    return await tunings.fit(request.model, request.tuning_set, request.runs, request.reason)


@router.get("/tunings/{version}", summary="Read a tuning version")
async def read_tuning(
    actor: Viewer, site: CurrentSite, place: CurrentStation, recip: CurrentRecip, version: Version
) -> TuningVersion:
    """With its error before and after on each run, left out of the fit in turn."""
    return await UnitTunings(site, place, recip, actor).version(version)


@router.get("/tunings/{version}/comparison", summary="Compare two tuning versions")
async def compare_tunings(
    actor: Viewer,
    site: CurrentSite,
    place: CurrentStation,
    recip: CurrentRecip,
    version: Version,
    against: Annotated[int, Query(ge=0, description="Another version, or 0 for the untuned model.")] = 0,
) -> Scores:
    """`before` is the error of `against`, and `after` that of `version`, on today's usable runs of its model and set.
    A version looks better on the runs that it was fitted to than it will on new ones."""
    return await UnitTunings(site, place, recip, actor).compare(against, version)


@router.post("/tunings/{version}/approve", summary="Approve a tuning")
async def approve_tuning(
    actor: Engineer, site: CurrentSite, place: CurrentStation, recip: CurrentRecip, version: Version, why: Because
) -> Models:
    """It applies whenever its model and set are in use. Refused (409) if the model or one of its runs has changed
    since the fit."""
    tunings = UnitTunings(site, place, recip, actor)
    await tunings.approve(version, why.reason)
    return _models(recip, await tunings.choice())


@router.post("/tunings/{version}/rollback", summary="Roll a tuning back")
async def roll_back_tuning(
    actor: Engineer, site: CurrentSite, place: CurrentStation, recip: CurrentRecip, version: Version, why: Because
) -> Models:
    """Returns to the version that it replaced, or to none. Refused (409) unless it is the approved one."""
    tunings = UnitTunings(site, place, recip, actor)
    await tunings.roll_back(version, why.reason)
    return _models(recip, await tunings.choice())
