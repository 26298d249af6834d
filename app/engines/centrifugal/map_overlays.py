"""The lines that make a picture of a map, each as pairs of actual flow and speed."""

from collections.abc import Callable, Sequence
from itertools import groupby

from app.engines.centrifugal.compressor_map import CompressorMap
from app.engines.root_finder import NoBracketError, root

FlowAndSpeed = tuple[float, float]

_STEPS = 30


def spread(low: float, high: float, steps: int = _STEPS) -> list[float]:
    return [low + (high - low) * step / steps for step in range(steps + 1)]


def speed_line(chart: CompressorMap, speed_rpm: float) -> list[FlowAndSpeed]:
    ends = chart.surge_flow_m3_s(speed_rpm, extend=True), chart.choke_flow_m3_s(speed_rpm, extend=True)
    return [(flow, speed_rpm) for flow in spread(*ends)]


def margin_line(chart: CompressorMap, speeds_rpm: Sequence[float], margin: float) -> list[FlowAndSpeed]:
    """Where the surge margin has this value."""

    def miss(flow_m3_s: float, speed_rpm: float) -> float:
        return (
            chart.surge_margin(flow_m3_s, chart.at(flow_m3_s, speed_rpm, extend=True).head_j_kg, extend=True) - margin
        )

    return _crossings(chart, speeds_rpm, miss)


def power_line(
    chart: CompressorMap, speeds_rpm: Sequence[float], density_kg_m3: float, gas_power_w: Callable[[float], float]
) -> list[FlowAndSpeed]:
    """Where the gas takes the power that `gas_power_w` allows at each speed.

    Power peaks before choke, so the line may cross a speed twice. It is therefore traced up the map at each position.
    """

    def spot(position: float, speed_rpm: float) -> FlowAndSpeed:
        surge = chart.surge_flow_m3_s(speed_rpm, extend=True)
        return surge + position * (chart.choke_flow_m3_s(speed_rpm, extend=True) - surge), speed_rpm

    def crossing(position: float) -> FlowAndSpeed | None:
        def miss(speed_rpm: float) -> float:
            flow_m3_s, _ = spot(position, speed_rpm)
            found = chart.at(flow_m3_s, speed_rpm, extend=True)
            return flow_m3_s * density_kg_m3 * found.head_j_kg / found.efficiency - gas_power_w(speed_rpm)

        low, high = min(speeds_rpm), max(speeds_rpm)
        return spot(position, root(miss, low, high)) if miss(low) < 0 < miss(high) else None

    return [found for position in spread(0, 1, 2 * _STEPS) if (found := crossing(position))]


def efficiency_contour(chart: CompressorMap, speeds_rpm: Sequence[float], level: float) -> list[list[FlowAndSpeed]]:
    """Its pieces: one on each side of the best efficiency, joined where the ridge sinks below the level."""
    sides = [_either_side(chart, speed_rpm, level) for speed_rpm in speeds_rpm]
    pieces: list[list[FlowAndSpeed | None]] = []
    for above, run in groupby(range(len(sides)), key=lambda index: sides[index] is not None):
        if above:
            indices = list(run)
            left, right = zip(*(pair for index in indices if (pair := sides[index])), strict=True)
            over_the_top = [] if indices[-1] < len(sides) - 1 else [None]
            underneath = [left[0]] if indices[0] > 0 else []
            pieces.append([*left, *over_the_top, *reversed(right), *underneath])
    split = ([spot for spot in run if spot] for piece in pieces for _, run in groupby(piece, key=bool))
    return [piece for piece in split if len(piece) > 1]


def _either_side(
    chart: CompressorMap, speed_rpm: float, level: float
) -> tuple[FlowAndSpeed | None, FlowAndSpeed | None] | None:
    def miss(flow_m3_s: float) -> float:
        return chart.at(flow_m3_s, speed_rpm, extend=True).efficiency - level

    flows = [flow for flow, _ in speed_line(chart, speed_rpm)]
    best = max(flows, key=miss)
    if miss(best) <= 0:
        return None
    left, right = ((root(miss, end, best), speed_rpm) if miss(end) < 0 else None for end in (flows[0], flows[-1]))
    return left, right


def _crossings(
    chart: CompressorMap, speeds_rpm: Sequence[float], miss: Callable[[float, float], float]
) -> list[FlowAndSpeed]:
    def crossing(speed_rpm: float) -> FlowAndSpeed | None:
        low, high = chart.surge_flow_m3_s(speed_rpm, extend=True), chart.choke_flow_m3_s(speed_rpm, extend=True)
        try:
            return root(lambda flow_m3_s: miss(flow_m3_s, speed_rpm), low, high), speed_rpm
        except NoBracketError as error:
            # A margin of zero is the surge line itself, which rounding can leave just outside.
            return (low, speed_rpm) if abs(error.miss_low) < 1e-9 else None

    return [found for speed_rpm in speeds_rpm if (found := crossing(speed_rpm))]
