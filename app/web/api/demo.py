"""The simulated plant's controls. They exist only in `crosshead demo`, and never reach a real PLC."""

from typing import Annotated

from fastapi import APIRouter, Path
from pydantic import BaseModel, ConfigDict, Field, StrictBool

from app.errors import NotFoundError
from app.simulator.panel import Panel
from app.web.auth.access import Viewer
from app.web.routing.dependencies import CurrentSimulator, CurrentStation

router = APIRouter(prefix="/demo", tags=["Demo"])


class Setting(BaseModel):
    model_config = ConfigDict(extra="forbid", json_schema_extra={"examples": [{"value": True}]})

    value: StrictBool | Annotated[float, Field(strict=True, allow_inf_nan=False)] = Field(
        default=True, description="True or false for a switch, a number in SI for a number; a button needs none."
    )


@router.get("", summary="Read the demo panel")
async def demo_panels(actor: Viewer, simulator: CurrentSimulator) -> list[Panel]:
    """Each simulated station's controls, and what its plant and PLC know. 404 outside the demo."""
    return [panel for panel in await simulator.panel() if actor.reaches(panel.station)]


@router.put("/{station}/controls/{key}", summary="Disturb the simulated plant")
async def set_demo_control(
    _: Viewer,
    simulator: CurrentSimulator,
    place: CurrentStation,
    key: Annotated[str, Path(description="A control's key.", examples=["cut_link"])],
    setting: Setting,
) -> Panel:
    """Any role may: the panel stands for weather and wear, not for a person's command. 404 outside the demo."""
    await simulator.act(place.id, key, setting.value)
    for panel in await simulator.panel():
        if panel.station == place.id:
            return panel
    raise NotFoundError(f"Station {place.id} is not simulated.")
