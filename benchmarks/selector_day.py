"""A simulated day at the demo's mine: the selector beside the master controller's fixed priority lists."""

import argparse

from benchmarks.parts.timing import verdict
from tests.support.mine import Bench, simulate_day


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--step", type=float, default=60.0, help="seconds between scans")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    days = {}
    print("Simulated       MWh   air t  blown off t  starts  below min  least spare kPa")
    for name in ("fixed list", "selector"):
        bench = Bench(seed=options.seed)
        bench.connected = name == "selector"
        day = days[name] = simulate_day(bench, options.step)
        print(
            f"{name:<11}{day.energy_j / 3.6e9:8.1f}{day.delivered_kg / 1e3:8.0f}{day.blown_off_kg / 1e3:13.1f}"
            f"{day.starts:8}{day.below_schedule_s / 60:11.1f}{day.least_spare_pa / 1e3:17.1f}"
        )
    print(f"The selector uses {100 * (1 - days['selector'].energy_j / days['fixed list'].energy_j):.1f} % less energy.")
    print("Target: no shaft below its schedule:", verdict(not days["selector"].below_schedule_s))


if __name__ == "__main__":
    main()
