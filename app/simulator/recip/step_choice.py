"""Which step to go to. Steps are ranked by their load, never by their number, because load curves cross."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from app.engines.recip import Compressor

TIE = 0.005


class Offer(NamedTuple):
    """A step that may be used, with its load as a fraction of what the driver allows."""

    step: int
    load: float
    flow: float = 0.0


def _best(offers: Sequence[Offer], load: float | None) -> Offer | None:
    """Among the offers as good as level with `load`, the one that moves most gas."""
    level = [offer for offer in offers if load is not None and abs(offer.load - load) <= TIE]
    return max(level, key=lambda offer: (offer.flow, -offer.load), default=None)


def lightest(offers: Sequence[Offer]) -> Offer | None:
    """The offer with the least load."""
    return _best(offers, min((offer.load for offer in offers), default=None))


def heaviest(offers: Sequence[Offer]) -> Offer | None:
    """The offer with the most load."""
    return _best(offers, max((offer.load for offer in offers), default=None))


def nearest(offers: Sequence[Offer], load: float) -> Offer | None:
    """The offer closest to `load`, above or below."""
    return _best(offers, min((offer.load for offer in offers), key=lambda each: abs(each - load), default=None))


def unloaders_by_step(compressor: Compressor) -> dict[int, frozenset[str]]:
    """The pockets and unloaders that each step operates.

    A pocket on an idle end changes nothing, so it counts as open: the step then includes those that only open it.
    """
    found = {}
    for number, step in enumerate(compressor.steps, 1):
        pockets = [
            (pocket.name, any(name in step.deactivate for name in cylinder.end_names(side)))
            for cylinder in compressor.cylinders
            for side, end in cylinder.ends()
            for pocket in end.pockets
        ]
        idle = {name for name, _ in pockets} - {name for name, on_idle_end in pockets if not on_idle_end}
        found[number] = frozenset((*step.open, *step.deactivate, *idle))
    return found


def passes_safely(unloaders: Mapping[int, frozenset[str]], safe: Collection[int], start: int, end: int) -> bool:
    """Whether the valves' state on the way from `start` to `end` is known to be safe.

    Unloaders open before others close, so on the way those of both steps are open. That state must be a safe step
    or, when it is no step at all, lie within one that is unloaded further still.
    """
    between = unloaders[start] | unloaders[end]
    if between in (unloaders[start], unloaders[end]):
        return True
    same = [step for step, opened in unloaders.items() if opened == between]
    return any(step in safe for step in same or [step for step, opened in unloaders.items() if opened > between])
