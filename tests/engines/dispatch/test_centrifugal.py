import pytest

from app.engines.centrifugal import CompressorMap, MechanicalLosses, SpeedLine, predicted_point
from app.engines.dispatch import CentrifugalMachine, Conditions
from app.engines.dispatch.duties import Setting
from app.engines.gas import Gas


@pytest.mark.parametrize(("head_j_kg", "choke_efficiency", "ratio"), [(120e3, 0.4, 1.9), (200e3, 0.5, 2.8134)])
@pytest.mark.parametrize("speed_rpm", [8000, 9000])
def test_a_map_that_falls_steeply_at_choke_still_gives_the_headers_pressure(
    head_j_kg, choke_efficiency, ratio, speed_rpm
):
    lines = [
        SpeedLine(
            1e4 * share,
            tuple(share * flow for flow in (1, 1.2, 1.4, 1.5, 1.52)),
            tuple(share**2 * head_j_kg * head for head in (1, 0.97, 0.88, 0.78, 0.7)),
            (0.78, 0.82, 0.8, 0.72, choke_efficiency),
        )
        for share in (0.7, 0.85, 1)
    ]
    air, chart, losses = Gas.air(), CompressorMap(lines), MechanicalLosses()
    limits = {"min_speed_rpm": 7e3, "max_speed_rpm": 1e4, "control_margin": 0.1, "available_power_w": lambda _: None}
    machine = CentrifugalMachine(map=chart, gas=air, losses=losses, **limits)
    conditions = Conditions(suction_pressure_pa=1e5, discharge_pressure_pa=1e5 * ratio, suction_temperature_k=300)
    assert machine.capability(conditions).curves
    duty = machine.at(conditions, Setting(None, speed_rpm))
    assert duty.within_limits
    # The forward model iterates on none of this.
    point = predicted_point(
        air,
        air.state(1e5, 300),
        mass_flow_kg_s=duty.mass_flow_kg_s,
        speed_rpm=speed_rpm,
        compressor_map=chart,
        losses=losses,
    )
    assert point.discharge_pressure_pa == pytest.approx(1e5 * ratio, rel=1e-3)
