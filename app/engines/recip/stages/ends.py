"""What each cylinder end does between given flange pressures: flow, valve losses, power and temperature.

Arrays are [row, end]; those named for stages are [row, stage]. A row is one step of one table.
The constants are fitted to makers' performance runs, and docs/methods/reciprocating.md gives the errors.
"""

from typing import NamedTuple

import numpy as np

from app.engines.recip.layout import Array, Layout

# Pressure losses, in velocity heads at the mean valve velocity.
SUCTION_HEADS = 9.7
DISCHARGE_HEADS = 13.7
UNLOADER_HEADS = 10.3  # the mean over both strokes, which sets the parasitic power
BACKFLOW_HEADS = 14.6  # the peak while gas is pushed back to suction, which sets the rod load
BLOW_THROUGH_HEADS = (SUCTION_HEADS + DISCHARGE_HEADS) / 4  # steady flow has twice the time, so half the velocity
LARGEST_SUCTION_LOSS = 0.6  # of the suction pressure: a valve chokes before the cylinder reaches a vacuum

# The intake is warmed by the walls, and by ring friction and gas that slips back. The heat of those two follows the
# pressure difference, and the gas that takes it up the suction pressure. The effect on flow is part of the slip.
WALL_PREHEAT = 0.01  # of the temperature rise
RING_PREHEAT = 0.004  # of the absolute suction temperature, for each unit of (pd - ps) / ps
UNLOADED_PREHEAT = 0.018  # of the absolute suction temperature, beside the heat of the parasitic loss
LARGEST_PARASITIC_PREHEAT = 0.25  # likewise; with no flow to carry the heat off, the walls do


class Filling(NamedTuple):
    """How well the ends fill at one pressure ratio."""

    ln_ratio: Array  # never negative
    density_ratio: Array
    efficiency: Array  # suction volumetric efficiency with slip; negative past blank-off
    delivered: Array  # the same, but never negative


class EndStates(NamedTuple):
    efficiency: Array  # negative past blank-off
    discharge_efficiency: Array
    mass_flow_kg_s: Array
    gas_power_w: Array
    discharge_temperature_k: Array
    # Inside the cylinder: the mean pressures of intake and delivery, where compression starts, and its exponent.
    intake_pa: Array
    start_pa: Array
    top_pa: Array
    k: Array
    # At the two dead centres, where the piston stands and the valves lose nothing.
    filled_pa: Array
    emptied_pa: Array


