"""Like units in one call, each with the table and the failure that it would have alone."""

import base64

import pytest
from pydantic import ValidationError
from pydantic_core import to_json

from app.engines.gas import Gas
from app.engines.recip.batch import Case, load_tables
from app.engines.recip.tuning import Correction, Patch, Tuning
from app.operations.recip import table_batch
from app.operations.recip.detail import RecipDetail
from app.operations.recip.loop import RecipLoop
from app.operations.recip.model import UnitModel
from tests.engines.recip import machines
from tests.support.analyst import READINGS, small_station
from tests.support.scans import psig, scan_at

SUCTIONS_PA = [psig(280), psig(300), psig(320)]


@pytest.fixture
def calls(monkeypatch):
    sizes, together = [], table_batch.model_tables
    monkeypatch.setattr(table_batch, "model_tables", lambda *given: sizes.append(len(given[0])) or together(*given))
    return sizes


def outcomes(tmp_path, changes, *, announced):
    """Each unit is read from the file anew, so the machines are equal and not the same."""
    loops = [RecipLoop("small", small_station(tmp_path).units["U1"]) for _ in changes]
    scans, shared = [scan_at(0, READINGS | each) for each in changes], {}
    for loop, scan in zip(loops, scans, strict=True):
        if announced:
            loop.announce(scan, shared)
    return [loop.scan(scan) for loop, scan in zip(loops, scans, strict=True)]


def test_like_units_share_one_call_and_one_without_an_answer_stops_no_other(tmp_path, calls):
    changes = [{"suction_pressure": each} for each in SUCTIONS_PA] + [{"suction_temperature": 20.0}, {"speed": 0.0}]
    together, alone = (outcomes(tmp_path, changes, announced=each) for each in (True, False))
    assert calls == [4]
    assert [each.table is not None for each in together] == [True, True, True, False, False]
    assert [each.cause for each in together] == [each.cause for each in alone]
    for ours, its_own in zip(together[:3], alone, strict=False):
        assert ours.table[0].value == pytest.approx(its_own.table[0].value, rel=1e-9)


def test_when_the_call_itself_fails_each_unit_is_worked_out_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(table_batch, "model_tables", lambda *_: 1 / 0)
    assert all(each.table for each in outcomes(tmp_path, [{}, {}], announced=True))


def test_a_table_that_was_asked_for_in_an_earlier_scan_is_not_used(tmp_path):
    loop, later = RecipLoop("small", small_station(tmp_path).units["U1"]), {"suction_pressure": psig(250)}
    loop.announce(scan_at(0, READINGS), {})
    assert loop.scan(scan_at(1, READINGS | later)).values == outcomes(tmp_path, [later], announced=False)[0].values


def test_the_scan_builds_no_table_of_objects_and_a_reader_gets_the_whole_one(tmp_path):
    (outcome,) = outcomes(tmp_path, [{}], announced=True)
    published = to_json(outcome.detail)
    assert "table" not in vars(outcome.detail)
    assert RecipDetail.model_validate_json(published).table == outcome.detail.table


def test_a_steps_summary_says_what_its_objects_do():
    case = Case(machines.RICH_GAS, **machines.WET_THREE_STAGE_CONDITIONS)
    table = load_tables(machines.WET_THREE_STAGE, [case])[0]
    step, liquid_kg_s = table.step(2), sum(stage.liquid_kg_s for stage in table.step(2).stages)
    last = step.stages[-1]
    figures = step.power_w, step.mass_flow_kg_s, step.rod_load_fraction, last.discharge_temperature_k, liquid_kg_s
    assert table.summary(2) == (*figures, {None: last.mass_flow_kg_s}, step.warnings)
    assert liquid_kg_s > 0


@pytest.mark.parametrize("machine", [machines.COPLEY, machines.TWO_STAGE], ids=["one stage", "two stages"])
def test_no_units_gas_tuning_trim_or_coolers_reach_another_of_its_batch(machine):
    at = machines.conditions() if machine is machines.COPLEY else machines.TWO_STAGE_CONDITIONS
    point, ratio = table_batch.point_of(at), at["discharge_pressure_pa"] / at["suction_pressure_pa"]
    heavier = Correction(Patch(None, ((at["speed_rpm"], ratio),), (0.05,)), (), 0.0, 0.05)
    changes = [{}, {"gas": Gas({"methane": 1})}, {"trim": 1.04}, {"atmospheric_pressure_pa": 8e4}]
    changes += [{"tuning": Tuning(power=heavier)}, {"tuning": Tuning(flow=heavier)}]
    if len(machine.stages) > 1:
        changes.append({"stage_arguments": {"stage_suction_temperatures_k": [335.0]}})
    plain = {"compressor": machine, "gas": machines.PIPELINE_GAS, "atmospheric_pressure_pa": 101325.0}
    models, batch = [UnitModel(**plain | each) for each in changes], table_batch.TableBatch()
    together = [table() for table in [batch.ask(model, point) for model in models]]
    assert len({table.figures.tobytes() for table in together}) == len(models)
    for table, model in zip(together, models, strict=True):
        alone = model.load_tables([point])[0]
        assert table.figures == pytest.approx(alone.figures, rel=1e-5, abs=1e-6, nan_ok=True)
        assert (table.verdicts, table.notes) == (alone.verdicts, alone.notes)


@pytest.mark.parametrize(
    "change",
    [
        lambda lines: [*lines[:3], lines[3] + bytes(len(lines[3]))],
        lambda lines: [lines[0].replace(b"false]", b"false, 1]"), *lines[1:]],
        lambda lines: [lines[0].replace(b'["power",', b'["renamed",'), *lines[1:]],
        lambda lines: [lines[0].replace(b'"water_kg_s"', b'"oil_kg_s"'), *lines[1:]],
    ],
    ids=["more columns", "longer checks", "an unknown check", "another column"],
)
def test_a_table_that_another_release_packed_in_another_shape_is_refused(tmp_path, change):
    (outcome,) = outcomes(tmp_path, [{}], announced=True)
    packed = b"\n".join(change(outcome.detail.compact.pack().split(b"\n", 3)))
    published = outcome.detail.model_dump(mode="json") | {"compact": base64.b64encode(packed).decode()}
    with pytest.raises(ValidationError, match="another release"):
        RecipDetail.model_validate(published)
