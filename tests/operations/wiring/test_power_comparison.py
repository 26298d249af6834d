"""The model's power against a power tag, or one read at the panel."""

import pytest

from app.errors import InputError
from app.operations.live.snapshots import Reading, Snapshot
from app.operations.wiring.power_comparison import PanelPower, comparison, conditions_of, read_panel_power_w
from app.station import load_station
from tests.support.small_station import write_station


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    return load_station(write_station(tmp_path_factory.mktemp("station")))


def scan(published_w=400e3, **readings):
    readings = {"suction_pressure": 2e6, "discharge_pressure": 4e6, "speed": 300, "current_step": 2} | readings
    return Snapshot(
        station="small",
        subject="units/U1",
        kind="reciprocating",
        title="U1",
        readings={role: Reading(value=value) for role, value in readings.items()},
        values={"power_w": Reading(value=published_w)},
    )


def test_the_live_trim_does_not_hide_a_deviation(station):
    found = comparison(station.units["U1"], scan(432e3, power=450e3), 1.08, None)
    assert (found.model_w, found.deviation) == pytest.approx((400e3, -1 / 9))
    assert not found.agrees
    assert any("step number" in each for each in found.to_check)


@pytest.mark.parametrize(
    ("share", "hint"), [(0.7457, "in kW and taken for hp"), (1.36, "in hp"), (10.2, "factor of 10")]
)
def test_a_slip_of_unit_or_scale_is_named_first(station, share, hint):
    assert hint in comparison(station.units["U1"], scan(power=400e3 * share), 1, None).to_check[0]


@pytest.mark.parametrize("change", [{"current_step": 3}, {"speed": 280}, {"discharge_pressure": 4.2e6}])
def test_a_power_from_the_panel_counts_only_while_the_unit_runs_as_it_did(station, change):
    unit, panel = station.units["U1"], PanelPower(410e3, conditions_of(scan()))
    assert comparison(unit, scan(speed=301), 1, panel).agrees
    later = comparison(unit, scan(**change), 1, panel)
    assert (later.deviation, later.measured.quality) == (None, "stale")


def test_stale_scans_and_a_dead_meter_give_no_deviation(station):
    stale = comparison(station.units["U1"], scan(power=400e3).aged(9, "Scans have stopped."), 1, None)
    assert (stale.model_w, stale.agrees, stale.cause) == (None, False, "Scans have stopped.")
    assert comparison(station.units["U1"], scan(power=0), 1, None).deviation is None


def test_a_typed_power_is_in_the_readers_unit_unless_it_names_one(station):
    assert read_panel_power_w("1000", station.display("us")) == pytest.approx(745_700, rel=1e-5)
    assert read_panel_power_w("1.2 MW", station.display("us")) == pytest.approx(1.2e6)
    for typed in ("0", "-5", "nan", "300 psig"):
        with pytest.raises(InputError):
            read_panel_power_w(typed, station.display())