class Ends:
    """The ends of a machine at given speeds ([row, end]) and gas properties ([property, row, stage])."""

    def __init__(self, layout: Layout, speed_rpm: Array, compression: Array) -> None:
        self.layout = layout
        of_ends = layout.for_ends(compression)
        self.flow_work, self.inverse_k, self.m = of_ends[0], of_ends[1], of_ends[2]
        self.head, self.heat_capacity = of_ends[3], of_ends[4]
        self.swept_m3_s = layout.swept_m3 * (speed_rpm / 60)
        # One velocity head of suction gas, as a share of the suction pressure.
        heads = layout.valve_velocity_squared(speed_rpm) * (0.5 / self.flow_work)
        self.suction_head: Array = heads[0]
        self.discharge_head, self.unloader_head = heads[1], heads[2]
        self.parasitic = layout.held_open * (2 * UNLOADER_HEADS * self.unloader_head)

    def filling(self, stage_ln_ratio: Array) -> Filling:
        """VE = 1 - f - C (R^(1/k) - 1) - (0.039 + √(0.08 mm / bore)) ln R, in swept volumes.

        R is the ratio between the flanges, and at least 1. C is the clearance over the swept volume, f the share of the
        stroke with the suction valves held open, and R^(1/k) the isentrope's ρd/ρs.

        Source: 1 - C (R^(1/k) - 1) is the textbook's, as in Hickman and Milum's Appendix A. The slip is our own fit, in
        which a bore under 50 mm counts as 50 mm.
        """
        layout = self.layout
        x = layout.for_ends(np.maximum(stage_ln_ratio, 0.0))
        density_ratio = np.exp(x * self.inverse_k)
        efficiency = layout.trapped - layout.clearance * (density_ratio - 1.0) - layout.slip * x
        return Filling(x, density_ratio, efficiency, np.maximum(efficiency, 0.0))

    def preheat(self, filling: Filling) -> Array:
        """φ, the factor on absolute suction temperature in a cylinder where gas is pushed back through an unloader.

            φ = 1 + H / (Σ V VE cp/(Z R) + H / 0.25) + 0.018 min(Σ f, 1),    H = Σ V · 2 f · 10.3 ρs vu² / (2 ps)

        The sums run over the cylinder's ends, of swept volume V. Source: a heat balance, with our own fitted constants.
        """
        layout = self.layout
        heat = self.parasitic.dot(layout.swept_by_cylinder_m3)
        carried = filling.delivered.dot(layout.swept_by_cylinder_m3) * self.heat_capacity
        rise: Array = heat / (carried + heat / LARGEST_PARASITIC_PREHEAT + 1e-300)
        return rise + (1 + UNLOADED_PREHEAT * layout.unloaded)

    def blow_through(self, stage_ln_ratio: Array) -> tuple[Array, Array]:
        """Flow that passes both valves when suction is above discharge, in swept volumes, and its slope by ln ratio.

            q = √(1 + (1 - R) / (5.85 ρs vs² / (2 ps) + 0.0001)) - 1,    for R = pd/ps below 1

        Source: the orifice law, counted from the flow that the piston would pass in any case. The form is our own, and
        no maker's figure tests it.
        """
        ratio = self.layout.for_ends(np.exp(np.minimum(stage_ln_ratio, 0.0)))
        # Newton's longest move, there and back, ends within rounding of 1, and rounding must not choose its way on.
        ease = np.where(ratio < 1 - 1e-14, self.blow_through_ease(), 0.0)
        root = np.sqrt(1 + 2 * ease * (1 - ratio))
        return root - 1, -ease * ratio / root

    def blow_through_ease(self) -> Array:
        return 0.5 / (BLOW_THROUGH_HEADS * self.suction_head + 1e-4)

    def states(
        self, stage_suction_pa: Array, stage_suction_k: Array, stage_ln_ratio: Array, filling: Filling, preheat: Array
    ) -> EndStates:
        """Each end's flow in kg/s, gas power in W, discharge temperature in K and inner pressures in Pa.

            Δps = min(9.7 ρs vs²/2, 0.6 ps)        Δpd = 13.7 ρd vd²/2
            flow = ρs Q (VE / φ + blow-through)
            power = ρs Q VE (Δh + Δps/ρs + Δpd/ρd) + 2 f Q · 10.3 ρs vu²/2
            Td = Ts φ θ (1 + 0.01 (θ - 1) + 0.004 (pd/ps - 1)),       θ = ((pd + Δpd) / (ps - Δps))^m

        ps, pd and Ts are absolute and at the flanges; a pd below ps counts as ps. Q is the swept volume a second.
        vs, vd and vu are the mean velocities in the suction valves, discharge valves and unloader. VE and f are those
        of `filling`, with VE stopped at zero, and φ is `preheat`. ρd, Δh and m belong to the isentrope from the suction
        flange. A deactivated end stays at Ts.

        Compression starts from ps - Δps, or from ps + 14.6 ρs vu²/2 where the valves are held open. It ends at
        pd + Δpd, or lower if the stroke cannot reach that.

        Source: the textbook ideal cycle. The losses, the preheat and their constants are our own fit to three Ariel
        printouts (docs/methods/reciprocating.md). Pulsation and valve dynamics are left out.
        """
        layout = self.layout
        x, density_ratio, _, efficiency = filling
        suction_pa = layout.for_ends(stage_suction_pa)
        suction_loss = np.minimum(SUCTION_HEADS * self.suction_head, LARGEST_SUCTION_LOSS)
        intake = 1.0 - suction_loss
        discharge_loss = DISCHARGE_HEADS * self.discharge_head
        ratio = np.exp(x)
        delivery = ratio + discharge_loss * density_ratio

        # Preheat thins the gas and raises the work on each kilogram alike, so it leaves the power as it was.
        swept_w = suction_pa * self.swept_m3_s
        power_w = swept_w * (efficiency * (self.head * x + suction_loss + discharge_loss) + self.parasitic)
        passed = efficiency / preheat
        if np.count_nonzero(stage_ln_ratio < 0):
            passed += self.blow_through(stage_ln_ratio)[0]

        heating = (delivery / intake) ** self.m
        heating *= (1 - WALL_PREHEAT - RING_PREHEAT) + WALL_PREHEAT * heating + RING_PREHEAT * ratio
        discharge_k = layout.for_ends(stage_suction_k) * (layout.active * heating * preheat + layout.idle)

        start = np.where(layout.held_open, 1 + BACKFLOW_HEADS * self.unloader_head, intake)
        k = 1 / self.inverse_k
        top = np.minimum(delivery, start * np.exp(k * layout.ln_volume_ratio))
        return EndStates(
            filling.efficiency,
            efficiency / density_ratio,
            passed * (swept_w / self.flow_work),
            power_w,
            discharge_k,
            intake * suction_pa,
            start * suction_pa,
            top * suction_pa,
            k,
            suction_pa,
            np.minimum(top, ratio) * suction_pa,
        )


def mixed_temperature_k(states: EndStates, grouping: Array) -> Array:
    """T = Σ m T / Σ m over each stage or cylinder, by the layout's grouping: a heat balance at one cp.

    Without flow it is the mean of the ends.
    """
    weight = states.mass_flow_kg_s + 1e-30
    mixed_k: Array = (weight * states.discharge_temperature_k).dot(grouping) / weight.dot(grouping)
    return mixed_k
