"""The Peng-Robinson flash of many gases at once: arrays are [row] or [row, component].

A load table needs one flash for each step after each cooler, and NumPy does twenty in the time of one. On arrays
this small, `dot` with ones and `count_nonzero` take a quarter of the time of `sum` and `any`.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.engines.gas.peng_robinson import PengRobinson, Vector

_ROOT_2 = math.sqrt(2)
_SETTLED = 1e-2  # the last change in any ln K; the error that is left is far smaller
_MAX_ITERATIONS = 40  # substitution crawls only beside a critical point, where no scrubber could part the phases
_ALIKE = 0.15  # phases that differ by less in every ln K, and in ln Z, are one


class Flash(NamedTuple):
    liquid: Vector  # moles in a mole of feed; 0 for one phase
    in_liquid: Vector  # mole fractions; without liquid, those of the first drop
    in_vapour: Vector
    # To start the next flash from: ln K = ln(y/x), the pressure, and by how much ln K falls with ln p.
    log_ratios: Vector
    pressure_pa: Vector
    z_gap: Vector
    one_phase: Vector  # no second phase is near, so the feed is a gas, a dense fluid or a liquid
    packing: Vector  # of the vapour
    # The tangent to the liquid over ln p. Below the dew point its level is negative.
    level: Vector
    slope: Vector


def phases(
    equation: PengRobinson, root_attraction: Vector, covolume: Vector, fractions: Vector, is_liquid: Vector | bool
) -> tuple[Vector, Vector, Vector]:
    """ln φ of each component, Z and B: on the cubic's smallest root for a liquid, and on its largest for a vapour."""
    pull = (fractions * root_attraction).dot(equation.affinity) * root_attraction
    a, b = (pull * fractions).dot(equation.ones), (covolume * fractions).dot(equation.ones)
    shift = (b - 1) / 3
    linear = a - b * (3 * b + 2)
    p, q = linear / 3 - shift * shift, shift * shift * shift + (b * (b * b + b - a) - shift * linear) / 2
    discriminant = q * q + p * p * p
    root, radius = np.sqrt(np.abs(discriminant)), np.sqrt(np.abs(p))
    z = np.cbrt(root - q) - np.cbrt(root + q) - shift
    if np.count_nonzero(three := discriminant < 0):
        angle = np.arccos(np.minimum(np.maximum(-q / (radius * radius * radius), -1.0), 1.0)) / 3
        wanted = 2 * radius * np.cos(angle + is_liquid * (2 * math.pi / 3)) - shift
        z = np.where(three, np.where(wanted > b, wanted, 2 * radius * np.cos(angle) - shift), z)
    attraction = np.log((z + (1 + _ROOT_2) * b) / (z + (1 - _ROOT_2) * b)) / (2 * _ROOT_2 * b)
    log_coefficients = covolume * ((z - 1 + a * attraction) / b)[:, None] - pull * (2 * attraction)[:, None]
    return log_coefficients - np.log(z - b)[:, None], z, b


