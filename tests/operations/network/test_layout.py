import math
from itertools import combinations

import pytest

from app.engines.gas import Gas
from app.engines.network import Fluid, Node, Pipe, PipeNetwork
from app.operations.network.layout import lay_out


def laid_out(count, pairs, positions=()):
    nodes = {str(n): Node(position=dict(positions).get(n)) for n in range(count)}
    pipes = {f"{a}-{b}": Pipe(str(a), str(b), 1000, 0.3) for a, b in pairs}
    return list(lay_out(PipeNetwork(fluid=Fluid(Gas.air(), 300), nodes=nodes, pipes=pipes)).values())


def test_a_ring_is_drawn_as_a_regular_polygon():
    points = laid_out(8, [(n, (n + 1) % 8) for n in range(8)])
    radii = [math.dist(points[n], points[n + 4]) / 2 for n in range(4)]
    sides = [math.dist(points[n], points[n - 1]) for n in range(8)]
    assert sides == pytest.approx([2 * radii[0] * math.sin(math.pi / 8)] * 8, rel=0.02)


def test_twin_dead_ends_and_parts_that_are_cut_off_do_not_overlap():
    points = laid_out(9, [(0, 1), (1, 2), (1, 3), (1, 4), (5, 6)])
    assert min(math.dist(a, b) for a, b in combinations(points, 2)) > 0.7


def test_given_places_are_kept_and_the_rest_fall_between():
    points = laid_out(3, [(0, 1), (1, 2)], {0: (0, 0), 2: (0, 100)})
    assert (points[0], points[2]) == ((0, 0), (0, 100))
    assert points[1] == pytest.approx((0, 50), abs=5)


def test_a_single_node_and_a_large_grid_are_laid_out():
    assert laid_out(1, []) == [(0, 0)]
    side = 30
    pairs = [(n, n + 1) for n in range(side**2) if (n + 1) % side] + [(n, n + side) for n in range(side**2 - side)]
    points = laid_out(side**2, pairs)
    assert math.dist(points[0], points[-1]) > 10 * max(math.dist(points[a], points[b]) for a, b in pairs)
