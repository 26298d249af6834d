"""A whole frame: its arrays, built once, and the balances of its services side by side."""

import weakref
from collections.abc import Sequence
from itertools import accumulate, groupby, pairwise

import numpy as np

from app.engines.gas import GasStateError
from app.engines.recip.checks import Checks
from app.engines.recip.duty import FrameDuty
from app.engines.recip.form import Form
from app.engines.recip.layout import Array, Layout
from app.engines.recip.machine import Compressor
from app.engines.recip.rod_load import Throws
from app.engines.recip.stages.balance import StageBalance, solve
from app.engines.recip.stages.ends import EndStates
from app.engines.recip.stages.intake import Intake, intakes, suction_flange_pa
from app.engines.recip.warnings import Warnings


class Prepared:
    """Equal machines share one, so it also tells which units can be worked out together."""

    def __init__(self, compressor: Compressor) -> None:
        self.layout = layout = Layout(compressor)
        self.throws = throws = Throws(compressor, layout)
        self.checks = Checks(compressor, throws)
        self.warnings = Warnings(compressor, layout, throws, self.checks.checks)
        names = [stage.service for stage in compressor.stages]
        self.form = Form(self.checks.checks, names, throws.numbers, throws.without_mass)
        self.services: tuple[Layout, ...] = (layout,)
        if compressor.services:
            counts = [len(list(stages)) for _, stages in groupby(names)]
            self.services = tuple(Layout(compressor, slice(*span)) for span in pairwise(accumulate(counts, initial=0)))


# By identity first, because hashing a whole machine would cost a good part of a table. Then by its text, because a
# machine that was a key would live for ever.
_prepared: dict[int, Prepared] = {}
_shared: weakref.WeakValueDictionary[str, Prepared] = weakref.WeakValueDictionary()


def prepare(compressor: Compressor) -> Prepared:
    """The machine's arrays, which are built at first use and last as long as it or an equal one does."""
    found = _prepared.get(id(compressor))
    if found is None:
        text = repr(compressor)
        found = _prepared[id(compressor)] = _shared.get(text) or _shared.setdefault(text, Prepared(compressor))
        weakref.finalize(compressor, _prepared.pop, id(compressor), None)
    return found


def frame_intakes(duties: Sequence[FrameDuty]) -> list[list[Intake] | GasStateError | None]:
    """For each table, what each service takes in. None where a line loses more than its suction pressure."""
    taken: dict[int, list[Intake]] = {table: [] for table in range(len(duties))}
    refused: dict[int, GasStateError] = {}
    for service in range(len(duties[0].services) if duties else 0):
        taken = {table: each for table, each in taken.items() if suction_flange_pa(duties[table].services[service]) > 0}
        for table, found in zip(
            list(taken), intakes([duties[table].services[service] for table in taken]), strict=True
        ):
            if isinstance(found, Intake):
                taken[table].append(found)
            else:
                refused[table] = found
                del taken[table]
    return [taken.get(table) or refused.get(table) for table in range(len(duties))]


def solve_frame(prepared: Prepared, layout: Layout, taken: Sequence[list[Intake]], speed_rpm: Array) -> StageBalance:
    """Every service between its lines, in each of the layout's tables. Services share only the shaft."""
    if len(prepared.services) == 1:
        return solve(layout, [own for (own,) in taken], speed_rpm)
    parts = [
        solve(service.for_tables(len(taken)), of_tables, speed_rpm)
        for service, of_tables in zip(prepared.services, zip(*taken, strict=True), strict=True)
    ]
    stages = [np.concatenate(each, axis=-1) for each in zip(*(part[:4] for part in parts), strict=True)]
    failures = np.select([part.failures > 0 for part in parts], [part.failures for part in parts])
    ends = EndStates(*map(np.hstack, zip(*(part.ends for part in parts), strict=True)))
    return StageBalance._make([*stages, failures, ends])
