import pytest

from app.engines.recip import Step
from app.web.rendering import formats


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (Step(), "Fully loaded"),
        (Step(open=("H1", "C2"), deactivate=("1.head_end", "3.crank_end")), "1HE 3CE off · H1 C2 open"),
        (Step(positions={"V1": 0.25}, suction_valve_closing={"1.head_end": 0.5}), "V1 25 % · timed valves"),
    ],
)
def test_a_steps_unloaders_are_named_briefly(step, words):
    assert formats.unloaders(step) == words
