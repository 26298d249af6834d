"""Compressibility from the Redlich-Kwong equation, in closed form as a PLC can run it."""

import math

from app.errors import NoSolutionError

OMEGA_A = 1 / (9 * (math.cbrt(2) - 1))
OMEGA_B = (math.cbrt(2) - 1) / 3
MAX_REDUCED_PRESSURE = 10.0


def largest_root(a: float, b: float) -> float:
    """The largest real root of Z^3 - Z^2 + (A - B - B^2) Z - A B = 0, by Cardano's and Viete's formulas."""
    third = (a - b - b * b) / 3
    r = 1 / 27 + (a * b - third) / 2
    q = third - 1 / 9
    discriminant = q**3 + r * r
    if discriminant > 0:
        root = math.sqrt(discriminant)
        return math.cbrt(r + root) + math.cbrt(r - root) + 1 / 3
    # atan2 keeps the quadrant when r is negative, and covers the repeated root too.
    angle = math.atan2(math.sqrt(abs(discriminant)), r)
    return 2 * math.sqrt(abs(q)) * math.cos(angle / 3) + 1 / 3


def compressibility(reduced_pressure: float, reduced_temperature: float) -> float:
    """Z of the gas: the `largest_root`, with A = 0.42748 Pr / Tr^2.5 and B = 0.08664 Pr / Tr.

    Source: Redlich and Kwong's equation as Hickman and Milum's Appendix A uses it, with its cubic solver corrected.
    Raises NoSolutionError below the pseudo-critical temperature, where the gas may be liquid and a PLC cannot tell,
    and above ten times the pseudo-critical pressure.

    >>> round(compressibility(1.0, 1.0), 3)  # the triple root at the critical point is 1/3
    0.333
    """
    if not 0 < reduced_pressure <= MAX_REDUCED_PRESSURE:
        raise NoSolutionError("The pressure is outside the range of the PLC's gas model.")
    if not 1 <= reduced_temperature < math.inf:
        raise NoSolutionError("The gas is too cold for the PLC's gas model: it may be liquid.")
    b = OMEGA_B * reduced_pressure / reduced_temperature
    return largest_root(OMEGA_A * reduced_pressure / reduced_temperature**2.5, b)
