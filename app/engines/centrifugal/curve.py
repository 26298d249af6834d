"""A shape-preserving curve through points, for one value at a time.

A scan or a simulation asks for single values, where scipy's cost per call is ten times that of the arithmetic.
"""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise


class Curve:
    """Fritsch and Butland's monotone cubic (PCHIP): it has no peak or dip that the points lack.

    Beyond its ends it goes straight on. `xs` must rise strictly.

    >>> Curve([0, 1, 2], [0, 1, 1])(1.5)
    1.0
    """

    def __init__(self, xs: Sequence[float], ys: Sequence[float]) -> None:
        widths = [b - a for a, b in pairwise(xs)]
        chords = [(b - a) / width for (a, b), width in zip(pairwise(ys), widths, strict=True)]
        slopes = _slopes(widths, chords)
        self._xs = tuple(xs)
        self._pieces = (
            (xs[0], ys[0], slopes[0], 0.0, 0.0),
            *(
                (x, y, left, (3 * chord - 2 * left - right) / width, (left + right - 2 * chord) / width**2)
                for x, y, width, chord, (left, right) in zip(xs, ys, widths, chords, pairwise(slopes), strict=False)
            ),
            (xs[-1], ys[-1], slopes[-1], 0.0, 0.0),
        )

    def __call__(self, x: float) -> float:
        start, a, b, c, d = self._pieces[bisect_right(self._xs, x)]
        x -= start
        return a + x * (b + x * (c + x * d))


def _slopes(widths: list[float], chords: list[float]) -> list[float]:
    if len(chords) == 1:
        return chords * 2
    inner = [
        3 * (h0 + h1) / ((h0 + 2 * h1) / m0 + (2 * h0 + h1) / m1) if m0 * m1 > 0 else 0.0
        for (h0, h1), (m0, m1) in zip(pairwise(widths), pairwise(chords), strict=True)
    ]
    first = _end_slope(widths[0], widths[1], chords[0], chords[1])
    return [first, *inner, _end_slope(widths[-1], widths[-2], chords[-1], chords[-2])]


def _end_slope(width: float, next_width: float, chord: float, next_chord: float) -> float:
    slope = ((2 * width + next_width) * chord - width * next_chord) / (width + next_width)
    if slope * chord <= 0:
        return 0.0
    return 3 * chord if abs(slope) > 3 * abs(chord) else slope
