"""Like units in one call, and the studies that ask for many tables."""

from dataclasses import replace

import pytest

from app.engines.dispatch import Conditions, RecipMachine
from app.engines.dispatch.duties import Setting
from app.engines.gas import Gas
from app.engines.plc import FallbackRange, fit_fallback, verify_fallback
from app.engines.plc.verify import verify_in_batches
from app.engines.recip import load_table
from app.engines.recip.tuning import Correction, Patch, Tuning
from app.errors import InputError
from app.operations.recip.model import UnitModel, model_tables
from tests.engines.recip.machines import ATMOSPHERE_PA, COPLEY, PIPELINE_GAS, TWO_STAGE, at, psig

PLAIN = UnitModel(compressor=TWO_STAGE, gas=PIPELINE_GAS, atmospheric_pressure_pa=101325.0)
COPLEY_MODEL = UnitModel(compressor=COPLEY, gas=PIPELINE_GAS, atmospheric_pressure_pa=ATMOSPHERE_PA)


def test_like_units_keep_their_own_gas_tuning_trim_and_readings():
    three_percent = Correction(Patch(None, ((900.0, 5.0),), (0.03,)), (), -0.1, 0.1)
    heavy, measured = Gas.from_specific_gravity(0.7), {"stage_suction_temperatures_k": [305.0]}
    models = [
        replace(PLAIN, compressor=replace(TWO_STAGE), gas=heavy, trim=0.98),
        replace(PLAIN, tuning=Tuning(three_percent)),
        replace(PLAIN, tuning=Tuning(three_percent, three_percent), trim=1.01, stage_arguments=measured),
    ]
    point = 1.4e6, 7e6, 295.0, 900.0
    tables = model_tables(models, [(*point, None), (0.0, *point[1:], None), (*point, None)])
    assert isinstance(tables.errors[1], InputError)
    for index, gas, more, power, flow in ((0, heavy, {}, 0.98, 1), (2, PIPELINE_GAS, measured, 1.03 * 1.01, 1.03)):
        steps = load_table(TWO_STAGE, gas, **at(*point), **more).steps
        assert tables.power_w[index] == pytest.approx([step.power_w * power for step in steps], rel=1e-9)
        assert tables.mass_flow_kg_s[index] == pytest.approx([step.mass_flow_kg_s * flow for step in steps], rel=1e-9)


def test_unlike_units_are_refused():
    with pytest.raises(ValueError, match="equal machines"):
        model_tables([PLAIN, COPLEY_MODEL], [(2e6, 4e6, 290.0, 330.0, None)] * 2)


def test_dispatch_finds_the_same_curves_in_batches_as_one_by_one():
    one_by_one = RecipMachine(load_table=COPLEY_MODEL.load_table, min_speed_rpm=200, max_speed_rpm=380)
    conditions = Conditions(psig(300), psig(600), 290.0)
    expected = one_by_one.capability(conditions)
    found = replace(one_by_one, load_tables=COPLEY_MODEL.load_tables).capability(conditions)
    assert found.limit == expected.limit
    assert found.curves
    for curve, same in zip(found.curves, expected.curves, strict=True):
        assert [duty[:2] for duty in curve] == [duty[:2] for duty in same]
        assert [duty.power_w for duty in curve] == pytest.approx([duty.power_w for duty in same], rel=1e-9)
        for end, further_rpm in ((curve[0], -0.01), (curve[-1], 0.01)):
            assert end.within_limits
            assert not one_by_one.at(conditions, Setting(end.step, end.speed_rpm + further_rpm)).within_limits


def test_a_fallback_gets_the_same_report_in_batches_as_one_by_one():
    span = FallbackRange((psig(250), psig(500)), (psig(500), psig(950)), (275.0, 310.0), (250.0, 330.0))
    constants = fit_fallback(COPLEY, PIPELINE_GAS, span, ATMOSPHERE_PA)
    found = verify_in_batches(constants, lambda lines: COPLEY_MODEL.load_tables([(*each, None) for each in lines]), 520)
    assert found == pytest.approx(verify_fallback(constants, COPLEY_MODEL.load_table, 520))
    assert min(found.unsafe_cases, found.passed_cases) > 100
