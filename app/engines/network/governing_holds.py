"""Which hold governs each facility, once the network's equations have been made linear."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from app.engines.network.controls import ASKED, SHUT, WIDE_OPEN, FacilityControl, LinearisationPoint, Row
from app.engines.network.elements import Flags, Floats

_JUMPS = 3


class HoldTrial(NamedTuple):
    held: list[int]
    unknowns: Floats
    steps: Floats
    """A row for each facility: the step in its squared inlet and outlet pressures and in its flow."""
    settled: bool = True
    """False if the search gave up. The step may still be taken, but must not end the iteration."""


def settle(
    controls: list[FacilityControl],
    rows: list[list[Row]],
    points: list[LinearisationPoint],
    held: list[int],
    attempt: Callable[[list[int]], HoldTrial],
) -> HoldTrial:
    """`attempt` solves the linear network with the given holds.

    Letting every broken limit take over at once nearly always settles in a try or two. Where it does not, walking
    towards the answer and changing one hold at each boundary always does (Katzenelson's method).
    """

    def wanted(trial: HoldTrial) -> list[int]:
        steps = trial.steps.tolist()
        return [each.governing(trial.held[n], rows[n], points[n], steps[n]) for n, each in enumerate(controls)]

    for _ in range(_JUMPS):
        trial = attempt(held)
        held = wanted(trial)
        if held == trial.held:
            return trial
    walk = _Walk(controls, rows)
    for _ in range(50 + 30 * len(controls)):
        if (held := walk.held()) != trial.held:
            trial = attempt(held)
            if wanted(trial) == held:
                break
        if not walk.advance(trial.steps):
            break
    else:
        return trial._replace(settled=False)
    return trial


class _Walk:
    """A facility's equation is min(floors, max(caps)) = 0 over the excesses of its holds, each linear along a step."""

    def __init__(self, controls: list[FacilityControl], rows: list[list[Row]]) -> None:
        count, width = len(rows), max(map(len, rows))
        self._each = np.arange(count)
        self._rows = np.zeros((count, width, 4))
        self._is_cap, self._is_floor = np.zeros((2, count, width), bool)
        for n, (control, own) in enumerate(zip(controls, rows, strict=True)):
            self._rows[n, : len(own)] = own
            self._is_cap[n, ASKED : len(own)] = self._is_floor[n, SHUT] = True
            (self._is_cap if control.link.is_regulator else self._is_floor)[n, WIDE_OPEN] = True
        # A slight, uneven offset at the start keeps boundaries from being met two at a time.
        self._excess = self._rows[:, :, 0] + 1e-7 * np.sin(np.arange(count * width) + 1.0).reshape(count, width)
        self._top = np.where(self._is_cap, self._excess, -np.inf).argmax(axis=1)
        self._now = np.where(self._rivals(), self._excess, np.inf).argmin(axis=1)

    def held(self) -> list[int]:
        held: list[int] = self._now.tolist()
        return held

    def _rivals(self) -> Flags:
        rivals: Flags = self._is_floor.copy()
        rivals[self._each, self._top] = True
        return rivals

    def advance(self, steps: Floats) -> bool:
        """Goes towards these steps as far as the first boundary and changes the hold there. False if there is none."""
        each, start = self._each, self._excess
        end = self._rows[:, :, 0] + np.einsum("nhk,nk->nh", self._rows[:, :, 1:], steps)
        # Gaps that must not fall below zero: of the top cap over the others, and of its rivals over what governs.
        before, after = (
            np.stack((at[each, self._top, None] - at, at - at[each, self._now, None])) for at in (start, end)
        )
        closes = np.stack((self._is_cap, self._rivals())) & (after < 0) & (after < before)
        if not closes.any():
            return False
        shares = np.where(closes, np.maximum(before, 0) / np.where(closes, before - after, 1), np.inf)
        kind, n, hold = np.unravel_index(np.argmin(shares), shares.shape)
        self._excess = start + min(shares[kind, n, hold], 1.0) * (end - start)
        if kind == 1 or self._now[n] == self._top[n]:
            self._now[n] = hold
        if kind == 0:
            self._top[n] = hold
        return True
