"""The symmetric matrix of a network's conductances: its ordering, found once, and its factors."""

from collections.abc import Callable

import numpy as np

from app.engines.network.elements import Floats, Indices, total

Substitute = Callable[[Floats], Floats]

# LAPACK's band Cholesky beats a general sparse LU up to about this half width, in spite of the zeros that it carries.
_WIDEST_BAND = 160
_LARGEST_BAND_CELLS = 8_000_000


def graph(size: int, start: Indices, end: Indices) -> object:
    """Edges in both directions, as scipy's graph routines take them."""
    from scipy.sparse import csr_array

    rows, columns = np.concatenate((start, end)), np.concatenate((end, start))
    pointers = np.zeros(size + 1, np.int32)
    np.cumsum(np.bincount(rows, minlength=size), out=pointers[1:])
    order = np.argsort(rows, kind="stable")
    return csr_array((np.ones(len(rows)), columns[order].astype(np.int32), pointers), shape=(size, size))


def components(size: int, start: Indices, end: Indices) -> tuple[int, Indices]:
    """How many connected parts there are, and the part of each vertex."""
    from scipy.sparse.csgraph import connected_components

    if not len(start):
        return size, np.arange(size)
    count, labels = connected_components(graph(size, start, end), directed=False)
    return count, labels.astype(np.intp)


def narrow_order(size: int, start: Indices, end: Indices) -> Indices:
    """The vertices in an order that keeps neighbours close together."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    if size < 16:
        return np.arange(size)
    order: Indices = reverse_cuthill_mckee(graph(size, start, end), symmetric_mode=True).astype(np.intp)
    return order


class Laplacian:
    """Of the first `size` vertices. The others are held, so an edge to one of them adds to the diagonal only."""

    def __init__(self, size: int, start: Indices, end: Indices) -> None:
        self._size, self._start, self._end = size, start, end
        low, high = np.minimum(start, end), np.maximum(start, end)
        self._inner = np.flatnonzero(high < size)
        self._low, self._high = low[self._inner], high[self._inner]
        self._width = int((self._high - self._low).max(initial=0)) + 1
        self._cells = self._low * self._width + self._high - self._low

    def factorise(self, conductance: Floats, to_ground: Floats | None = None) -> Substitute:
        """A function that solves for one right-hand side, or for a matrix of them."""
        from scipy.linalg.lapack import dpbtrf, dpbtrs

        size, width = self._size, self._width
        if not size:
            return lambda right: right
        diagonal = total(self._start, conductance, size)[:size] + total(self._end, conductance, size)[:size]
        if to_ground is not None:
            diagonal += to_ground[:size]
        beside = -conductance[self._inner]
        if width <= _WIDEST_BAND and size * width <= _LARGEST_BAND_CELLS:
            band = total(self._cells, beside, size * width).reshape(size, width)
            band[:, 0] = diagonal
            factor, failed = dpbtrf(band.T, lower=1, overwrite_ab=1)
            if not failed:
                return lambda right: dpbtrs(factor, right, lower=1)[0]
            # Rounding lost a weak pipe beside a very strong one. A slightly heavier diagonal only slows Newton down.
            diagonal *= 1 + 1e-13
        return self._sparse(diagonal, beside)

    def _sparse(self, diagonal: Floats, beside: Floats) -> Substitute:
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        each = np.arange(self._size)
        places = np.concatenate((each, self._low, self._high)), np.concatenate((each, self._high, self._low))
        matrix = csc_array((np.concatenate((diagonal, beside, beside)), places), shape=(self._size, self._size))
        options = {"SymmetricMode": True}
        solve: Substitute = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, panel_size=4, options=options).solve
        return solve
