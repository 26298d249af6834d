"""One measured point, against ccp-performance in the same run: `make bench BENCHMARKS=centrifugal_point`.

Each side starts from pressures and temperatures that it has not seen, and ends with head, efficiency and power.
ccp runs on CoolProp, without REFPROP, whether or not that is installed.
"""

import statistics
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from app.engines.centrifugal import CompressorMap, SpeedLine, measured_point
from app.engines.gas import Gas
from benchmarks.parts.timing import timed, verdict

TARGET = 100
ROUNDS = 7
FLOW_KG_S, SPEED_RPM = 40.0, 10000.0
PIPELINE = {"methane": 0.9211, "ethane": 0.0494, "propane": 0.0171, "isobutane": 0.0024, "n_butane": 0.003}
PIPELINE |= {"isopentane": 0.0004, "n_pentane": 0.0003, "n_hexane": 0.0001, "nitrogen": 0.004, "carbon_dioxide": 0.0022}
RICH = {"methane": 0.86, "ethane": 0.1125, "propane": 0.0075, "nitrogen": 0.004, "carbon_dioxide": 0.016}
SOUR = {"carbon_dioxide": 0.76064, "nitrogen": 0.23581, "oxygen": 0.00284}
# Suction and discharge, in Pa and K. The first two are from the tests of petrobras/ccp.
CASES = {
    "Natural gas, 174 to 448 bar": (RICH, 17378.9e3, 310.93, 44815.9e3, 410.93),
    "CO2 and nitrogen, 1.8 to 5.9 bar": (SOUR, 1.839e5, 291.5, 5.902e5, 405.7),
    "Ten components, 39 to 83 bar": (PIPELINE, 38.7e5, 278.7, 83.1e5, 346.5),
}
PEER_NAMES = {"n_butane": "butane", "n_pentane": "pentane", "n_hexane": "hexane", "carbon_dioxide": "co2"}
MAP = CompressorMap(
    SpeedLine(n, (n / 2e4, n / 1e4, n / 6e3), (n * n / 850, n * n / 950, n * n / 1500), (0.75, 0.81, 0.72))
    for n in (8000.0, 9500.0, 11000.0)
)

Point = Callable[[float, float, float, float], tuple[float, float, float]]


def ours(gas: Gas, ps: float, ts: float, pd: float, td: float) -> tuple[float, float, float]:
    """With the surge margin and the deviation from a map, which the peer's point does not have."""
    point = measured_point(
        gas, gas.state(ps, ts), gas.state(pd, td), mass_flow_kg_s=FLOW_KG_S, speed_rpm=SPEED_RPM, compressor_map=MAP
    )
    return point.polytropic_head_j_kg, point.polytropic_efficiency, point.gas_power_w


def theirs(ccp: Any, fluid: dict[str, float], ps: float, ts: float, pd: float, td: float) -> tuple[float, float, float]:
    point = ccp.Point(
        suc=ccp.State(p=ps, T=ts, fluid=fluid, phase="gas"),
        disch=ccp.State(p=pd, T=td, fluid=fluid, phase="gas"),
        flow_m=FLOW_KG_S,
        speed=ccp.Q_(SPEED_RPM, "rpm"),
        b=0.03,
        D=0.4,
        polytropic_method="huntington",
    )
    return point.head.m, point.eff.m, point.power.m


def seconds(point: Point, ends: list[float], first: int, count: int) -> float:
    def points() -> None:
        for index in range(first, first + count):
            point(ends[0] + index, ends[1] + index * 1e-4, ends[2] + index, ends[3] + index * 1e-4)

    return timed(points)[0] / count


def main() -> None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that REFPROP is absent, and CoolProp stands in
            import ccp
    except ImportError:
        raise SystemExit("This needs the peer: pip install ccp-performance") from None
    ccp.config.EOS = "HEOS"
    print(f"ccp {ccp.__version__} on CoolProp, without REFPROP; CPU time, median of {ROUNDS}")
    print(f"{'Case':34}{'Crosshead':>11}{'ccp':>10}{'Ratio':>7}{'Head':>10}{'Efficiency':>12}  At least {TARGET} x")
    for name, (fractions, *ends) in CASES.items():
        mine = partial(ours, Gas(fractions))
        peer = partial(theirs, ccp, {PEER_NAMES.get(key, key): x for key, x in fractions.items()})
        (head, efficiency, _), (peer_head, peer_efficiency, _) = mine(*ends), peer(*ends)
        rounds = [(seconds(mine, ends, 1 + 100 * n, 100), seconds(peer, ends, 1 + n, 1)) for n in range(ROUNDS)]
        mine_s, peer_s = map(statistics.median, zip(*rounds, strict=True))
        print(
            f"{name:34}{mine_s * 1e3:8.3f} ms{peer_s * 1e3:7.1f} ms{peer_s / mine_s:7.0f}{head / peer_head - 1:+10.3%}"
            f"{efficiency - peer_efficiency:+12.5f}  {verdict(peer_s >= TARGET * mine_s)}"
        )


if __name__ == "__main__":
    main()
