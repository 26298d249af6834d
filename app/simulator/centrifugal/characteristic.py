"""The illustrative compressor of the demo, in closed form. It describes no real product.

`python -m app.simulator.centrifugal.characteristic` writes Prairie's map from it.
"""

from pathlib import Path

DESIGN_SPEED_RPM = 9000.0
DESIGN_FLOW_M3_S = 2.7
DESIGN_HEAD_J_KG = 52e3
# A flow ratio is the flow over the design flow at that speed. Head peaks at this one, left of the surge line.
PEAK_RATIO = 0.5
PEAK_HEAD_RATIO = 1.15
_SQUARE, _CUBE = 0.42, 0.36
_MAP_SPEEDS_RPM = (6300, 7200, 8100, 9000, 9450)
_MAP_POINTS = 13


def surge_ratio(speed_rpm: float) -> float:
    """The stable range narrows as the tip speed rises."""
    return 0.68 + 0.1 * (speed_rpm / DESIGN_SPEED_RPM - 1)


def choke_ratio(speed_rpm: float) -> float:
    return 1.32 - 0.1 * (speed_rpm / DESIGN_SPEED_RPM - 1)


def head_ratio(flow_ratio: float) -> float:
    """Head over the design head at that speed."""
    beyond = max(flow_ratio - PEAK_RATIO, 0.0)
    return PEAK_HEAD_RATIO - _SQUARE * beyond**2 - _CUBE * beyond**3


def efficiency(flow_ratio: float, speed_rpm: float) -> float:
    off = flow_ratio - 1
    best = 0.865 - 0.25 * (speed_rpm / DESIGN_SPEED_RPM - 0.9) ** 2
    return max(best - 0.75 * off**2 - 0.9 * max(off, 0.0) ** 3, 0.3)


def map_tables() -> dict[str, str]:
    """The map's files by name, laid out as a digitiser exports them: flow in m³/h, head in kJ/kg."""
    heads, efficiencies = [], []
    for speed_rpm in _MAP_SPEEDS_RPM:
        heads.append(f"x,{speed_rpm}")
        efficiencies.append(f"x,{speed_rpm}")
        low, high, fan = surge_ratio(speed_rpm), choke_ratio(speed_rpm), speed_rpm / DESIGN_SPEED_RPM
        for index in range(_MAP_POINTS):
            ratio = low + (high - low) * index / (_MAP_POINTS - 1)
            flow_m3_h = 3600 * DESIGN_FLOW_M3_S * fan * ratio
            heads.append(f"{flow_m3_h:.0f},{DESIGN_HEAD_J_KG * fan**2 * head_ratio(ratio) / 1e3:.3f}")
            efficiencies.append(f"{flow_m3_h:.0f},{efficiency(ratio, speed_rpm):.4f}")
        heads.append("")
        efficiencies.append("")
    return {"head.csv": "\n".join(heads), "efficiency.csv": "\n".join(efficiencies)}


if __name__ == "__main__":
    for name, text in map_tables().items():
        (Path(__file__).parents[1] / "stations" / "prairie" / name).write_text(text, encoding="utf-8")
