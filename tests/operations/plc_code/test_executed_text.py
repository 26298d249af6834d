"""The generated text itself, parsed by blark and run in 32 bits."""

import copy
import math
import random
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest

from app.engines.plc import FallbackStep
from app.engines.plc.coverage import draw_cases, full_tables
from app.engines.plc.data_block_fit import fit_block
from app.engines.plc.verify import compare
from app.operations.plc_code.files import program_files
from app.simulator.plants.ridge import Ridge
from app.simulator.plants.summit import Summit
from app.simulator.plants.willow import Willow
from app.simulator.recip.sequence import SequenceState
from app.simulator.recip.tables import own_table
from tests.engines.recip.machines import psig
from tests.support.plc_programs import ONE_TWO_THREE, demo_files, demo_fit
from tests.support.structured_text import instance_of

pytestmark = pytest.mark.long  # blark takes many seconds over the program

LINES = {
    "SuctionPressure": "suction_pressure",
    "DischargePressure": "discharge_pressure",
    "SuctionTemperature": "suction_temperature",
    "Speed": "speed",
}


def fallback_of(station_id, unit_id):
    return instance_of(demo_files(station_id, unit_id)["crosshead.st"], f"Fallback_{unit_id}")


def in_unit(tag, value_si):
    return (value_si - tag.offset) / tag.scale


def inputs(unit, lines, stage_k=(), drops_pa=()):
    tags = unit.tags
    found = {name: in_unit(tags[role], x) for (name, role), x in zip(LINES.items(), lines, strict=True)}
    for stage in range(2, 7):
        kelvin, drop_pa = (dict(enumerate(each, 2)).get(stage) for each in (stage_k, drops_pa))
        found[f"Stage{stage}Temperature"] = in_unit(tags["suction_temperature"], kelvin) if kelvin else -1000
        found[f"Stage{stage}Drop"] = (drop_pa or 0) / tags["discharge_pressure"].scale
    return found


def test_the_evaluator_works_in_32_bits_and_refuses_what_a_strict_compiler_would():
    def run(statement):
        head = "FUNCTION_BLOCK A VAR_OUTPUT X : REAL; I : DINT; L : ARRAY[1..2] OF REAL; END_VAR"
        return instance_of(f"{head} {statement} END_FUNCTION_BLOCK", "A")()

    assert run("X := 16777216.0 + 1.0 - 16777216.0 + 2.0 * 3.0;").X == 6
    for wrong in ("X := 1;", "X := 1.0 * I;", "L[3] := 1.0;", "X := L[I];", "Y := 1.0;", "I := 2147483647 + 1;"):
        with pytest.raises((AssertionError, KeyError)):
            run(wrong)


def own_tables(fallback, unit, points):
    """The text's table at each of the points, which are its inputs by name, from one call."""
    fallback(**{name: np.array([point[name] for point in points]) for name in points[0]})
    loads = np.array([np.broadcast_to(each, len(points)) for each in fallback.Loads.values()]).T
    assert loads.dtype == np.float32
    watts = unit.tags["step_loads"].scale
    return [[FallbackStep(load * watts, 0.0, () if load > 0 else ("no",)) for load in row] for row in loads.tolist()]


def refitted(station_id, unit_id, change):
    """The unit, its coverage after the change, and the fallback that is fitted for that."""
    station, unit, fitted = demo_fit(station_id, unit_id)
    coverage = change(fitted.coverage)
    files = program_files(unit, station.display(), fitted._replace(coverage=coverage, block=fit_block(coverage)), "iec")
    return unit, coverage, instance_of(files["crosshead.st"].decode(), f"Fallback_{unit_id}")


def past_willow_s_limits(coverage):
    """Within its own range hardly any step is unsafe, which would prove nothing."""
    span = coverage.range._replace(
        suction_pressure_pa=(psig(15), psig(110)), discharge_pressure_pa=(psig(700), psig(1350))
    )
    return coverage._replace(range=span)


def test_many_points_in_one_call_get_what_each_gets_alone():
    _, unit, fitted = demo_fit("summit", "K1")
    fallback, cases = fallback_of("summit", "K1"), draw_cases(fitted.coverage, 20, seed=5)
    points = [inputs(unit, case.lines, case.stage_k, [2e4 * index]) for index, case in enumerate(cases)]
    alone = [[float(load) * unit.tags["step_loads"].scale for load in fallback(**p).Loads.values()] for p in points]
    together = [[step.power_w for step in table] for table in own_tables(fallback, unit, points)]
    assert np.array(together) == pytest.approx(np.array(alone), rel=1e-5)
    assert np.min(alone) < 0 < np.max(alone)


