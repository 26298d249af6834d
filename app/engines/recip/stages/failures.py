"""Why a step has no numbers. In arrays, a failure is its place in `FAILURES`, and a solved step has 0."""

from typing import NamedTuple

from app.engines.recip.machine import MAX_STAGES


class Failure(NamedTuple):
    key: str
    reason: str


NO_BALANCE, NO_SUCTION, OUT_OF_RANGE = 1, 2, 3
NOT_GAS, CONDENSES = 4, 4 + MAX_STAGES  # to each, add the stage, counted from 0

_WOULD_BE_LIQUID = [f"The gas in stage {number} would be liquid" for number in range(1, MAX_STAGES + 1)]
FAILURES = (
    Failure("", ""),
    Failure("no_solution", "No interstage pressure balances the flow through the stages"),
    Failure("no_solution", "The suction line loss is larger than the suction pressure"),
    Failure("no_solution", "The conditions are far outside anything the model can compute"),
    *(Failure("gas_state", f"{words} or outside the range of its equation") for words in _WOULD_BE_LIQUID),
    *(Failure("gas_state", f"{words}: over half condenses in the cooler") for words in _WOULD_BE_LIQUID),
)
