import csv
import json
import re

import pytest

from tests.support.paths import shared
from tests.support.running.command import crosshead

POINT = {"--ps": "3876 kPaa", "--ts": "11 degC", "--flow": "140000 kg/h", "--speed": "11373"}


def rundown(*more, file=None, **changes):
    point = POINT | {f"--{flag}": text for flag, text in changes.items()}
    flags = (part for pair in point.items() for part in pair)
    return crosshead("rundown", file or shared("stations/gas-plant.toml"), "--unit", "A", *flags, *more)


def without(tmp_path, *keys):
    text = shared("stations/gas-plant.toml").read_text().replace("../reference", str(shared("reference")))
    path = tmp_path / "plant.toml"
    path.write_text(re.sub(rf"^({'|'.join(keys)}) = .*\n", "", text, flags=re.MULTILINE))
    return path


def test_json_has_the_promised_keys():
    found = json.loads(rundown("--json").out)
    assert found["surged"] is False
    assert (found["time_s"][0], found["time_s"][-1], found["speed_rpm"][0]) == (0, 10, pytest.approx(11373))
    assert len(found["time_s"]) == len(found["speed_rpm"])
    assert found["min_surge_margin"] > 0
    assert 0.2 < found["initial_decay_per_s"] < 0.3


@pytest.mark.parametrize("flags", [["--valve-stuck"], ["--valve-delay", "900 ms"], ["--valve-cv", "50"]])
def test_a_surge_is_a_result_and_not_a_failure(flags):
    outcome = rundown(*flags, "--duration", "3 s")
    assert outcome.status == 0
    assert "SURGES" in outcome.out


def test_limits_and_a_fixed_decay_are_printed():
    out = rundown("--limits", "--decay", "30 %/s").out
    assert re.search(r"Longest valve delay +\d+ ms", out)
    assert "30.0 % of the speed per second" in out


def test_a_written_trace_gives_its_inertia_back(tmp_path):
    trace = tmp_path / "trace.csv"
    assert rundown("--out", trace, "--duration", "4 s").status == 0
    assert next(csv.reader(trace.read_text("utf-8-sig").splitlines()))[1:3] == ["Time (s)", "Speed (rpm)"]
    found = json.loads(rundown("--coast-down", trace, "--json", file=without(tmp_path, "inertia")).out)
    assert found["inertia_kg_m2"] == pytest.approx(18, rel=0.01)
    assert "one of the inputs" in rundown("--coast-down", trace, "--out", trace).err


def test_missing_data_is_refused_by_name(tmp_path):
    outcome = rundown(file=without(tmp_path, "inertia", "discharge_volume"))
    assert (outcome.status, outcome.out) == (2, "")
    assert "without inertia, discharge_volume." in outcome.err


@pytest.mark.parametrize(
    ("flags", "changes", "message"),
    [
        ([], {"flow": "60000 kg/h"}, "in surge"),
        ([], {"flow": "260000 kg/h"}, "beyond the choke line"),
        ([], {"speed": "15000"}, "highest speed"),
        ([], {"flow": "0 kg/h"}, "--flow"),
        (["--valve-delay", "-1 s"], {}, "--valve-delay"),
        (["--valve-delay", "3 bar"], {}, "--valve-delay"),
        (["--valve-cv", "nan"], {}, "--valve-cv"),
        (["--duration", "1 h"], {}, "300"),
        (["--coast-down", "nowhere.csv"], {}, "nowhere.csv cannot be read"),
    ],
)
def test_bad_input_is_refused_with_its_cause(flags, changes, message):
    outcome = rundown(*flags, **changes)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