@pytest.mark.parametrize(("station_id", "unit_id"), ONE_TWO_THREE)
@pytest.mark.timeout(900)
def test_it_passes_the_check_at_20000_points_over_the_band_of_gas(station_id, unit_id):
    if station_id == "willow":
        unit, coverage, fallback = refitted(station_id, unit_id, past_willow_s_limits)
    else:
        _, unit, fitted = demo_fit(station_id, unit_id)
        coverage, fallback = fitted.coverage, fallback_of(station_id, unit_id)
    gases, cases = coverage.band.samples(), list(enumerate(draw_cases(coverage, 20_000, seed=7)))

    def tables(some):
        fulls, points = [each.table() for each in full_tables(coverage, [case for _, case in some], gases)], []
        for (index, case), full in zip(some, fulls, strict=True):
            # The PLC measures the drops of the step that it is on, and uses them for all.
            stages = full.steps[index % len(full.steps)].stages if case.fouled else ()
            drops = [a.discharge_pressure_pa - b.suction_pressure_pa for a, b in pairwise(stages)]
            points.append(inputs(unit, case.lines, case.stage_k, drops))
        for (index, case), full, own in zip(some, fulls, own_tables(fallback, unit, points), strict=True):
            step = index % len(own)
            yield (full._replace(steps=(full.steps[step],)), [own[step]]) if case.fouled else (full, own)

    report = compare(pair for first in range(0, len(cases), 1000) for pair in tables(cases[first : first + 1000]))
    print(report)  # the manual quotes it
    assert (report.points, report.unsafe_passed, report.under_predicted) == (20_000, 0, 0)
    assert min(report.passed_cases, report.unsafe_cases) > 20_000


@pytest.mark.parametrize(("station_id", "unit_id"), ONE_TWO_THREE)
def test_it_is_conservative_with_only_its_four_named_inputs(station_id, unit_id):
    _, unit, fitted = demo_fit(station_id, unit_id)
    lines = [case.lines for case in draw_cases(fitted.coverage, 500, seed=9)]
    points = [{name: value for name, value in inputs(unit, each).items() if name in LINES} for each in lines]
    full = (unit.load_table(**dict(zip(fitted.coverage.range._fields, each, strict=True))) for each in lines)
    assert compare(zip(full, own_tables(fallback_of(station_id, unit_id), unit, points), strict=True)).conservative


@pytest.mark.parametrize("held_k", [305.0, None])
def test_an_air_cooler_without_a_thermometer_follows_the_ambient(held_k):
    def poorly_cooled(coverage):
        first, second = coverage.compressor.stages
        stages = replace(first, cooler_outlet_k=held_k, cooler_approach_k=17.0), second
        return coverage._replace(compressor=replace(coverage.compressor, stages=stages))

    unit, coverage, fallback = refitted("summit", "K1", poorly_cooled)
    unit, rng = replace(unit, compressor=coverage.compressor), random.Random(1)
    cases = [(case.lines, rng.uniform(262, 322)) for case in draw_cases(coverage, 400, seed=9)]
    full = [
        unit.load_table(**dict(zip(coverage.range._fields, lines, strict=True)), ambient_temperature_k=air_k)
        for lines, air_k in cases
    ]
    blind = [inputs(unit, lines) for lines, _ in cases]
    told = [p | {"AmbientTemperature": air_k * 1.8 - 459.67} for p, (_, air_k) in zip(blind, cases, strict=True)]
    reports = [compare(zip(full, own_tables(fallback, unit, points), strict=True)) for points in (blind, told)]
    assert [report.conservative for report in reports] == [False, True]


