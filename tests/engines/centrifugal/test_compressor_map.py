import pickle
from itertools import accumulate

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import PchipInterpolator

from app.engines.centrifugal import CompressorMap, OffMapError, SpeedLine, map_overlays
from app.engines.centrifugal.curve import Curve
from app.engines.gas import Gas
from app.errors import InputError
from tests.support.centrifugal import POSITIONS, SPEEDS, efficiency, flow_m3_s, head_j_kg


def speed_line(speed, stretch=1.0):
    return SpeedLine(
        speed,
        tuple(stretch * flow_m3_s(x, speed) for x in POSITIONS),
        tuple(stretch * head_j_kg(x, speed) for x in POSITIONS),
        tuple(map(efficiency, POSITIONS)),
    )


SUCTION = Gas({"methane": 1}).state(40e5, 288.15)
FAN = CompressorMap(map(speed_line, SPEEDS), SUCTION.speed_of_sound_m_s)
# As in a machine of several stages, the faster lines lie further out than the fan laws put them.
STAGED = CompressorMap([speed_line(10000, 1.1), speed_line(8000), speed_line(9000, 1.03)], SUCTION.speed_of_sound_m_s)
positions, speeds = st.floats(0, 1), st.floats(8000, 10000)


@given(st.lists(st.tuples(st.floats(0.01, 5), st.integers(-9, 9)), min_size=2, max_size=9), positions)
def test_the_curve_is_scipys_pchip(steps, share):
    xs, ys = list(accumulate(width for width, _ in steps)), [y for _, y in steps]
    x = xs[0] + share * (xs[-1] - xs[0])
    assert Curve(xs, ys)(x) == pytest.approx(float(PchipInterpolator(xs, ys)(x)), abs=1e-9)


def test_the_map_passes_through_every_given_point():
    for line in STAGED.lines:
        for flow, head, eta in zip(line.flows_m3_s, line.heads_j_kg, line.efficiencies, strict=True):
            assert STAGED.at(flow, line.speed_rpm) == (pytest.approx(head), pytest.approx(eta), None)


@given(positions, speeds)
def test_a_machine_that_obeys_the_fan_laws_is_met_between_its_lines(position, speed):
    head, eta, _ = FAN.at(flow_m3_s(position, speed), speed)
    assert head == pytest.approx(head_j_kg(position, speed), rel=3e-4)
    assert eta == pytest.approx(efficiency(position), abs=3e-4)  # the cubic flattens beside a peak


@given(st.floats(0.01, 0.99), st.sampled_from(SPEEDS))
def test_nothing_jumps_at_a_speed_line(position, speed):
    flow = STAGED.surge_flow_m3_s(speed) * (1 + position)
    below, above = (STAGED.at(flow, speed + step, extend=True)[:2] for step in (-1e-3, 1e-3))
    assert below == pytest.approx(above, rel=1e-5)


@given(st.floats(-1, 3), st.floats(0.001, 1), st.floats(2000, 14000))
def test_head_never_rises_with_flow(flow, more, speed):
    assert STAGED.at(flow + more, speed, extend=True).head_j_kg <= STAGED.at(flow, speed, extend=True).head_j_kg + 1e-6


@given(st.floats(0.05, 1.2), st.floats(3000, 13000))
def test_speed_is_found_again_from_head(position, speed):
    flow = STAGED.surge_flow_m3_s(speed, extend=True) * (1 + position)
    head = STAGED.at(flow, speed, extend=True).head_j_kg
    assert STAGED.speed_for_rpm(flow, head, extend=True) == pytest.approx(speed)


def test_the_surge_margin_is_taken_at_the_same_head_not_the_same_speed():
    # The surge line is Q = sqrt(H / 100 kJ/kg).
    assert FAN.surge_margin(1.35, 81e3) == pytest.approx(1.35 / 0.9 - 1)
    assert FAN.choke_flow_at_head_m3_s(60e3 * 0.81) == pytest.approx(1.8)


@pytest.mark.parametrize(
    ("flow", "speed", "side"),
    [(0.85, 9000, "surge"), (1.85, 9000, "choke"), (1.0, 7000, "low_speed"), (1.5, 11000, "high_speed")],
)
def test_nothing_is_extrapolated_silently(flow, speed, side):
    with pytest.raises(OffMapError) as refusal:
        FAN.at(flow, speed)
    assert pickle.loads(pickle.dumps(refusal.value)).side == side
    assert FAN.at(flow, speed, extend=True).off_map == side


@pytest.mark.parametrize(
    "lookup",
    [
        lambda: FAN.surge_flow_m3_s(5000),
        lambda: FAN.choke_flow_m3_s(12000),
        lambda: FAN.surge_margin(1, 20e3),
        lambda: FAN.speed_for_rpm(0.5, 81e3),
    ],
)
def test_every_lookup_refuses_what_was_not_drawn(lookup):
    with pytest.raises(OffMapError):
        lookup()


def test_the_extension_follows_the_fan_laws_down_to_rest():
    assert FAN.at(flow_m3_s(0.5, 2000), 2000, extend=True).head_j_kg == pytest.approx(head_j_kg(0.5, 2000))
    assert FAN.at(0, 0, extend=True).head_j_kg == FAN.surge_flow_at_head_m3_s(0, extend=True) == 0


def test_another_gas_takes_the_shape_of_the_line_with_its_mach_number():
    heavier = SUCTION._replace(speed_of_sound_m_s=0.9 * SUCTION.speed_of_sound_m_s)
    converted = STAGED.at_suction(heavier)
    assert converted.surge_flow_m3_s(9000) == pytest.approx(1.1 * 0.9)
    assert converted.at(1.1 * flow_m3_s(0.5, 9000), 9000).head_j_kg == pytest.approx(1.1 * head_j_kg(0.5, 9000))
    assert FAN.at_suction(heavier).at(1.3, 9000)[:2] == pytest.approx(FAN.at(1.3, 9000)[:2])
    assert STAGED.at_suction(SUCTION) == STAGED != converted


def test_lines_that_no_compressor_has_are_refused():
    with pytest.raises(InputError, match="two lines for 8000"):
        CompressorMap([speed_line(8000), speed_line(8000)])
    with pytest.raises(InputError, match="which speed belongs"):
        CompressorMap([speed_line(8000), speed_line(9000, 0.5)])
    with pytest.raises(InputError, match="rising order"):
        SpeedLine(9000, (2, 1), (1, 1), (0.8, 0.8))


def test_each_drawn_outline_lies_where_its_quantity_has_that_value():
    pieces = map_overlays.efficiency_contour(FAN, SPEEDS, 0.81)
    assert [[flow / speed * 1e4 - 1 for flow, speed in piece] for piece in pieces] == [
        pytest.approx([0.3] * 3),
        pytest.approx([0.7] * 3),
    ]
    control = map_overlays.margin_line(FAN, SPEEDS, 0.1)
    assert [flow / (FAN.at(flow, n).head_j_kg / 100e3) ** 0.5 for flow, n in control] == pytest.approx([1.1] * 3)
    limit = map_overlays.power_line(FAN, SPEEDS, 30.0, lambda _: 3.5e6)
    powers = [30 * flow * FAN.at(flow, n).head_j_kg / FAN.at(flow, n).efficiency for flow, n in limit]
    assert len(powers) > 20
    assert powers == pytest.approx([3.5e6] * len(powers))
