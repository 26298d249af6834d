"""The scrubber before each stage of a service: the liquid that it takes out, the sidestream, and the gas that goes on.

Arrays are [row, stage], or [row, junction] for the junctions between two stages.

What condenses in an aftercooler is not counted, so a last stage has no liquid. A sidestream that joins is mixed in
before the scrubber, by moles and ideal heat capacity; one that is drawn off leaves after it.
"""

import copy
from collections.abc import Sequence

import numpy as np

from app.engines.gas import Gas
from app.engines.gas.components import AIR_MOLAR_MASS_G_MOL
from app.engines.gas.mixture import phase_map
from app.engines.gas.scrubber import STEEPEST_SLOPE, Separation, scrubber_for
from app.engines.recip.duty import ServiceDuty
from app.engines.recip.layout import Array, Layout
from app.engines.recip.stages.intake import Intake
from app.engines.recip.stages.isentrope import StageGases

MOST_CONDENSATE = 0.5  # in moles, after a cooler; with more, that is a condenser
_NEAR_DEW_POINT = 1.0  # of the tangent's level, which at its steepest is 5 % of pressure
_LARGEST_SHARE = 0.95  # of the mass, so that a trial pressure at which all is liquid still leaves a flow to balance

_BY_ROW = (
    "joining", "_scale_kg_s", "_side", "_drawn", "_side_fractions", "_mixing", "_given_kg_mol", "_fractions", "_water",
    "_level", "_slope", "_moles", "_most_moles", "_flashed_pa",
)  # fmt: skip


def _side_gases(duty: ServiceDuty) -> list[Gas]:
    return [(side and side.gas) or duty.gas for side in duty.sidestreams]


def _mixing(intake: Intake) -> list[tuple[float, float, float]]:
    """For each junction: the cooled gas's temperature, the sidestream's, and the ratio of their ideal gases' cp.

    Zero stands for no cooler, and for no sidestream that brings its own temperature.
    """
    duty, found = intake.duty, []
    for cooled_k, side, gas in zip(duty.cooled_k, duty.sidestreams, _side_gases(duty), strict=True):
        if side is None or side.temperature_k is None or side.mass_flow_kg_s <= 0:
            found.append((0.0, 0.0, 0.0))
        else:
            own_cp, side_cp = (each.state(1.0, 320.0).cp_j_kg_k for each in (intake.gas, gas))
            found.append((cooled_k or 0.0, side.temperature_k, own_cp / side_cp))
    return found