def any_in_run(of_rows: NDArray[Any], runs: int) -> NDArray[np.bool]:
    """For each row, whether any is true in its run. The runs are equally long."""
    return np.repeat(of_rows.reshape(runs, -1).any(axis=1), len(of_rows) // runs)


def flash(
    equation: PengRobinson,
    feed: Vector,
    pressure_pa: Vector,
    temperature_k: Vector,
    before: Flash | None = None,
    *,
    runs: int = 1,
) -> Flash:
    """Successive substitution on K = φ(liquid) / φ(vapour), from Wilson's K-values or from a flash nearby.

    While the liquid is held at zero, the same substitution is the tangent-plane test for a first drop. The rows fall
    into equal `runs`, each of which stops when its own rows have settled.
    Source: the textbook method, checked against CoolProp (docs/methods/gas.md).
    """
    rows, ones = len(feed), equation.ones
    at = pressure_pa[:, None], temperature_k[:, None]
    if before is None:
        log_ratios, liquid = equation.wilson_log_ratios(*at), np.zeros(rows)
    else:
        log_ratios = before.log_ratios - (before.z_gap * np.log(pressure_pa / before.pressure_pa))[:, None]
        liquid = before.liquid
        if np.count_nonzero(before.one_phase):
            log_ratios = np.where(before.one_phase[:, None], equation.wilson_log_ratios(*at), log_ratios)
    log_ratios, liquid, z, b, one_phase = _substituted(
        equation, feed, equation.pure_terms(*at), log_ratios, liquid, runs, _MAX_ITERATIONS
    )
    ratios, two, z_gap = np.exp(log_ratios), ~one_phase, np.maximum(z[:, 1] - z[:, 0], 0.0)
    liquid, spread = _liquid_fraction(feed, ratios, liquid, ones, runs)
    terms, in_liquid = (1 - ratios) / spread, feed / spread
    in_vapour = in_liquid * ratios
    steepness = (feed * terms * terms).dot(ones) + 1e-30
    return Flash(
        liquid=liquid * two,
        in_liquid=in_liquid / in_liquid.dot(ones)[:, None],
        in_vapour=np.where(two[:, None], in_vapour / in_vapour.dot(ones)[:, None], feed),
        log_ratios=log_ratios,
        pressure_pa=pressure_pa,
        z_gap=z_gap,
        one_phase=one_phase,
        packing=b[:, 1] / z[:, 1],
        level=(liquid + (feed * terms).dot(ones) / steepness) * two,
        slope=(in_vapour / spread).dot(ones) / steepness * z_gap * two,
    )


def _substituted(
    equation: PengRobinson,
    feed: Vector,
    terms: Sequence[Vector],
    log_ratios: Vector,
    liquid: Vector,
    runs: int,
    iterations: int,
) -> list[NDArray[Any]]:
    """ln K, the liquid, Z and B ([row, liquid or vapour]), and whether the two are one phase."""
    rows, ones, present = len(feed), equation.ones, feed > 0
    root_attraction, covolume = (np.concatenate([each, each]) for each in terms)
    is_liquid = (np.arange(2 * rows) < rows).astype(float)
    for left in reversed(range(iterations)):
        ratios = np.exp(log_ratios)
        liquid, spread = _liquid_fraction(feed, ratios, liquid, ones, runs)
        in_liquid = feed / spread
        both = np.concatenate([in_liquid, in_liquid * ratios])
        both /= both.dot(ones)[:, None]
        log_coefficients, z, b = phases(equation, root_attraction, covolume, both, is_liquid)
        # The bound keeps a trace that is all but insoluble from overflowing the mass balance.
        renewed = np.maximum(log_coefficients[:rows] - log_coefficients[rows:], -30.0) * present
        unsettled, log_ratios = (np.abs(renewed - log_ratios) > _SETTLED).dot(ones), renewed
        one_phase = ((np.abs(renewed) > _ALIKE).dot(ones) + np.abs(np.log(z[:rows] / z[rows:]))) < _ALIKE
        found = [log_ratios, liquid, z.reshape(2, -1).T, b.reshape(2, -1).T, one_phase]
        unsettled *= ~one_phase
        if not (left and np.count_nonzero(unsettled)):
            break
        if runs > 1 and len(going := np.flatnonzero(any_in_run(unsettled, runs))) < rows:
            rest = feed[going], [each[going] for each in terms], log_ratios[going], liquid[going]
            for whole, part in zip(found, _substituted(equation, *rest, runs * len(going) // rows, left), strict=True):
                whole[going] = part
            break
    return found


def _liquid_fraction(feed: Vector, ratios: Vector, liquid: Vector, ones: Vector, runs: int) -> tuple[Vector, Vector]:
    """L, from 0 to 1, that solves Rachford and Rice's Σ z (1 - K) / (K + L (1 - K)) = 0; and those denominators."""
    fall = 1 - ratios
    # No mole fraction of either phase can exceed 1, which keeps Newton's method off the poles.
    bounds = np.maximum([feed - ratios, feed * ratios - 1], 0.0) / (np.abs(fall) + 1e-30)
    lowest, highest = np.maximum.reduceat(bounds.ravel(), np.arange(0, bounds.size, len(ones))).reshape(2, -1)
    highest = 1 - highest
    liquid = np.minimum(np.maximum(liquid, lowest), highest)
    going = None
    for _ in range(_MAX_ITERATIONS):
        terms = fall / (ratios + liquid[:, None] * fall)
        weighted = feed * terms
        step = weighted.dot(ones) / ((weighted * terms).dot(ones) + 1e-30)
        last, liquid = liquid, np.minimum(np.maximum(liquid + step, lowest), highest)
        if going is not None:
            liquid = np.where(going, liquid, last)
        moving = np.abs(liquid - last) > 0.02 * np.minimum(liquid, 1 - liquid) + 1e-12
        if not np.count_nonzero(moving):
            break  # the error is the square of that
        if runs > 1:
            going = any_in_run(moving, runs)
    return liquid, ratios + liquid[:, None] * fall
