"""What a changed file does to the steps that people have disabled or locked."""

from datetime import UTC, datetime, timedelta

import pytest

from app.operations.commands.decisions import Decisions
from app.operations.machine_setup.renumbering import upset_holds
from app.station import parse_station
from tests.support.small_station import write_station

SIGNED = {"by": "olga", "at": datetime(2024, 1, 1, tzinfo=UTC), "reason": "Valve leaks"}
SECOND, THIRD = '{ open = ["H"] }', '{ open = ["H", "C"] }'
SWAP = (f"{SECOND}, {THIRD}", f"{THIRD}, {SECOND}")
KEPT = "Step 2 stays disabled, with another setting."


def upset(tmp_path, change, disabled=(), locked=None, lock_hours=1):
    path = write_station(tmp_path)
    documents = {("units/U1", "step_toggles"): {"disabled": dict.fromkeys(disabled, SIGNED)}}
    if locked:
        lock = SIGNED | {"id": "a", "step": locked, "expires_at": datetime.now(UTC) + timedelta(hours=lock_hours)}
        documents["units/U1", "step_lock"] = {"lock": lock}
    text = path.read_text()
    assert change[0] in text
    old, new = (parse_station(each, path) for each in (text, text.replace(*change)))
    return upset_holds(old, new, Decisions(0, documents)).get("U1", [])


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (SWAP, f"Its setting would be offered to the PLC again, as step 3. {KEPT}"),
        ((SECOND, '{ open = ["C"] }'), KEPT),
        (("units.U1", "units.K1"), "Under another id, the unit starts with every step enabled."),
    ],
)
def test_a_disabled_step_that_moves_or_loses_its_unit_is_named(tmp_path, change, said):
    assert upset(tmp_path, change, disabled=[2]) == [f"Step 2 is disabled by olga (Valve leaks). {said}"]


def test_holds_on_steps_that_stay_as_they_are_go_unmentioned(tmp_path):
    assert upset(tmp_path, SWAP, disabled=[4, 9], locked=1) == []


def test_a_lock_is_named_while_it_holds(tmp_path):
    assert "Step 3 is locked by olga (Valve leaks), and would mean another" in upset(tmp_path, SWAP, locked=3)[0]
    assert upset(tmp_path, SWAP, locked=3, lock_hours=-1) == []