@pytest.mark.parametrize(("station_id", "unit_id"), ONE_TWO_THREE)
def test_it_gives_the_simulator_s_table_also_with_failed_thermometers(station_id, unit_id):
    _, unit, fitted = demo_fit(station_id, unit_id)
    fallback, rng, passed = fallback_of(station_id, unit_id), random.Random(0), 0
    for case in draw_cases(fitted.coverage, 150, seed=3):
        (ps, pd, ts, rpm), drops = case.lines, [rng.choice((0, rng.uniform(0, 3e5))) for _ in case.stage_k]
        inlet_bad, coolers_bad = rng.random() < 0.2, rng.random() < 0.2
        table = own_table(
            fitted.block, ps, pd, None if inlet_bad else ts, rpm, None if coolers_bad else case.stage_k, drops
        )
        flags = {"SuctionTemperatureBad": inlet_bad, "StageTemperaturesBad": coolers_bad}
        loads = fallback(**inputs(unit, case.lines, case.stage_k, drops), **flags).Loads
        found = {step: unit.tags["step_loads"].to_si(float(load)) for step, load in loads.items() if load != -1}
        assert found == pytest.approx({step: each.power_w for step, each in table.items()}, rel=3e-4)
        passed += len(found)
    assert passed > 500


@pytest.mark.parametrize(
    ("name", "value"),
    [*product([*LINES, "Stage2Temperature"], [math.nan, math.inf, -20.0, 1e9]), ("AmbientTemperature", math.nan)],
)
def test_an_impossible_input_passes_no_step(name, value):
    usual = {"SuctionPressure": 215, "DischargePressure": 920, "SuctionTemperature": 70, "Speed": 1000}
    fallback = fallback_of("summit", "K1")
    assert max(fallback(**usual).Loads.values()) > 0
    assert set(fallback(**usual | {name: value}).Loads.values()) == {-1}


class Pair:
    """A simulated unit, and beside its PLC the generated program, which is given the same readings on each scan."""

    def __init__(self, plant_type, unit_id):
        self.plant = plant_type.create()
        self.id, self.simulated = unit_id, self.plant.units[unit_id]
        self.unit = self.plant.station.units[unit_id]
        self.plant.units = {unit_id: self.simulated}
        self.plant.act(f"run.{unit_id}", False)
        list(self.plant.run(40))
        self.program = instance_of(demo_files(self.plant.station.id, unit_id)["crosshead.st"], f"Crosshead_{unit_id}")
        self.program(ElapsedMs=500)
        self.count, self.steps, self.changes = 0, [], set()

    def advise(self, factor, locked, unsafe):
        tags = self.simulated.tags
        lines = [tags.get(role) for role in LINES.values()]
        if not all(lines):
            return
        table = self.unit.load_table(**dict(zip(self.simulated.data_block.range._fields, lines, strict=True)))
        offered = [each.safe and locked in (None, each.step) and each.step not in unsafe for each in table.steps]
        self.count += 1
        tags.set("step_loads", [e.power_w * factor if on else -1 for e, on in zip(table.steps, offered, strict=True)])
        tags.set("step_flows", [each.mass_flow_kg_s for each in table.steps])
        for role, value in {"hold": bool(locked), "sequence": self.count, "watchdog": self.count}.items():
            tags.set(role, value)

    def run(self, seconds, advised=True, factor=1.0, locked=None, unsafe=()):
        for tick in range(2 * seconds):
            if advised and not tick % 2:
                self.advise(factor, locked, unsafe)
            self.scan()

    def scan(self):
        simulated, tags = self.simulated, self.unit.tags
        asked, state = simulated.run, simulated.state
        self.plant.step(0.5)
        read, machine = simulated.read, simulated.machine
        stage_k, drops_pa = simulated.between_stages(read)
        idle_rpm = 0.6 * self.unit.compressor.min_speed_rpm
        lines = [read[role] or 0.0 for role in LINES.values()]

        def written(role):
            return [in_unit(tags[role], each) for each in simulated.tags.get_all(role)]

        program = self.program(
            **inputs(self.unit, lines, stage_k or (), drops_pa),
            HeaderPressure=in_unit(tags["discharge_pressure"], self.plant.line.discharge_pressure_pa),
            SpeedSetpoint=simulated.speed_setpoint_rpm,
            MeasuredPower=in_unit(tags["step_loads"], read["power"]),
            DischargeTemperature=in_unit(tags["suction_temperature"], read["discharge_temperature"]),
            SuctionTemperatureBad=read["suction_temperature"] is None,
            SensorsBad=read["speed"] is None,
            EngagedStep=machine.engaged_step or 0,
            BypassOpen=machine.bypass_open == 1,
            BypassClosed=machine.bypass_open == 0,
            SpeedReached=machine.speed_rpm
            == (idle_rpm if state.idles else simulated.speed_setpoint_rpm * (state != "Stopped")),
            RunRequest=asked,
            StepDemand=simulated._step_demand or 0,
            StepLoads=written("step_loads"),
            StepFlows=written("step_flows"),
            **{role.capitalize(): simulated.tags.get(role) for role in ("hold", "sequence", "watchdog")},
        )
        control = simulated.control
        assert (list(SequenceState)[program.Phase], program.TripCode) == (simulated.state, control.trip_code)
        if simulated.state != "Stopped":
            assert (program.CommandedStep, program.CurrentStep) == (control.commanded_step, control.step), (
                control.decision
            )
            assert program.OnFallback == simulated.tags.get("on_fallback")
            self.steps.append(control.step)
            self.changes.add(control.last_change.partition(": ")[2])
        if state.on_line and simulated.state.on_line:
            assert program.FallbackReady == simulated.tags.get("fallback_ready")


