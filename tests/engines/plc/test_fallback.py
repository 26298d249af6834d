import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.engines.gas import Gas
from app.engines.plc import derive_constants, fallback_table
from app.engines.plc.rod_load import gas_load_n
from app.engines.recip import Compressor, Cylinder, End, Limits, LineLoss, Pocket, Stage, Step
from app.errors import CrossheadError, InputError

GAS = Gas({"methane": 1.0})
HEAD_M2, CRANK_M2 = math.pi / 4 * 0.3**2, math.pi / 4 * (0.3**2 - 0.08**2)
STEPS = (Step(), Step(open=("H",)), Step(deactivate=("1.head_end",)), Step(deactivate=("1.head_end", "1.crank_end")))


def machine(valve_m2=100.0, mass_kg=None, drop=0.0, **limits):
    """One cylinder. Its valves are by default so large that they lose nothing."""
    cylinder = Cylinder(
        throw=1,
        bore_m=0.3,
        rod_m=0.08,
        head_end=End(0.2, (Pocket("H", 0.3 * HEAD_M2),)),
        crank_end=End(0.2),
        suction_valve_area_m2=valve_m2,
        discharge_valve_area_m2=valve_m2,
        reciprocating_mass_kg=mass_kg,
    )
    stage = Stage((cylinder,), suction_drop=LineLoss(fraction=drop))
    return Compressor(stroke_m=0.3, stages=(stage,), steps=STEPS, limits=Limits(**limits))


def predict(compressor, suction_pa=3e6, discharge_pa=5e6, suction_k=288.15, rpm=300):
    return fallback_table(
        derive_constants(compressor, GAS),
        suction_pressure_pa=suction_pa,
        discharge_pressure_pa=discharge_pa,
        suction_temperature_k=suction_k,
        speed_rpm=rpm,
    )


def test_at_low_pressure_power_is_the_textbook_adiabatic_power_plus_the_margin():
    k = 1.31  # methane at 15 °C
    drawn_m3_s = (1 - 0.2 * (2 ** (1 / k) - 1)) * (HEAD_M2 + CRANK_M2) * 0.3 * 5
    adiabatic_w = k / (k - 1) * 1e5 * drawn_m3_s * (2 ** (1 - 1 / k) - 1)
    assert predict(machine(), 1e5, 2e5)[0].power_w == pytest.approx(adiabatic_w / 0.95 * 1.05, rel=0.003)


def test_flow_allows_for_slip_and_preheat():
    drawn_m3_s = (1 - 0.2 * (2 ** (1 / 1.31) - 1)) * (HEAD_M2 + CRANK_M2) * 0.3 * 5
    lossless_kg_s = drawn_m3_s * GAS.state(1e5, 288.15).density_kg_m3
    assert 0.87 < predict(machine(), 1e5, 2e5)[0].mass_flow_kg_s / lossless_kg_s < 0.95


def test_a_percentage_drop_is_taken_from_absolute_pressure():
    assert predict(machine(drop=0.1), 2e5, 4e5)[0].power_w == pytest.approx(predict(machine(), 1.8e5, 4e5)[0].power_w)


def test_blow_through_is_named_and_gives_no_negative_power():
    for step in predict(machine(), 5e6, 4e6):
        assert step.power_w >= 0
        assert step.mass_flow_kg_s is None
        assert "blows through" in step.reasons[0]


def test_an_end_that_draws_nothing_is_unsafe_and_takes_nothing_from_the_other():
    _, pocket_open, head_idle, _ = predict(machine(), 1e6, 4e6)
    assert "Suction volumetric efficiency too low" in pocket_open.reasons
    assert head_idle.reasons == ()
    assert pocket_open[:2] == pytest.approx(head_idle[:2], rel=1e-5)


def test_rod_load_from_absolute_pressures_equals_that_from_gauge():
    constants = derive_constants(machine(), GAS, 1e5)
    assert gas_load_n(constants, constants.throws[0], 5.1e6, 3.1e6) == pytest.approx(5e6 * HEAD_M2 - 3e6 * CRANK_M2)


def test_rod_load_counts_the_pressure_lost_in_the_valves():
    at_flanges_n = 4.9e6 * HEAD_M2 - 2.9e6 * CRANK_M2
    assert predict(machine(max_rod_compression_n=1.1 * at_flanges_n))[0].reasons == ()
    assert predict(machine(0.008, max_rod_compression_n=1.1 * at_flanges_n))[0].reasons == ("Rod load too high",)


def test_discharge_temperature_counts_preheat_and_a_margin():
    adiabatic_k = 288.15 * (5 / 3) ** (0.31 / 1.31)
    too_hot = ("Discharge temperature too high",)
    assert predict(machine(max_discharge_temperature_k=adiabatic_k + 12))[0].reasons == too_hot
    assert predict(machine(max_discharge_temperature_k=adiabatic_k + 20))[0].reasons == ()


def test_with_both_ends_idle_only_inertia_can_reverse_the_pin():
    # Suction pressure on the rod's area pushes with 14.6 kN; inertia at dead centre pulls with 178 N for each kg.
    assert predict(machine(mass_kg=50))[3].reasons == ("Crosshead pin does not reverse enough",)
    assert predict(machine(mass_kg=500))[3].reasons == ()


def test_inertia_alone_can_overload_a_rod():
    assert predict(machine(mass_kg=500, max_rod_tension_n=70e3))[3].reasons == ("Rod load too high",)
    assert predict(machine(max_rod_tension_n=70e3))[3].reasons == ()


def test_an_idle_end_still_takes_power():
    assert predict(machine(0.02))[3].power_w > 1000


@pytest.mark.parametrize("wrong", [{"rpm": 0}, {"suction_pa": -1.0}, {"suction_k": math.nan}])
def test_impossible_inputs_are_refused(wrong):
    with pytest.raises(InputError, match="above zero"):
        predict(machine(), **wrong)


def test_a_unit_that_it_cannot_model_is_refused_by_name():
    with pytest.raises(InputError, match="timed suction valves"):
        derive_constants(replace(machine(), steps=(Step(suction_valve_closing={"1.head_end": 0.5}),)), GAS)
    with pytest.raises(InputError, match="valve areas of the cylinder on throw 1"):
        derive_constants(machine(valve_m2=None), GAS)


@given(st.floats(1e3, 3e7), st.floats(1e3, 3e7), st.floats(150, 500), st.floats(1, 3000))
def test_any_positive_input_gives_finite_loads_or_a_reason(suction_pa, discharge_pa, suction_k, rpm):
    try:
        steps = predict(machine(0.02, 500), suction_pa, discharge_pa, suction_k, rpm)
    except CrossheadError:
        assert suction_k < 191 or discharge_pa > 4.5e7
    else:
        assert all(0 <= step.power_w < math.inf for step in steps)
        assert steps[1].power_w <= steps[0].power_w
