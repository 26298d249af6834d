import json

import pytest

from tests.support.paths import shared
from tests.support.running.command import crosshead


def select(flow, *more, house="house"):
    return crosshead("select", shared("stations/mine.toml"), "--house", house, "--flow", flow, *more)


def test_the_published_example_as_json():
    result = json.loads(select("25 kg/s", "--json").out)
    running = [(each["id"], each["mass_flow_kg_s"], each["role"]) for each in result["running"]]
    assert running == [("C2", 11, "base"), ("C5", 11, "base"), ("C4", 3, "trim")]
    assert (result["blow_off_kg_s"], result["shortfall_kg_s"]) == (0, 0)


def test_a_shortfall_is_a_result_and_is_put_in_words():
    status, out, _ = select("25 kg/s", "--unavailable", "C2", "--unavailable", "C5")
    assert status == 0
    assert "fall 9.50 kg/s short" in out


def test_an_actual_flow_is_taken_at_the_intake():
    result = json.loads(select("10 m3/s", "--ts", "300 K", "--json").out)
    assert result["running"][0]["mass_flow_kg_s"] == pytest.approx(10 * 87e3 / (287.05 * 300), rel=2e-3)


@pytest.mark.parametrize(
    ("arguments", "house", "words"),
    [
        (["25 kg/s"], "hose", 'Did you mean "house"?'),
        (["-1 kg/s"], "house", "cannot be negative"),
        (["25 psig"], "house", "--flow"),
        (["25 kg/s", "--unavailable", "C9"], "house", 'no machine "C9"'),
    ],
)
def test_bad_input_is_named(arguments, house, words):
    status, _, err = select(*arguments, house=house)
    assert status == 2
    assert words in err