@pytest.mark.parametrize(("plant_type", "unit_id"), [(Ridge, "U1"), (Summit, "K1"), (Willow, "G1")])
def test_it_agrees_with_the_simulator_s_plc_scan_for_scan(plant_type, unit_id):
    pair = Pair(plant_type, unit_id)
    plant, unit, program = pair.plant, pair.simulated, pair.program
    pair.run(3)
    plant.act(f"run.{unit_id}", True)
    pair.run(70)
    assert (unit.state, program.OnFallback, len(set(pair.steps)) > 2) == ("Running", False, True)
    pair.run(12, factor=1.2)
    pair.run(20)
    held = unit.control.step
    pair.run(25, locked=held)
    assert set(pair.steps[-40:]) <= {held, unit.control.step}
    pair.run(6, unsafe={unit.control.step})
    unit._step_demand = len(pair.unit.compressor.steps) - 2
    pair.run(15)
    unit._step_demand = None
    pair.run(45, advised=False)
    assert program.OnFallback
    plant.act(f"fail_sensor.{unit_id}", True)
    pair.run(8)
    plant.act(f"fail_sensor.{unit_id}", False)
    pair.run(10)
    plant.act(f"run.{unit_id}", False)
    pair.run(25)
    assert (unit.state, program.Tripped) == ("Stopped", False)
    assert {"overloaded", "there is power to spare", "stopping"} <= pair.changes
    assert any("may not be used" in change for change in pair.changes)

    plant.act(f"run.{unit_id}", True)
    pair.run(25, advised=False)
    pair.run(20, factor=4.0)
    assert program.TripCode == 4
    # A run request that stands through the reset starts nothing.
    assert program(ResetTrip=True, RunRequest=True)(ResetTrip=False).RunDriver is False


def test_no_input_that_is_not_a_number_overloads_the_unit_and_a_vital_one_trips_it():
    pair = Pair(Ridge, "U1")
    pair.run(3)
    pair.plant.act("run.U1", True)
    pair.run(70)
    running = pair.program
    blocks = (running._block, running.Own._block, running.Data._block, running.Own.Data._block)

    def after_40_s(**given):
        program = copy.deepcopy(running, {id(each): each for each in blocks})
        given = {"MeasuredPower": 0} | given  # no machine follows the steps here
        for count in range(pair.count + 1, pair.count + 41):
            program(ElapsedMs=1000, Watchdog=count, Sequence=count, EngagedStep=program.CommandedStep, **given)
        return program

    def load(program):
        return program.StepLoads[program.CommandedStep]

    reals = [
        name
        for name, (kind, length, _, section) in running._block.variables.items()
        if (kind, length, section) == ("REAL", None, "input_declarations")
    ]
    ends = {name: after_40_s(**{name: math.nan}) for name in reals}
    vital = ("SuctionPressure", "DischargePressure", "Speed", "DischargeTemperature")
    assert {name: end.TripCode for name, end in ends.items() if end.Tripped} == dict.fromkeys(vital, 1)
    assert [name for name, end in ends.items() if load(end) > end.Data.RatedLoad] == []
    assert after_40_s(DischargeTemperature=-math.inf).TripCode == 1
    assert after_40_s(DischargeTemperature=-1000).TripCode == 0  # it has no sensor
    assert after_40_s(TrimLimit=math.nan, MeasuredPower=running.MeasuredPower / 2).Correction == pytest.approx(1, 1e-3)
    assert after_40_s(StepLoads=[math.nan] * len(running.StepLoads)).TripCode == 3
