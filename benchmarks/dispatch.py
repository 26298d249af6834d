"""The time to dispatch 12 units of 20 steps each, from their models to a confirmed plan.

Run from the checkout: python -m benchmarks.dispatch
"""

import random
import statistics

from app.engines.dispatch import Fleet
from benchmarks.parts.timing import timed, verdict
from tests.engines.dispatch.fleets import CONDITIONS, GAS, random_recip

TARGET_S = 1.0
SHARES = (0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 0.97)
CASES = {
    "all different": {},
    "all alike": {"alike": True},
    "all different, fixed speed": {"fixed": True},
    "all alike, fixed speed": {"alike": True, "fixed": True},
}


def seconds(*, alike: bool = False, fixed: bool = False) -> list[float]:
    units = [random_recip(random.Random(0 if alike else n), f"U{n}", steps=20, fixed=fixed) for n in range(12)]
    capacity_kg_s = Fleet(units, GAS, CONDITIONS).plan(1.0).capacity_kg_s  # also imports the solver
    return [timed(lambda share=share: Fleet(units, GAS, CONDITIONS).plan(share * capacity_kg_s))[0] for share in SHARES]


def main() -> None:
    print(f"{'12 units of 20 steps, CPU time':32}{'median':>9}{'worst':>9}  target {TARGET_S:g} s for the worst")
    for name, options in CASES.items():
        times = seconds(**options)
        print(f"{name:32}{statistics.median(times):7.3f} s{max(times):7.3f} s  {verdict(max(times) < TARGET_S)}")


if __name__ == "__main__":
    main()
