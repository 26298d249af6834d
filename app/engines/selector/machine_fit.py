"""A machine's flow, guide-vane and power curves from logged samples."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.engines.selector.machine import Machine

Array = NDArray[np.float64]

FEWEST_SAMPLES = 40
_BLOW_OFF_CLOSED = 0.01
_NEARLY_OPEN = 0.9
_OPENINGS = np.linspace(0.0, 1.0, 5)
# The spread, from the 2nd to the 98th percentile, that the samples need before a slope or a bend is fitted.
_VANE_SPAN_FOR_SLOPE, _VANE_SPAN_FOR_BEND, _RATIO_SPAN = 0.25, 0.6, 0.3


@dataclass(frozen=True)
class MachineSamples:
    """Columns of one length, with NaN for what was not measured. Openings are from 0 to 1."""

    running: Array
    blow_off: Array
    guide_vane: Array
    pressure_ratio: Array
    flow_kg_s: Array
    power_w: Array


@dataclass(frozen=True)
class MachineFit:
    """Errors are root mean squares over samples that the fit did not see."""

    machine: Machine | None
    samples: int
    blowing_off: int
    note: str = ""
    flow_error_before_kg_s: float | None = None
    flow_error_after_kg_s: float | None = None
    power_error_before_w: float | None = None
    power_error_after_w: float | None = None
    points: tuple[tuple[float, float, float | None], ...] = ()
    """Some of the samples as opening, flow and power, brought to the fitted machine's pressure ratio."""