class Scrubbers:
    """Lives for one call, of tables whose gases have the same components. Flows are in units of `scale_kg_s`
    ([row, 1]), as the balance has them."""

    def __init__(self, layout: Layout, intakes: Sequence[Intake], scale_kg_s: Array) -> None:
        duties, for_rows = [each.duty for each in intakes], layout.for_rows
        self._step_count, self._scale_kg_s = layout.step_count, scale_kg_s
        self._first = [each.gas for each in intakes]
        self._scrubber = scrubber = scrubber_for(duties[0].gas, *_side_gases(duties[0]))
        # Taking liquid out only makes a gas leaner, so what is known of one gas's dew point holds for its vapours.
        self._dew_points = [phase_map(duty.gas) if set(_side_gases(duty)) == {duty.gas} else None for duty in duties]
        sides_kg_s = [[side.mass_flow_kg_s if side else 0.0 for side in duty.sidestreams] for duty in duties]
        self._side: Array = for_rows(sides_kg_s) / scale_kg_s
        self.joining: Array = np.maximum(self._side, 0.0)
        self._drawn = self.joining - self._side
        self._side_fractions = for_rows([[scrubber.fractions(gas) for gas in _side_gases(duty)] for duty in duties])
        self._mixing = for_rows([_mixing(each) for each in intakes])
        self._given_kg_mol = for_rows([[duty.gas.molar_mass_kg_mol] for duty in duties])
        self._fractions = for_rows([[scrubber.fractions(gas)] * layout.stage_count for gas in self._first])
        self._separations: list[Separation | None] = [None] * (layout.stage_count - 1)
        self._water, self._level, self._slope, self._moles, self._most_moles = np.zeros((5, *self._side.shape))
        self._flashed_pa = np.ones(self._side.shape)

    def only(self, tables: Array, rows: Array) -> "Scrubbers":
        part = copy.copy(self)
        for name in _BY_ROW:
            setattr(part, name, getattr(self, name).take(rows, axis=0))
        part._first = [self._first[table] for table in tables.tolist()]
        part._dew_points = [self._dew_points[table] for table in tables.tolist()]
        part._separations = [each and each.only(rows) for each in self._separations]
        return part

    def mix_temperature(self, junction: int, suction_k: Array, flow: Array) -> None:
        """T = Σ m cp T / Σ m cp over the cooled gas and the sidestream, with each ideal gas's cp. Set in place."""
        cooled_k, side_k, cp_ratio = self._mixing[:, junction].T
        arriving_k = np.where(cooled_k, cooled_k, suction_k[:, junction + 1])
        share = 1 / (1 + np.maximum(flow[:, junction], 0.0) * cp_ratio / self.joining[:, junction])
        np.copyto(suction_k[:, junction + 1], arriving_k + share * (side_k - arriving_k), where=side_k > 0)

    def renew(self, suction_pa: Array, suction_k: Array, flow: Array) -> StageGases:
        """Flash the gas at each later stage's suction flange, in the order that it passes them."""
        scrubber, fractions = self._scrubber, self._fractions
        masses = scrubber.molar_masses_kg_mol
        for junction, before in enumerate(self._separations):
            feed, joining = fractions[:, junction], self.joining[:, junction]
            if np.count_nonzero(joining):
                side = self._side_fractions[:, junction]
                arriving = np.fmax(flow[:, junction], 0.0) / feed.dot(masses)
                share = np.where(joining, 1 / (1 + arriving * side.dot(masses) / joining), 0.0)
                feed = feed + share[:, None] * (side - feed)
            at = suction_pa[:, junction + 1], suction_k[:, junction + 1]
            found = self._separations[junction] = scrubber.separate(feed, *at, before, dew_points=self._dew_points)
            # A step that is out of range keeps its feed, and fails where its gas is looked up.
            sound = (np.abs(found.vapour.sum(axis=1) - 1) < 1e-9) & np.isfinite(found.level + found.slope)
            fractions[:, junction + 1] = np.where((sound & (found.condensate_moles < 1))[:, None], found.vapour, feed)
            figures = np.where(sound, [found.water_share, found.level, found.slope, found.condensate_moles], 0.0)
            if np.count_nonzero(all_liquid := found.condensate_moles >= 1):
                self._hold_at_dew_point(junction, at[0], all_liquid, figures)
            for kept, figure in zip((self._water, self._level, self._slope, self._moles), figures, strict=True):
                kept[:, junction] = figure
        self._flashed_pa = suction_pa[:, 1:].copy()
        self._most_moles = np.maximum(self._most_moles, self._moles)
        return StageGases(self._molar_masses_kg_mol(), self._gas_at)

    def _hold_at_dew_point(self, junction: int, suction_pa: Array, all_liquid: Array, figures: Array) -> None:
        """A pure vapour condenses at one pressure, in whatever share balances the flows, so a flash just above that
        finds only liquid. There the steep tangent from just below it stays in `figures`."""
        level, slope = self._level[:, junction], self._slope[:, junction]
        share = level + slope * np.log(suction_pa / self._flashed_pa[:, junction])
        held = all_liquid & (slope > 0.99 * STEEPEST_SLOPE) & (level > -_NEAR_DEW_POINT) & (share > 0) & (share < 1)
        np.copyto(figures[1:], np.array([share, slope, share]), where=held)

    def _gas_at(self, row: int, stage: int) -> Gas:
        return self._scrubber.gas(self._fractions[row, stage]) if stage else self._first[row // self._step_count]

    def _molar_masses_kg_mol(self) -> Array:
        fractions = self._fractions
        found: Array = fractions.reshape(-1, fractions.shape[2]).dot(self._scrubber.molar_masses_kg_mol)
        return found.reshape(len(fractions), -1)

    def _liquid_share(self, suction_pa: Array) -> Array:
        """On the tangent at the last flash, because in a heavy gas the liquid decides the pressure as much as the
        pressure decides the liquid."""
        condensate = np.maximum(self._level + self._slope * np.log(suction_pa[:, 1:] / self._flashed_pa), 0.0)
        share: Array = np.minimum(condensate + self._water, _LARGEST_SHARE)
        return share

    def passed_on(self, suction_pa: Array, arriving: Array) -> tuple[Array, Array, Array]:
        """The flow that each junction passes on, the share of its feed that stays gas, and its fall by ln(pressure)."""
        share = self._liquid_share(suction_pa)
        feed, kept = arriving + self.joining, 1 - share
        return feed * kept - self._drawn, kept, np.maximum(feed, 0.0) * self._slope * (share > self._water)

    def flooded(self, unsolved: Array) -> dict[int, int]:
        """For each row in which most of the gas condenses, the stage that it does not reach."""
        moles = np.where(unsolved[:, None], self._most_moles, self._moles)
        return {row: junction + 1 for row, junction in np.argwhere(moles > MOST_CONDENSATE).tolist()[::-1]}

    def streams(self, suction_pa: Array, flow: Array) -> Array:
        """[row, figure, stage]: liquid, water and sidestream in kg/s, and the gravity where it has changed."""
        found = np.zeros((4, *flow.shape))
        feed_kg_s = (np.maximum(flow[:, :-1], 0.0) + self.joining) * self._scale_kg_s
        found[0, :, :-1] = feed_kg_s * self._liquid_share(suction_pa)
        found[1, :, :-1] = feed_kg_s * self._water
        found[2, :, 1:] = self._side * self._scale_kg_s
        molar_mass_kg_mol = self._molar_masses_kg_mol()
        changed = np.abs(molar_mass_kg_mol / self._given_kg_mol - 1) > 1e-9
        found[3] = changed * molar_mass_kg_mol * (1e3 / AIR_MOLAR_MASS_G_MOL)
        return found.swapaxes(0, 1)
