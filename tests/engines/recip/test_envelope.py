import math
import random
from functools import cache

import numpy as np
import pytest

from app.engines.gas import Gas
from app.engines.marching_squares import EDGE, contour_rings
from app.engines.recip import load_table
from app.engines.recip.batch import Case, load_tables
from app.engines.recip.envelope import operating_map, room
from app.errors import NoSolutionError
from tests.engines.recip.machines import COPLEY, PIPELINE_GAS, conditions, one_cylinder, psig, with_limits

SUCTION, DISCHARGE = (psig(200), psig(700)), (psig(400), psig(1000))
HEAD_M2, ROD_M2 = math.pi / 4 * 0.3**2, math.pi / 4 * 0.06**2


def copley_at(suction_pa, discharge_pa):
    point = conditions() | {"suction_pressure_pa": suction_pa, "discharge_pressure_pa": discharge_pa}
    return load_table(COPLEY, PIPELINE_GAS, **point)


def tables_of(machine, gas=PIPELINE_GAS, suction_k=300.0):
    return lambda pressures_pa: load_tables(machine, [Case(gas, *pair, suction_k, 600) for pair in pressures_pa])


def copley_tables(pressures_pa):
    usual = Case(PIPELINE_GAS, **conditions())
    return load_tables(COPLEY, [Case(usual.gas, *pair, *usual[3:]) for pair in pressures_pa])


def by_discharge(suction_pa):
    return lambda values: copley_tables([(suction_pa, value) for value in values])


@cache
def copley_map():
    return operating_map(copley_tables, SUCTION, DISCHARGE)


def contains(rings, x, y):
    """By counting the edges that a ray crosses."""
    crossings = 0
    for _, xs, ys in (edge for ring in rings for edge in ring):
        for x0, y0, x1, y1 in zip(xs, ys, xs[1:], ys[1:], strict=False):
            crossings += (y0 > y) != (y1 > y) and x < x0 + (y - y0) / (y1 - y0) * (x1 - x0)
    return crossings % 2 == 1


def test_the_outline_of_a_ring_is_two_circles_each_named_for_its_margin():
    x, y = np.meshgrid(*[np.linspace(-0.5, 0.5, 81)] * 2, indexing="ij")
    rings = contour_rings(np.stack([0.4 - np.hypot(x, y), np.hypot(x, y) - 0.2], axis=2))
    assert sorted(column for ring in rings for column, _ in ring) == [0, 1]
    for ((column, points),) in rings:
        assert np.hypot(*(points - 0.5).T) == pytest.approx((0.4, 0.2)[column], abs=1e-3)
        assert (points[0] == points[-1]).all()


def test_a_region_that_is_everywhere_or_nowhere():
    (((column, points),),) = contour_rings(np.ones((5, 5, 1)))
    assert column == EDGE
    assert {(0, 0), (0, 1), (1, 0), (1, 1)} <= set(map(tuple, points.tolist()))
    assert contour_rings(-np.ones((5, 5, 1))) == []


def test_the_borders_of_a_lossless_cylinder_are_the_closed_forms():
    machine = with_limits(one_cylinder(), max_rod_compression_n=150e3, max_discharge_pressure_pa=5e6)
    found = operating_map(tables_of(machine), (1.5e6, 4e6), (2e6, 6e6))
    (ring,) = found.steps[0].safe
    # An edge's last point is the first of the next edge.
    edges = {edge.limit: (np.array(edge[1][:-1]), np.array(edge[2][:-1])) for edge in ring}
    assert edges.keys() == {"rod_compression", "discharge_pressure", "throttling", "map_edge"}
    ps, pd = edges["rod_compression"]
    assert pd * HEAD_M2 - ps * (HEAD_M2 - ROD_M2) - 101325 * ROD_M2 == pytest.approx(150e3, rel=1e-4)
    assert edges["discharge_pressure"][1] == pytest.approx(5e6)
    assert 0.97 * edges["throttling"][0] == pytest.approx(edges["throttling"][1], rel=2e-3)


def test_the_map_agrees_with_the_load_table_between_its_grid_points():
    rng, wrong, cases = random.Random(0), 0, 0
    for _ in range(300):
        point = rng.uniform(*SUCTION), rng.uniform(*DISCHARGE)
        steps = copley_at(*point).steps
        wrong += contains(copley_map().any_step, *point) != any(not step.reasons for step in steps)
        for step, region in zip(steps, copley_map().steps, strict=True):
            cases += 2
            wrong += contains(region.safe, *point) != step.safe
            wrong += contains(region.usable, *point) != (not step.reasons)
    assert wrong / cases < 0.003


def test_where_the_gas_is_liquid_no_step_is_safe():
    tables_at = tables_of(one_cylinder(), Gas({"carbon_dioxide": 1.0}), 273.0)
    (ring,) = operating_map(tables_at, (2e6, 5e6), (5.5e6, 6e6)).steps[0].safe
    (edge,) = (edge for edge in ring if edge.limit == "no_solution")
    assert all(3.3e6 < suction_pa < 3.55e6 for suction_pa in edge.suction_pressure_pa)  # it boils at 3.47 MPa
    with pytest.raises(NoSolutionError, match="liquid"):
        operating_map(tables_at, (4.5e6, 5e6), (5.5e6, 6e6))


def test_the_room_ends_where_the_table_changes_its_mind():
    found = room(by_discharge(psig(400)), 3, psig(520), psig(2000))
    assert found.overload.value < found.unsafe.value
    for stop in (found.overload, found.unsafe):
        before, after = (copley_at(psig(400), stop.value * factor).steps[2] for factor in (0.9999, 1.0001))
        assert set(after.failed) - set(before.failed) == {stop.limit}


def test_a_step_that_is_unsafe_has_no_room_and_one_that_meets_no_limit_says_how_far_it_looked():
    assert room(by_discharge(psig(300)), 1, psig(950), psig(500)).unsafe.value == psig(950)
    assert room(by_discharge(psig(300)), 8, psig(520), psig(500)) == (None, None, psig(500))