def held_out(count: int) -> NDArray[np.bool_]:
    """Every fourth of 20 runs of samples. Whole runs, because a sample says much about its neighbours."""
    return np.asarray(np.arange(count) * 20 // count % 4 == 2)


def fit_machine(prior: Machine, samples: MachineSamples) -> MachineFit:
    """Only samples with the blow-off closed count, because the flow meter misses what is blown off.

    Where the samples cover too little of the vanes' travel to show a slope or a bend, the prior's is kept.
    """
    loaded = (samples.running > 0.5) & (samples.flow_kg_s > 0.3 * prior.min_flow_kg_s) & (samples.pressure_ratio > 1.05)
    loaded &= (samples.guide_vane > -0.05) & (samples.guide_vane < 1.05)
    used = loaded & (samples.blow_off <= _BLOW_OFF_CLOSED)
    count, blowing = int(used.sum()), int((loaded & (samples.blow_off > _BLOW_OFF_CLOSED)).sum())
    if count < FEWEST_SAMPLES:
        note = f"Not fitted: {count} samples show it loaded with the blow-off closed; {FEWEST_SAMPLES} are needed."
        return MachineFit(None, count, blowing, note)
    vane, ratio = samples.guide_vane[used].clip(0, 1), samples.pressure_ratio[used]
    flow, power = samples.flow_kg_s[used], np.where(samples.power_w[used] > 0, samples.power_w[used], np.nan)
    test = held_out(count)
    train = ~test

    reference = float(np.median(ratio))
    base = prior.at(reference)
    span = _span(vane[train])
    degree = (span >= _VANE_SPAN_FOR_SLOPE) + (span >= _VANE_SPAN_FOR_BEND)
    # A curve of the second degree replaces the prior; less than that only corrects it.
    shape = np.array([flow for _, flow in base.flow_curve]) * (degree < 2)
    openings = [opening for opening, _ in base.flow_curve]
    slope = prior.flow_per_ratio_kg_s
    terms = np.vander(vane, degree + 1)
    left = flow - np.interp(vane, openings, shape)
    if _span(ratio[train]) >= _RATIO_SPAN:
        slope = min(float(_robust(np.column_stack([terms, ratio - reference])[train], left[train])[-1]), 0.0)
    shift = slope * (ratio - reference)
    flows = np.interp(_OPENINGS, openings, shape) + np.polyval(_robust(terms[train], (left - shift)[train]), _OPENINGS)
    # The selector counts on the flow fully open, so a curve is not extended to more than the prior's.
    widest = float(np.percentile(vane, 99))
    if widest < _NEARLY_OPEN:
        last = float(np.interp(widest, _OPENINGS, flows))
        onward = np.interp(_OPENINGS, (widest, 1.0), (last, max(base.max_flow_kg_s, last)))
        flows = np.where(widest < _OPENINGS, np.minimum(flows, onward), flows)
    if flows[0] <= 0 or np.any(np.diff(flows) < 0):
        note = "Not fitted: its flow does not rise as the vanes open. Check that 100 % means fully open."
        return MachineFit(None, count, blowing, note)

    work = np.log(ratio) / math.log(reference)
    known = train & np.isfinite(power)
    powers = _power_curve(base, flows, flow[known], (power / work)[known], degree)
    fitted = Machine(
        prior.id,
        tuple(zip(_OPENINGS.tolist(), flows.tolist(), strict=True)),
        base.power_curve if powers is None else tuple(zip(flows.tolist(), powers.tolist(), strict=True)),
        reference,
        slope,
    )
    notes = {
        f"The vanes moved over only {100 * span:.0f} % of their travel, so the curves keep their shape.": degree < 2,
        f"The vanes opened only to {100 * widest:.0f} %: its flow fully open is not measured.": widest < _NEARLY_OPEN,
        "Its power is not fitted: too few samples give it.": powers is None,
    }
    every = slice(None, None, max(count // 150, 1))
    points = np.column_stack([vane, flow - shift, power / work])[every].tolist()
    before, after = (_errors(each, vane[test], ratio[test], flow[test], power[test]) for each in (prior, fitted))
    return MachineFit(
        fitted,
        count,
        blowing,
        " ".join(note for note, holds in notes.items() if holds),
        before[0],
        after[0],
        before[1],
        after[1],
        tuple((opening, kg_s, None if math.isnan(watts) else watts) for opening, kg_s, watts in points),
    )


def _power_curve(base: Machine, at_flows: Array, flow: Array, power: Array, degree: int) -> Array | None:
    if len(flow) < FEWEST_SAMPLES // 2:
        return None
    middle = float(flow.mean())
    if degree == 0:
        shape = [base.power_w(each) or each for each in (middle, *at_flows)]
        return np.array(shape[1:], dtype=np.float64) * float(np.median(power * middle / flow) / shape[0])
    powers = np.polyval(_robust(np.vander(flow - middle, degree + 1), power), at_flows - middle)
    return np.asarray(powers, dtype=np.float64) if powers.min() > 0 else None


def _span(values: Array) -> float:
    low, high = np.percentile(values, (2, 98))
    return float(high - low)


def _robust(terms: Array, values: Array) -> Array:
    """Least squares, reweighted so that a few wild samples (a start, a frozen meter) do not pull the curve."""
    weights = np.ones(len(values))
    for _ in range(8):
        found = np.linalg.lstsq(terms * weights[:, None], values * weights, rcond=None)[0]
        misses = np.abs(values - terms @ found)
        weights = 1 / np.sqrt(1 + (misses / (4 * np.median(misses) + 1e-12)) ** 2)
    return np.asarray(found, dtype=np.float64)


def _errors(machine: Machine, vane: Array, ratio: Array, flow: Array, power: Array) -> tuple[float, float | None]:
    every = slice(None, None, max(len(vane) // 2000, 1))
    flow_misses, power_misses = [], []
    for opening, at_ratio, kg_s, watts in np.column_stack([vane, ratio, flow, power])[every].tolist():
        there = machine.at(at_ratio)
        flow_misses.append(there.flow_kg_s(opening) - kg_s)
        if (expected_w := there.power_w(kg_s)) is not None and not math.isnan(watts):
            power_misses.append(expected_w - watts)
    return root_mean_square(flow_misses), root_mean_square(power_misses) if power_misses else None


def root_mean_square(values: list[float]) -> float:
    return math.hypot(*values) / math.sqrt(len(values))
