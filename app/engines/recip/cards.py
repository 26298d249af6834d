"""The pressure inside each cylinder end through the revolution: its pressure-volume card."""

import math

import numpy as np
from numpy.typing import NDArray

from app.engines.recip.layout import Array, Layout
from app.engines.recip.stages.ends import EndStates

Curves = NDArray[np.float32]  # single precision halves the time through the angles, and is good to a newton or so

SHORTEST_EVENT = 0.1  # of the stroke; a shorter delivery is over before the valves' loss has built up

# The rows of the table that `Cards.figures` makes of the ends' states.
_K, _FILLED, _EMPTIED, _START, _SUCTION_LOSS, _DISCHARGE_LOSS, _BACKFLOW_LOSS = range(7)


class Cards:
    """The fixed part of some ends' cards, for each [..., stroke, end].

    An expansion is held with its sign changed, so that both strokes take the same arithmetic.
    """

    def __init__(self, layout: Layout, cell: Array, is_head: Array, filled: Array, piston_speed: Array) -> None:
        """`cell` ([..., end]) is each end's place in a flattened [step, end] array.

        At each angle, `filled` has its volume beyond the clearance, in swept volumes, and `piston_speed` is u.
        """
        first_stroke = np.array([[True], [False]])
        expanding = is_head[..., None, :] == first_stroke
        cell = cell[..., None, :]
        held_open = layout.held_open.take(cell)
        idle = held_open == 1  # its unloader takes the place of a discharge valve
        self.sign = np.where(expanding, -1.0, 1.0).astype(np.float32)

        clearance = layout.clearance.take(cell)[..., None]
        volume = clearance + filled.reshape(*is_head.shape, 2, -1).swapaxes(-2, -3)
        closing = clearance + np.where(idle, 1.0, 1 - held_open)[..., None]
        squeeze = np.where(expanding[..., None], clearance / volume, np.maximum(closing / volume, 1.0))
        self._ln_squeeze = np.log(squeeze).astype(np.float32, order="C").reshape(self.sign.size, -1)

        outer = np.where(idle, _FILLED, _EMPTIED)
        begins = np.where(expanding, outer, np.where((held_open > 0) & ~idle, _START, _FILLED))
        loss = np.where(expanding, _SUCTION_LOSS, np.where(idle, _BACKFLOW_LOSS, _DISCHARGE_LOSS))
        per_loss = np.where(expanding, 6, np.where(idle, 4, 3)) / math.pi**2  # backflow is given at its peak, u = π/2
        rows = [np.full_like(loss, _K), begins, np.where(expanding, _FILLED, outer), loss, loss]
        factors = [np.ones_like(per_loss), self.sign, self.sign, per_loss * first_stroke, per_loss * ~first_stroke]
        self._table_size = layout.clearance.size
        self._source = (np.array(rows) * layout.clearance.size + cell).reshape(len(rows), -1)
        self._factor = np.array(factors, dtype=np.float32).reshape(len(rows), -1)
        self._speed_squared = (piston_speed.reshape(2, -1) ** 2).astype(np.float32)

    def figures(self, states: EndStates) -> Curves:
        """[figure, table, card]: what `signed_pa` needs of the ends' states."""
        event = np.maximum(states.discharge_efficiency, SHORTEST_EVENT)
        table = [
            states.k,
            states.filled_pa,
            states.emptied_pa,
            states.start_pa,
            states.filled_pa - states.intake_pa,
            (states.top_pa - states.emptied_pa) / (event * (1.5 - event)),
            states.start_pa - states.filled_pa,
        ]
        by_table = np.concatenate([each.reshape(-1, self._table_size) for each in table], axis=1, dtype=np.float32)
        figures: Curves = (by_table.take(self._source, axis=1) * self._factor).swapaxes(0, 1)
        return figures

    def signed_pa(self, figures: Curves) -> Curves:
        """[table, card, angle]: p = p0 (V0/V)^k from a dead centre, or from where the suction valves close.

        Once that curve has passed the flange pressure by a, a valve is open, and p is beyond the flange by

            δ = a q / (a + q),    q = Δpd u² / (π² (e/2 - e²/3)) on delivery,    q = Δps u² / (π²/6) on intake

        q is the orifice's loss at the piston's displacement, with u its speed over the mean speed. Δpd and Δps are the
        mean losses of `Ends.states`, and each divisor is the mean of u² over the volume that passes: the discharge
        volumetric efficiency e (at least 0.1), or a whole stroke. An unloader's loss follows u² likewise.

        Source: the cylinder's mass balance with an orifice, dδ/da = 1 - √(δ/q), which gives δ = 0.49 q at a = q and
        0.71 q at 2 q; the quotient is our closed form of it. The valve's own motion is left out.
        """
        # Repeating and then multiplying is quicker than broadcasting over such short rows.
        repeated = figures[:3].repeat(self._ln_squeeze.shape[1]).reshape(3, -1, *self._ln_squeeze.shape)
        pressure: Curves = repeated[0]
        begins, beyond = repeated[1], repeated[2]
        pressure *= self._ln_squeeze
        np.exp(pressure, out=pressure)
        pressure *= begins
        np.subtract(pressure, beyond, out=beyond)
        np.maximum(beyond, np.float32(1e-6), out=beyond)
        both = begins
        np.dot(figures[3:].reshape(2, -1).T, self._speed_squared, out=both.reshape(-1, both.shape[2]))
        both += beyond
        beyond *= beyond
        beyond /= both
        pressure -= beyond  # a - a²/(a + q) = δ
        return pressure

    def pressures_pa(self, states: EndStates) -> Curves:
        """[..., end, angle], through the whole revolution, of one table."""
        by_stroke = self.signed_pa(self.figures(states)).reshape(*self.sign.shape, -1) * self.sign[..., None]
        whole: Curves = np.concatenate([by_stroke[..., 0, :, :], by_stroke[..., 1, :, :]], axis=-1)
        return whole
