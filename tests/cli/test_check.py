import json

import pytest

from tests.support.paths import shared
from tests.support.running.command import crosshead
from tests.support.station_files import edited


def check(tmp_path, *changes, flags=()):
    (tmp_path / "north.toml").write_text(edited(*changes))
    return crosshead("check", tmp_path / "north.toml", *flags)


@pytest.mark.parametrize(
    ("name", "shown"),
    [("copley", "2,700 hp"), ("gas-plant", "normal5-head.csv"), ("mine", "25.00 kg/s"), ("pipeline", "Regulators")],
)
def test_the_reference_stations_are_summarised(name, shown):
    status, out, err = crosshead("check", shared(f"stations/{name}.toml"))
    assert (status, err) == (0, "")
    assert shown in out


def test_the_summary_says_what_is_not_checked_and_that_nothing_is_written(tmp_path):
    out = check(tmp_path).out
    lacking = out.partition("Not checked")[2].lower()
    assert "rod" in lacking
    assert "discharge pressure" not in lacking
    assert "nothing is sent to the PLC" in out


def test_a_name_is_printed_as_written(tmp_path):
    assert "Station [bold]A[/] :x: (north)" in check(tmp_path, ("North", "[bold]A[/] :x:")).out


def test_json_is_one_object_in_si(tmp_path):
    result = json.loads(check(tmp_path, flags=["--json"]).out)
    assert result["atmospheric_pressure_pa"] == pytest.approx(14 * 6894.757293)
    assert result["units"][0]["not_checked"]


def test_mistakes_go_to_standard_error_with_status_2(tmp_path):
    status, out, err = check(tmp_path, ("1000 psig", "1000 psi"), ("bore", "boar"))
    assert (status, out) == (2, "")
    for part in ("north.toml", "units.K1.max_discharge_pressure", '"1000 psia"', 'Did you mean "bore"?'):
        assert part in err


def test_a_missing_file_is_bad_input(tmp_path):
    status, _, err = crosshead("check", tmp_path / "absent.toml")
    assert status == 2
    assert "absent.toml: The file cannot be read" in err
