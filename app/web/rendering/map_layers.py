"""What another page module can draw on a centrifugal unit's live map, by listing it in its `contributions`."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from app.operations.centrifugal.view import CentrifugalView
from app.web.figures import Figure
from app.web.figures.compressor_map import MapAxes
from app.web.rendering.contributions import Contribution
from app.web.rendering.page import Page


@dataclass(frozen=True)
class MapLayer(Contribution):
    """`draw` runs at every update, so it must be cheap. It gives traces, shapes and annotations, or None.

    They go over the map's lines and under the live point. `MapAxes.place` and `MapAxes.along` give their coordinates
    in whichever view and units the reader has chosen.
    """

    draw: Callable[[Page, MapAxes, CentrifugalView], Awaitable[Figure | None]]
