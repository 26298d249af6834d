"""Changes tried on a copy of a network. Nothing here is stored or reaches a PLC."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, StrictBool

from app.engines.facility import Mode
from app.engines.network import PipeNetwork
from app.engines.selector import Machine, Rules
from app.engines.selector.advice import HouseNow, Situation, advise
from app.engines.selector.anti_cycling import RunRecord
from app.engines.selector.selection import describe, listed
from app.engines.selector.supply import islands_of
from app.errors import NoSolutionError, NotFoundError
from app.operations.network.state import NetworkState, solved_state
from app.station.measures.display import Display
from app.station.schema.problems import suggest

_SHARP_EDGED_HOLE = 0.61

_Id = Annotated[str, Field(max_length=64)]


class Changes(BaseModel):
    model_config = ConfigDict(
        extra="forbid", json_schema_extra={"examples": [{"valves_open": {"V1": False}, "demands_kg_s": {"shaft1": 12}}]}
    )

    valves_open: dict[_Id, StrictBool] = {}
    closed_pipes: list[_Id] = []
    demands_kg_s: dict[_Id, Annotated[float, Field(ge=-1e5, le=1e5, strict=True)]] = {}
    pressures_pa: dict[_Id, Annotated[float, Field(ge=1e3, le=1e8, strict=True)]] = {}
    leak_diameters_m: dict[_Id, Annotated[float, Field(ge=0, le=10, strict=True)]] = Field(
        default={}, description="A sharp-edged hole at a node."
    )
    modes: dict[_Id, Mode] = Field(default={}, description="Of compressors and regulators.")
    setpoints_si: dict[_Id, Annotated[float, Field(ge=0, le=1e10, strict=True)]] = Field(
        default={}, description="In the SI unit of the facility's mode."
    )
    unavailable: list[_Id] = Field(default=[], description="Machines that the selector must do without.")

    def applied_to(self, network: PipeNetwork) -> PipeNetwork:
        copy = network.changed(
            demands_kg_s=self.demands_kg_s,
            pressures_pa=self.pressures_pa,
            leak_areas_m2={node: _SHARP_EDGED_HOLE * math.pi / 4 * d**2 for node, d in self.leak_diameters_m.items()},
            valves_open=self.valves_open,
            modes=self.modes,
            setpoints_si=self.setpoints_si,
        )
        closed = set(self.closed_pipes)
        for name in closed - copy.pipes.keys():
            raise NotFoundError(f"The network has no pipe {name!r}. {suggest(name, copy.pipes)}")
        if closed:
            open_pipes = {name: pipe for name, pipe in copy.pipes.items() if name not in closed}
            copy = replace(copy, nodes=dict(copy.nodes), pipes=open_pipes)
        copy.check()
        return copy


@dataclass(frozen=True, kw_only=True)
class SelectorSetup:
    """What the selector works with, apart from the network."""

    houses: Mapping[str, HouseNow]
    machines: Mapping[str, Machine]
    required_pa: Mapping[str, float]
    rules: Rules
    display: Display


class HouseAnswer(BaseModel):
    setpoint_pa: float
    mass_flow_kg_s: float
    lineup: list[str] = Field(description="The last one trims.")
    power_w: float | None
    blow_off_kg_s: float
    shortfall_kg_s: float
    reasons: list[str]


class WhatIf(BaseModel):
    before: NetworkState
    after: NetworkState = Field(description="With the sources' pressures left as they are. Always computed.")
    houses: dict[str, HouseAnswer] = Field(
        default={}, description="What the selector would settle on, with every available machine free to start."
    )
    houses_note: str = ""


def try_changes(network: PipeNetwork, changes: Changes, selecting: SelectorSetup | None) -> WhatIf:
    machines = selecting.machines if selecting else {}
    for name in set(changes.unavailable) - machines.keys():
        raise NotFoundError(
            f"The selector has no machine {name!r}. {suggest(name, machines) if machines else ''}".strip()
        )
    copy = changes.applied_to(network)
    result = WhatIf(before=solved_state(network), after=solved_state(copy))
    if selecting:
        try:
            result.houses, short = _settle(copy, selecting, changes.unavailable)
            result.houses_note = f"No allowed house pressure serves {listed(short)}." if short else ""
        except NoSolutionError as error:
            result.houses_note = f"Even at the highest pressure: {error}"
    return result


def _settle(
    network: PipeNetwork, selecting: SelectorSetup, unavailable: list[str]
) -> tuple[dict[str, HouseAnswer], tuple[str, ...]]:
    show = partial(selecting.display.text, "mass_flow")
    situation = Situation(
        network=network,
        islands=islands_of(network, list(selecting.houses)),
        houses={
            name: replace(house, machines=tuple(each for each in house.machines if each.id not in unavailable))
            for name, house in selecting.houses.items()
        },
        demands_kg_s=[(0.0, {})],
        required_pa=selecting.required_pa,
        records=dict.fromkeys(selecting.machines, RunRecord()),
        rules=selecting.rules,
    )
    # Once for the pressures, and again for the machines' curves at those pressures.
    first = advise(situation, show, at_once=True).houses
    houses = {name: replace(house, pressure_pa=first[name].setpoint_pa) for name, house in situation.houses.items()}
    advice = advise(replace(situation, houses=houses), show, at_once=True)
    answers = {
        name: HouseAnswer(
            setpoint_pa=house.setpoint_pa,
            mass_flow_kg_s=house.flow_kg_s,
            lineup=list(house.plan.lineup),
            power_w=house.selection.power_w,
            blow_off_kg_s=house.selection.blow_off_kg_s,
            shortfall_kg_s=house.selection.shortfall_kg_s,
            reasons=describe(house.selection, show),
        )
        for name, house in advice.houses.items()
    }
    return answers, advice.out_of_reach
