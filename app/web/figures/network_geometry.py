"""A network on the drawing's canvas: where its nodes, its lines and their labels go."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from app.engines.network import PipeNetwork
from app.operations.network.layout import Point

WIDTH, HEIGHT = 1200, 500
MOST_NODES_LABELLED = 30

BranchKind = Literal["pipes", "compressors", "regulators", "valves"]
BRANCH_KINDS: tuple[BranchKind, ...] = ("pipes", "compressors", "regulators", "valves")

_MARGIN_X, _MARGIN_Y = 140, 36
_MOST_STRETCH = 1.7
_PARALLEL_GAP = 46
_LINE = 17
_MOST_COVERED = 110
_DIRECTIONS: tuple[complex, ...] = (1, -1, -1j, 1j, 1 - 1j, -1 - 1j, 1 + 1j, -1 + 1j)


class Label(NamedTuple):
    """The first line's baseline, from the thing that it labels."""

    x: float
    y: float
    anchor: str
    crowded: bool
    """It found no room, and shows only under zoom."""


class Line(NamedTuple):
    kind: BranchKind
    id: str
    path: str
    middle: complex
    angle_deg: float
    label: Label


@dataclass(frozen=True)
class Geometry:
    nodes: Mapping[str, complex]
    labels: Mapping[str, Label]
    lines: list[Line]

    @property
    def dense(self) -> bool:
        return len(self.nodes) > MOST_NODES_LABELLED


def geometry_of(network: PipeNetwork, layout: Mapping[str, Point], titles: Mapping[str, str]) -> Geometry:
    """`titles` are of the nodes that get a full label: sources and consumers."""
    nodes = _fitted(layout)
    bundles: dict[frozenset[str], list[tuple[BranchKind, str, str, str]]] = defaultdict(list)
    for kind in BRANCH_KINDS:
        for name, (start, end, *_) in getattr(network, kind).items():
            bundles[frozenset((start, end))].append((kind, name, start, end))
    courses = []
    for bundle in bundles.values():
        across = 1j * _unit(nodes[bundle[0][3]] - nodes[bundle[0][2]])
        for n, (kind, name, start, end) in enumerate(bundle):
            a, b = nodes[start], nodes[end]
            middle = (a + b) / 2 + across * (n - (len(bundle) - 1) / 2) * min(_PARALLEL_GAP, abs(b - a) / 2)
            courses.append((kind, name, a, b, middle))

    room = _Room(len(nodes) <= MOST_NODES_LABELLED)
    for *_, a, b, middle in courses if room.careful else ():
        room.points += [*_along(a, middle), *_along(middle, b)]
    for kind, *_, middle in courses:
        room.reserve(middle, {"pipes": 6, "valves": 10}.get(kind, 17))
    for name, at in nodes.items():
        room.reserve(at, 15 if name in titles else 5)

    # What matters most gets its place first.
    labels = {name: room.place(nodes[name], max(8 * len(title), 96), 3, 22) for name, title in titles.items()}
    beside = {(kind, name): room.place(at, 104, 3, 24) for kind, name, _, _, at in courses if kind in BRANCH_KINDS[1:3]}
    labels |= {name: room.place(at, max(7 * len(name), 62), 2, 10) for name, at in nodes.items() if name not in titles}
    lines = []
    for kind, name, a, b, middle in courses:
        control = 2 * middle - (a + b) / 2
        path = f"M{a.real:.1f} {a.imag:.1f}Q{control.real:.1f} {control.imag:.1f} {b.real:.1f} {b.imag:.1f}"
        label = beside.get((kind, name)) or room.place(middle, *((38, 1, 11) if kind == "pipes" else (48, 2, 16)))
        lines.append(Line(kind, name, path, middle, math.degrees(cmath.phase(b - a)), label))
    return Geometry(nodes, labels, lines)


def _fitted(layout: Mapping[str, Point]) -> dict[str, complex]:
    xs, ys = zip(*layout.values(), strict=True)
    shrink = 1 if len(layout) <= MOST_NODES_LABELLED else 0.4
    spans = ((WIDTH - 2 * _MARGIN_X * shrink, max(xs) - min(xs)), (HEIGHT - 2 * _MARGIN_Y * shrink, max(ys) - min(ys)))
    scales = [room / span if span > 1e-9 else math.inf for room, span in spans]
    across, down = (min(scale, _MOST_STRETCH * min(scales), 1e12) for scale in scales)
    x0, y0 = (max(xs) + min(xs)) / 2, (max(ys) + min(ys)) / 2
    return {
        name: complex(WIDTH / 2 + (x - x0) * across, HEIGHT / 2 - (y - y0) * down) for name, (x, y) in layout.items()
    }


def _unit(vector: complex) -> complex:
    return vector / abs(vector) if vector else 1


def _along(a: complex, b: complex) -> Iterator[complex]:
    count = int(abs(b - a) / 8) + 1
    return (a + (b - a) * n / count for n in range(count + 1))


class _Room:
    """Gives each label the side of its point where it covers least."""

    def __init__(self, careful: bool) -> None:
        self.careful = careful
        self.points: list[complex] = []
        self._boxes: list[tuple[complex, complex]] = []

    def reserve(self, at: complex, radius: float) -> None:
        self._boxes.append((at, complex(radius, radius)))

    def place(self, at: complex, width: float, lines: int, gap: float) -> Label:
        half = complex(width / 2, lines * _LINE / 2)

        def centre(direction: complex, reach: float) -> complex:
            return at + _unit(direction) * reach + complex(direction.real * half.real, direction.imag * half.imag)

        direction, reach, crowded = 1 + 0j, gap / 2 + 3, True
        if self.careful:
            options = [(way, far) for far in (gap, 1.6 * gap) for way in _DIRECTIONS]
            covered = {option: self._covered(centre(*option), half) for option in options}
            direction, reach = min(covered, key=covered.__getitem__)
            crowded = lines < 3 and covered[direction, reach] > _MOST_COVERED
        if not crowded:
            self._boxes.append((centre(direction, reach), half))
        offset = centre(direction, reach) - at
        anchor = "start" if direction.real > 0 else "end" if direction.real < 0 else "middle"
        x, y = offset.real - direction.real * half.real, offset.imag - half.imag + 13
        return Label(round(x), round(y), anchor, crowded)

    def _covered(self, centre: complex, half: complex) -> float:
        def overlap(other: complex, other_half: complex) -> float:
            apart, reach = centre - other, half + other_half
            return max(reach.real - abs(apart.real), 0) * max(reach.imag - abs(apart.imag), 0)

        outside = max(abs(centre.real - WIDTH / 2) + half.real - WIDTH / 2, 0)
        outside += max(abs(centre.imag - HEIGHT / 2) + half.imag - HEIGHT / 2, 0)
        crossed = sum(overlap(point, 5 + 5j) > 0 for point in self.points)
        return 100 * crossed + sum(overlap(*box) for box in self._boxes) + 60 * outside
