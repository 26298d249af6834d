import math
import pickle
from dataclasses import replace

import pytest

from app.engines.recip import Cylinder, End, Limits, LineLoss, Pocket, Stage, Step, load_table
from app.errors import InputError
from tests.engines.recip.machines import COPLEY, PIPELINE_GAS, conditions, one_cylinder

HEAD_ONLY = Cylinder(throw=1, bore_m=0.1, head_end=End(0.2))


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: one_cylinder(rod_m=0.3), "rod of the cylinder on throw 1 must be thinner than the bore"),
        (lambda: one_cylinder(bore_m=math.nan), "bore of the cylinder on throw 1"),
        (lambda: one_cylinder(bore_m=16.25), "check its unit"),
        (lambda: one_cylinder(throw=11), "Throw 11"),
        (lambda: one_cylinder(head_end=None, crank_end=None), "needs a head end"),
        (lambda: End(-0.1), "clearance"),
        (lambda: Pocket("V", 0.001, 1.2), "position of pocket V"),
        (lambda: LineLoss(fraction=1.0), "line loss"),
        (lambda: Limits(max_rod_tension_n=-1), "max_rod_tension"),
        (lambda: replace(COPLEY, connecting_rod_m=0.1), "connecting rod"),
        (lambda: replace(COPLEY, min_speed_rpm=400), "minimum speed"),
        (lambda: replace(COPLEY, stages=COPLEY.stages * 7), "1 to 6 stages"),
        (lambda: replace(COPLEY, stages=COPLEY.stages * 3), "Throw 1 has 3 cylinders"),
        (lambda: replace(COPLEY, ambient_derating=((310, 0.9), (300, 1.0))), "rising order"),
        (lambda: replace(COPLEY, steps=(Step(), Step(open=("H9",)))), "Step 2 names an unknown pocket, H9"),
        (lambda: replace(COPLEY, steps=(Step(deactivate=("4.head_end",)),)), "unknown end, 4.head_end"),
        (lambda: replace(COPLEY, steps=(Step(positions={"H1": 0.5}),)), "H1, which is fixed"),
        (lambda: Step(deactivate=("1.head_end",), suction_valve_closing={"1.head_end": 0.5}), "keep one"),
        (
            lambda: replace(COPLEY, stages=(Stage((HEAD_ONLY,)),) * 2, steps=(Step(deactivate=("1.head_end",)),)),
            "fits two ends",
        ),
    ],
)
def test_an_impossible_machine_is_refused_by_name(build, words):
    with pytest.raises(InputError, match=words):
        build()


def test_a_machine_and_its_table_can_go_to_another_process():
    table = load_table(COPLEY, PIPELINE_GAS, **conditions())
    copy = pickle.loads(pickle.dumps(COPLEY))
    assert hash(copy) == hash(COPLEY)
    assert load_table(copy, PIPELINE_GAS, **conditions()) == pickle.loads(pickle.dumps(table))
