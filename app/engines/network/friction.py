"""Darcy's friction factor, from creeping flow to fully rough, in a form that stays finite at no flow.

From Re = 1000 to 2300 it gives more loss than laminar flow has. STANET's results need that: with 64/Re up to 2300, the
flows of its square network would be 2 % out. Swamee and Jain's form cannot serve alone, as it has a pole near Re = 7.
"""

import math
from typing import Literal

import numpy as np

from app.engines.network.elements import Floats

Friction = Literal["colebrook", "swamee-jain"]

# The turbulent laws give less than 64/Re here, and Swamee and Jain's has a pole further down.
_LEAST_REYNOLDS = 100.0
# Half the width, in f Re, of the parabola that joins the two branches.
_JOIN = 4.0
_TWO_LOG10 = 2 / math.log(10)


def friction_times_reynolds(reynolds: Floats, relative_roughness: Floats, law: Friction) -> tuple[Floats, Floats]:
    """`f Re`, and the derivative of `f Re²` by Re. Both are 64 in laminar flow.

    Colebrook: 1/√f = -2 log10(k/(3.71 D) + 2.51/(Re √f)). Swamee and Jain: 1/√f = -2 log10(k/(3.7 D) + 5.74/Re^0.9).
    The greater of that and 64/Re applies. They cross near Re = 1000, where a parabola keeps the slope continuous.
    Source: both laws by their usual names, checked against the `fluids` library, whose example for Colebrook is the
    second case here. The join is our own.

    >>> product, _ = friction_times_reynolds(np.array([100.0, 1e5]), np.array([1e-4, 1e-4]), "colebrook")
    >>> (product / [100.0, 1e5]).round(4).tolist()
    [0.64, 0.0185]
    """
    turbulent = np.maximum(reynolds, _LEAST_REYNOLDS)
    root, steepness = (_colebrook if law == "colebrook" else _swamee_jain)(turbulent, relative_roughness)
    product = turbulent / (root * root)
    slope = product * steepness
    slow = np.flatnonzero(product < 64 + _JOIN)
    if len(slow):
        along = np.maximum(product[slow] - (64 - _JOIN), 0) / (2 * _JOIN)
        joined = 64 + _JOIN * along * along
        slope[slow] = joined + along * (slope[slow] - product[slow])
        product[slow] = joined
    return product, slope


def _swamee_jain(reynolds: Floats, relative_roughness: Floats) -> tuple[Floats, Floats]:
    """1/√f, and the exponent with which f Re² grows."""
    smooth = 5.74 * reynolds**-0.9
    inner = relative_roughness / 3.7 + smooth
    root = -_TWO_LOG10 * np.log(inner)
    return root, 2 - 1.8 * _TWO_LOG10 * smooth / (inner * root)


def _colebrook(reynolds: Floats, relative_roughness: Floats) -> tuple[Floats, Floats]:
    """As `_swamee_jain`. With u = 1/(√f · 2 log10 e) the law reads u + ln(a + u) = b, which two Newton steps solve."""
    scaled = reynolds * (1 / (2.51 * _TWO_LOG10))
    a = scaled * relative_roughness * (1 / 3.71)
    b = np.log(scaled)
    inner = a + b - 1.8
    u = b - np.log(inner)
    for _ in range(2):
        inner = a + u
        u -= (u + np.log(inner) - b) * inner / (inner + 1)
    return _TWO_LOG10 * u, 2 - 2 / (inner + 1)
