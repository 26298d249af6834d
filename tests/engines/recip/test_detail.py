import numpy as np
import pytest

from app.engines.recip import load_table, step_detail
from app.errors import NoSolutionError, NotFoundError
from tests.engines.recip.machines import COPLEY, PIPELINE_GAS, TWO_STAGE, TWO_STAGE_CONDITIONS, at, conditions


def test_the_ends_add_up_to_their_stage():
    row = load_table(TWO_STAGE, PIPELINE_GAS, **TWO_STAGE_CONDITIONS).steps[14]
    ends = step_detail(TWO_STAGE, PIPELINE_GAS, 15, **TWO_STAGE_CONDITIONS).ends
    assert [end.name for end in ends if not end.active] == ["1.head_end", "2.head_end"]
    for number, stage in enumerate(row.stages, 1):
        assert sum(end.power_w for end in ends if end.stage == number) == pytest.approx(stage.power_w)
        assert sum(end.mass_flow_kg_s for end in ends if end.stage == number) == pytest.approx(stage.mass_flow_kg_s)


def test_the_area_of_a_card_is_near_the_power_of_its_end():
    for end in step_detail(COPLEY, PIPELINE_GAS, 1, **conditions()).ends:
        work_j = -np.trapezoid([*end.pressure_pa, end.pressure_pa[0]], [*end.volume_m3, end.volume_m3[0]])
        # The card is that of a tight cylinder, so it holds the slip that the power leaves out.
        assert 1 < work_j * 330 / 60 / (end.power_w * 0.95) < 1.05


def test_a_step_that_does_not_exist_is_named():
    with pytest.raises(NotFoundError, match="no step 17"):
        step_detail(COPLEY, PIPELINE_GAS, 17, **conditions())


def test_a_step_without_a_solution_has_no_curves():
    with pytest.raises(NoSolutionError, match="stage 1"):
        step_detail(COPLEY, PIPELINE_GAS, 1, **at(1e4, 6e7))
