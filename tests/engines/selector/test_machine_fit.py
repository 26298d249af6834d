import numpy as np
import pytest

from app.engines.selector import Machine
from app.engines.selector.machine_fit import MachineSamples, fit_machine

PRIOR = Machine("A", ((0, 7.0), (1, 10.0)), ((7.0, 2.0e6), (10.0, 2.6e6)), 7.0)


def logged(count=600, vanes=(0, 1), blowing=0):
    """Flow is 6.5 + 4 v - v^2 - 0.2 (r - 7), and power (0.9 + 0.02 m^2) ln r / ln 7 MW."""
    rng = np.random.default_rng(1)
    vane, ratio = rng.uniform(*vanes, count), rng.uniform(6, 8, count)
    flow = 6.5 + 4 * vane - vane**2 - 0.2 * (ratio - 7)
    power = (0.9e6 + 2e4 * flow**2) * np.log(ratio) / np.log(7)
    blow_off = 0.3 * (np.arange(count) < blowing)
    metered = flow * (1 - blow_off) + rng.normal(0, 0.02, count)
    return MachineSamples(np.ones(count), blow_off, vane, ratio, metered, power + rng.normal(0, 5e3, count))


def test_the_curves_are_found_and_samples_that_blow_off_are_left_out():
    fit = fit_machine(PRIOR, logged(blowing=250))
    machine = fit.machine.at(7)
    assert (fit.samples, fit.blowing_off) == (350, 250)
    assert [machine.flow_kg_s(vane) for vane in (0, 0.5, 1)] == pytest.approx([6.5, 8.25, 9.5], abs=0.02)
    assert machine.flow_per_ratio_kg_s == pytest.approx(-0.2, abs=0.01)
    assert machine.power_w(8) == pytest.approx(2.18e6, rel=0.003)
    assert fit.flow_error_after_kg_s < 0.03 < 0.3 < fit.flow_error_before_kg_s
    assert fit.power_error_after_w < 12e3 < fit.power_error_before_w


def test_wild_samples_do_not_pull_the_curve():
    samples = logged()
    samples.flow_kg_s[::25] = 30
    assert fit_machine(PRIOR, samples).machine.at(7).max_flow_kg_s == pytest.approx(9.5, abs=0.03)


def test_a_machine_that_was_always_fully_open_keeps_the_shape_of_its_curve():
    fit = fit_machine(PRIOR, logged(vanes=(1, 1)))
    assert [fit.machine.at(7).flow_kg_s(vane) for vane in (0, 1)] == pytest.approx([6.5, 9.5], abs=0.02)
    assert "keep their shape" in fit.note


def test_a_flow_that_was_never_seen_is_not_promised():
    modest = Machine("A", ((0, 7.0), (1, 9.5)), pressure_ratio=7.0)
    fit = fit_machine(modest, logged(vanes=(0, 0.5)))
    assert fit.machine.max_flow_kg_s == pytest.approx(9.5)
    assert "fully open is not measured" in fit.note


def test_too_few_samples_give_no_fit():
    fit = fit_machine(PRIOR, logged(100, blowing=80))
    assert fit.machine is None
    assert "20 samples" in fit.note


def test_vanes_that_read_backwards_are_named():
    samples = logged()
    samples.guide_vane[:] = 1 - samples.guide_vane
    assert "100 % means fully open" in fit_machine(PRIOR, samples).note
