"""What a checked gas state costs beside the bare pyaga8 call: `python -m benchmarks.gas`."""

from collections.abc import Callable

import pyaga8

from app.engines.gas import Gas
from app.engines.gas.components import CONSTANTS
from benchmarks.parts.timing import median_s

GAS = Gas.from_specific_gravity(0.65)
ROUNDS = 7
POINTS = [(2e6 + 2e3 * n, 288.0 + 0.04 * n) for n in range(2000)]


def microseconds(call: Callable[[float, float], object]) -> float:
    def along_a_compression() -> None:
        for pressure_pa, temperature_k in POINTS:
            call(pressure_pa, temperature_k)

    return median_s(along_a_compression, ROUNDS) / len(POINTS) * 1e6


def main() -> None:
    composition, gerg = pyaga8.Composition(), pyaga8.Gerg2008()
    for name, fraction in GAS.mole_fractions.items():
        setattr(composition, CONSTANTS[name].pyaga8_name, fraction)
    gerg.set_composition(composition)

    def bare(pressure_pa: float, temperature_k: float) -> object:
        gerg.pressure, gerg.temperature = pressure_pa / 1e3, temperature_k
        gerg.calc_density(0)
        gerg.calc_properties()
        return gerg.d, gerg.z, gerg.h, gerg.s, gerg.cp, gerg.cv, gerg.kappa, gerg.w

    entropy = GAS.state(*POINTS[0]).entropy_j_kg_k
    base = microseconds(bare)
    print(f"CPU time, median of {ROUNDS} passes")
    for label, cost in (
        ("bare pyaga8", base),
        ("state", microseconds(GAS.state)),
        ("state_at_entropy", microseconds(lambda p, t: GAS.state_at_entropy(p, entropy, t))),
        ("viscosity_pa_s", microseconds(lambda p, _: GAS.viscosity_pa_s(p, 288.0))),
    ):
        print(f"{label:18}{cost:7.1f} µs {cost / base:6.2f} x")


if __name__ == "__main__":
    main()
