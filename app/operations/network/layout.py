"""Where to draw each node: where the file says, or so that distances on the page follow distances along the pipes."""

import numpy as np
from numpy.typing import NDArray

from app.engines.network import PipeNetwork

Point = tuple[float, float]
"""x to the right and y upwards, on any scale."""
Points = NDArray[np.complex128]

_PIVOTS = 40
_MOST_NODES_REFINED = 700
_LINK_LENGTH = 0.9  # of a compressor, regulator or valve, where a pipe of median length is 1


def lay_out(network: PipeNetwork) -> dict[str, Point]:
    """Pivot scaling for the outline, then stress majorisation. Nodes with coordinates keep them."""
    given = {n: complex(*node.position) for n, node in enumerate(network.nodes.values()) if node.position}
    if len(given) == len(network.nodes) and (len(set(given.values())) > 1 or len(given) == 1):
        points = np.array(list(given.values()))
    else:
        points = _anchored(_automatic(network), given)
    return {name: (point.real, point.imag) for name, point in zip(network.nodes, points.tolist(), strict=True)}


def _automatic(network: PipeNetwork) -> Points:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components, dijkstra

    row = {name: n for n, name in enumerate(network.nodes)}
    typical_m = float(np.median([pipe.length_m for pipe in network.pipes.values()] or [1.0]))
    # Lengths are squeezed, so that a station's short pipes stay readable beside a long line.
    lengths = {
        (row[pipe.from_node], row[pipe.to_node]): min(max((pipe.length_m / typical_m) ** 0.25, 0.8), 1.5)
        for pipe in network.pipes.values()
    }
    for links in (network.compressors, network.regulators, network.valves):
        lengths |= {(row[link.from_node], row[link.to_node]): _LINK_LENGTH for link in links.values()}
    ends = np.array(list(lengths), dtype=np.int32).reshape(-1, 2)
    graph = csr_array((np.array(list(lengths.values())), (ends[:, 0], ends[:, 1])), shape=(len(row), len(row)))
    count, labels = connected_components(graph, directed=False)

    points = np.zeros(len(row), dtype=np.complex128)
    parts = sorted((np.flatnonzero(labels == part) for part in range(count)), key=len, reverse=True)
    left = top = shelf_height = 0.0
    width = None
    for nodes in parts:
        part = np.zeros(1, dtype=np.complex128)
        if len(nodes) > 1:
            own = graph[nodes][:, nodes]
            pivots = np.unique(np.linspace(0, len(nodes) - 1, _PIVOTS).astype(int))
            part = _outline(dijkstra(own, directed=False, indices=pivots))
            if len(nodes) <= _MOST_NODES_REFINED:
                part = _relaxed(part, dijkstra(own, directed=False))
            part = _lying_flat(part)
        # The largest part comes first; the others go on shelves below it.
        across, down = float(np.ptp(part.real)), float(np.ptp(part.imag))
        width = width or max(across, 1.5 * len(row) ** 0.5)
        if left and left + across > width:
            left, top, shelf_height = 0.0, top - shelf_height - 1, 0.0
        points[nodes] = part + complex(left - part.real.min(), top - part.imag.max())
        left, shelf_height = left + across + 1, max(shelf_height, down)
    return points


def _outline(distances: NDArray[np.float64]) -> Points:
    """Classical scaling from the distances to a few pivots."""
    squares = distances.T**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    vectors, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    points = vectors[:, 0] * sizes[0] ** 0.5 + 1j * vectors[:, 1] * sizes[1] ** 0.5
    return np.asarray(points * distances.max() / max(np.ptp(points.real), 1e-9), dtype=np.complex128)


def _relaxed(points: Points, distances: NDArray[np.float64]) -> Points:
    weights = np.divide(1.0, distances**2, out=np.zeros_like(distances), where=distances > 0)
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / len(points))
    # Twin dead ends start on one spot, and nothing would part them.
    points = points + 0.05 * np.exp(2.4j * np.arange(len(points)))
    for _ in range(200 if len(points) < 150 else 60):
        apart = np.maximum(np.abs(points[:, None] - points), 1e-9)
        pull = weights * distances / apart
        wanted = pull.sum(axis=1) * points - pull @ points.real - 1j * (pull @ points.imag)
        points = inverse @ wanted.real + 1j * (inverse @ wanted.imag)
    return np.asarray(points, dtype=np.complex128)


def _lying_flat(points: Points) -> Points:
    """The longest extent across the page, with the first node on the left."""
    points = points - points.mean()
    points = points * np.exp(-0.5j * np.angle((points**2).sum()))
    if np.ptp(points.imag) < 0.4:
        points = points.real + 0j  # a single line is drawn straight
    return np.asarray(-points if points[0].real > 0 else points, dtype=np.complex128)


def _anchored(points: Points, given: dict[int, complex]) -> Points:
    """Turn, scale and mirror the layout onto the given places, then spread what is left over their neighbours."""
    if len(set(given.values())) < 2:
        return points
    rows, places = np.array(list(given)), np.array(list(given.values()))

    def turned(layout: Points) -> Points:
        layout = layout - layout[rows].mean()
        factor = np.vdot(layout[rows], places - places.mean()) / max(np.vdot(layout[rows], layout[rows]).real, 1e-12)
        return np.asarray(layout * (factor or 1) + places.mean(), dtype=np.complex128)

    best = min(turned(points), turned(points.conj()), key=lambda layout: float(np.abs(layout[rows] - places).sum()))
    misses = places - best[rows]
    for n in set(range(len(best))) - given.keys():
        weights = 1 / (np.abs(points[rows] - points[n]) ** 4 + 1e-9)
        best[n] += weights @ misses / weights.sum()
    best[rows] = places
    return best
