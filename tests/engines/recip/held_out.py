"""The errors on the natural gas run when the engine's constants are fitted on the other two runs only.

`python -m tests.engines.recip.held_out` prints the figures in docs/methods/reciprocating.md.
"""

import numpy as np
from scipy.optimize import least_squares

from app.engines.recip import layout
from app.engines.recip.stages import ends
from tests.engines.recip.oem_runs import ETHANE, Errors, errors, read_run

CONSTANTS = [(layout, "SLIP"), (layout, "RING_SLIP_M"), (ends, "RING_PREHEAT")] + [
    (ends, name)
    for name in "SUCTION_HEADS DISCHARGE_HEADS WALL_PREHEAT UNLOADER_HEADS UNLOADED_PREHEAT BACKFLOW_HEADS".split()  # noqa: SIM905
]
TOLERANCES = Errors(flow=2.5, power=4, discharge_pressure=1.5, temperature_k=5, compression=4, tension=4)


def main():
    shipped = np.array([getattr(*constant) for constant in CONSTANTS])
    training = [(read_run("kbz4"), ETHANE), (read_run("jgc6"), None)]

    def misses(factors):
        for constant, value in zip(CONSTANTS, factors * shipped, strict=True):
            setattr(*constant, value)
        return (np.array([row for run, gas in training for row in errors(run, gas)]) / TOLERANCES).ravel()

    misses(least_squares(misses, np.ones(len(shipped)), bounds=(0, 4), loss="soft_l1", diff_step=1e-3, max_nfev=15).x)
    for number, row in enumerate(errors(read_run("kbt4")), 1):
        print(f"| {number} |", " | ".join(f"{error:+.1f}" for error in row), "|")


if __name__ == "__main__":
    main()
