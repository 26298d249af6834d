"""The cost of a whole load table, in bare GERG-2008 states timed in the same run.

Run from the checkout: python -m benchmarks.recip_table
"""

import itertools
import random
import statistics
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace

import pyaga8

from app.engines.gas import Gas
from app.engines.recip import Compressor, load_table
from app.engines.recip.batch import Case, load_tables
from tests.engines.recip import machines

ROUNDS = 21
BATCH = 100
SINGLES = 10


def bare_state() -> Callable[[], object]:
    """Density and properties from pyaga8 alone, with the composition already set: a pipeline gas of 7 components."""
    composition = pyaga8.Composition()
    for name, fraction in machines.PIPELINE_FRACTIONS.items():
        setattr(composition, name, fraction)
    equation = pyaga8.Gerg2008()
    equation.set_composition(composition)
    count = itertools.count()

    def state() -> None:
        drift = next(count) % 1000
        equation.pressure, equation.temperature = 3000.0 + drift, 300.0 + drift / 100
        equation.calc_density(0)
        equation.calc_properties()

    return state


def cases(gas: Gas, conditions: dict[str, float], count: int, draw: random.Random) -> list[Case]:
    """Every input differs from case to case and from round to round, so that no cache can answer."""
    spread = {name: 0.01 if name.endswith("_k") else 0.05 for name in conditions}
    return [
        Case(gas, **{name: value * (1 + spread[name] * draw.uniform(-1, 1)) for name, value in conditions.items()})  # type: ignore[arg-type]
        for _ in range(count)
    ]


def seconds(call: Callable[[], object], times: int) -> float:
    start = time.process_time()
    for _ in range(times):
        call()
    return (time.process_time() - start) / times


def kept_kib(compressor: Compressor, gas: Gas, conditions: dict[str, float]) -> float:
    """What one more machine holds on to: its arrays and one table."""
    tracemalloc.start()
    copy = replace(compressor, auxiliary_power_w=1.0)  # an equal machine would share the arrays
    held = load_tables(copy, [Case(gas, **conditions)])[0].table()  # type: ignore[arg-type]
    size, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    del held
    return size / 1024


def one_round(
    compressor: Compressor, gas: Gas, conditions: dict[str, float], state: Callable[[], object], draw: random.Random
) -> tuple[float, float, float]:
    """Seconds for a state; then states for a table alone, as objects, and for one in a batch, as arrays."""
    singles = iter([case._asdict() for case in cases(gas, conditions, SINGLES, draw)])
    batch = cases(gas, conditions, BATCH, draw)
    single_s = seconds(lambda: load_table(compressor, **next(singles)), SINGLES)
    state_s = seconds(state, 500)
    batch_s = seconds(lambda: load_tables(compressor, batch), 1) / BATCH
    return state_s, single_s / state_s, batch_s / state_s


def main() -> None:
    dry, rich, wet = machines.PIPELINE_GAS, machines.RICH_GAS, machines.WET_THREE_STAGE
    three_stage, gathering = replace(wet, water_saturated=False), machines.WET_THREE_STAGE_CONDITIONS
    units = [
        ("Copley: 1 stage, 3 throws, 16 steps", machines.COPLEY, dry, machines.conditions(), 100, 20),
        ("2 stages, 6 throws, 20 steps", machines.TWO_STAGE, dry, machines.TWO_STAGE_CONDITIONS, 400, 70),
        ("3 stages, 4 throws, 20 steps", three_stage, dry, gathering, None, None),
        ("Wet: 3 stages, 4 throws, 20 steps", wet, rich, gathering, 600, None),
        ("The same on a field gas of gravity 1.0", wet, Gas.from_specific_gravity(1.0, "field"), gathering, 600, None),
    ]
    print(f"Medians of {ROUNDS} rounds, in CPU time, with every input changing.")
    for name, compressor, gas, conditions, alone_target, batch_target in units:
        state, draw = bare_state(), random.Random(1)
        rounds = [one_round(compressor, gas, conditions, state, draw) for _ in range(ROUNDS)]
        state_s, alone, in_batch = map(statistics.median, zip(*rounds, strict=True))
        print(f"{name}: a state is {state_s * 1e6:.1f} us, {kept_kib(compressor, gas, conditions):.0f} KiB kept")
        for how, states, target in (("alone", alone, alone_target), (f"in a batch of {BATCH}", in_batch, batch_target)):
            verdict = f" (target {target}: {'met' if states <= target else 'missed'})" if target else ""
            print(f"  {how}: {states * state_s * 1e3:.2f} ms = {states:.0f} states{verdict}")


if __name__ == "__main__":
    main()
