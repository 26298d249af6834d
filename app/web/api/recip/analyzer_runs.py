"""Analyzer runs of a reciprocating unit. A lock opens one; these routes read it and give it results."""

from typing import Annotated

from fastapi import APIRouter, File, Form, Path, Query, UploadFile
from pydantic import BaseModel, ConfigDict, Field

from app.operations.commands.execution import Reason
from app.operations.live.snapshots import unit_subject
from app.operations.recip.analyzer.run_commands import RunNumbers, RunView, UnitRuns
from app.operations.recip.analyzer.runs import Measurement, Run
from app.operations.recip.model_choice import ModelChoice
from app.web.api.recip.holds import CurrentRecip
from app.web.auth.access import Analyst, Viewer
from app.web.routing.dependencies import CurrentSite, CurrentStation
from app.web.routing.fields import Body, Text

router = APIRouter(prefix="/stations/{station}/units/{unit}/runs", tags=["Analyzer runs"])

RunNumber = Annotated[int, Path(description="Runs count from 1 within their unit.", examples=[1])]


class Paging(BaseModel):
    before: int | None = Field(None, ge=1, lt=2**31, description="Only numbers below this one, for the next page.")
    limit: int = Field(50, ge=1, le=200)


class Entry(Body):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"measurements": [{"power_w": 1.31e6, "mass_flow_kg_s": 17.4}]}]}
    )

    measurements: list[Measurement] = Field(min_length=1, max_length=100)
    reason: Text = Field("", description="A remark for the report and the audit trail.")


class Because(Body):
    model_config = ConfigDict(json_schema_extra={"examples": [{"reason": "Checked against the analyzer's report"}]})

    reason: Reason


@router.get("", summary="List analyzer runs")
async def list_runs(
    actor: Viewer, site: CurrentSite, place: CurrentStation, recip: CurrentRecip, paging: Annotated[Paging, Query()]
) -> list[Run]:
    """Newest first. An open run's recording is at most a few seconds old."""
    return await UnitRuns(site.database, place, recip, actor).latest(paging.limit, paging.before)


@router.get("/{run}", summary="Read an analyzer run")
async def read_run(
    actor: Viewer, site: CurrentSite, place: CurrentStation, recip: CurrentRecip, run: RunNumber
) -> RunView:
    """With the untuned model's power and flow at its mean conditions, for the unit and for each end."""
    return await UnitRuns(site.database, place, recip, actor).view(run)


@router.put("/{run}/results", summary="Enter a run's results")
async def enter_results(
    actor: Analyst, site: CurrentSite, place: CurrentStation, recip: CurrentRecip, run: RunNumber, entry: Entry
) -> RunView:
    """Replaces any that it had. Refused (409) for a void run, and (422) for an unknown end or a number that cannot
    be meant."""
    runs = UnitRuns(site.database, place, recip, actor)
    await runs.enter(run, entry.measurements, "typed", entry.reason)
    return await runs.view(run)


@router.post("/results", summary="Upload results from CSV or xlsx")
async def upload_results(
    actor: Analyst,
    site: CurrentSite,
    place: CurrentStation,
    recip: CurrentRecip,
    file: Annotated[UploadFile, File(description="Columns such as `end`, `power (hp)` and `flow (MMSCFD)`.")],
    run: Annotated[int | None, Form(ge=1, description="Without it, the file needs a column `run`.")] = None,
    reason: Annotated[Text, Form()] = "",
) -> RunNumbers:
    """A row is for the whole unit, or for the end that it names. A wrong row is named (422), and then nothing is
    stored."""
    return await UnitRuns(site.database, place, recip, actor).upload(await file.read(), _name(file), run, reason)


@router.post("/survey", summary="Import an earlier survey from CSV or xlsx", status_code=201)
async def import_survey(
    actor: Analyst,
    site: CurrentSite,
    place: CurrentStation,
    recip: CurrentRecip,
    file: Annotated[UploadFile, File(description="Results, with each run's `step`, pressures, temperature and speed.")],
    ignore_unknown: Annotated[bool, Form(description="Ignore columns that are not understood.")] = False,
    reason: Annotated[Text, Form()] = "",
) -> RunNumbers:
    """Adds complete runs to the model and tuning set in use. It needs no lock, and the unit need not run. A wrong
    row or an unknown column is named (422), a run that is already stored is refused (409), and then nothing is
    stored."""
    choice = (await site.decisions.current(place.id)).get(unit_subject(recip.id), ModelChoice)
    runs = UnitRuns(site.database, place, recip, actor)
    return await runs.import_survey(await file.read(), _name(file), choice, reason, ignore_unknown=ignore_unknown)


def _name(file: UploadFile) -> str:
    return "".join(filter(str.isprintable, file.filename or ""))[-100:] or "The file"


@router.post("/{run}/discard", summary="Discard a run")
async def discard_run(
    actor: Analyst, site: CurrentSite, place: CurrentStation, recip: CurrentRecip, run: RunNumber, why: Because
) -> RunView:
    """Marks it void, so that no later tuning uses it. It stays on record, and its lock is not released."""
    runs = UnitRuns(site.database, place, recip, actor)
    await runs.discard(run, why.reason)
    return await runs.view(run)
