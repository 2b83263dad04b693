"""Tie-lines and their breakers against closed forms."""

import numpy as np
import pytest

SLIP = {"df_a": 0.03, "df_b": -0.01}
OPEN_FROM_1_TO_2 = {"closed": {0: True, 1: False, 2: True}}
both_ties = pytest.mark.parametrize("model", ["tie", "sine-tie"])


def actual_flow(model, seconds, *, k=1090, scheduled=0, from_schedule=True):
    """The whole flow after slipping at 0.04 Hz for so long, from the schedule or from no flow."""
    start = scheduled if from_schedule else 0
    if model == "tie":
        return start + k * 0.04 * seconds
    p_max = np.hypot(scheduled, k / (2 * np.pi))
    return p_max * np.sin(np.arcsin(start / p_max) + 2 * np.pi * 0.04 * seconds)


@both_ties
def test_ports_and_parameters(plant, model):
    tie = plant(model)
    assert tie.names("input") == {"df_a", "df_b", "closed"}
    assert tie.variables["flow_ab"].unit == "MW"
    assert tie.parameters.keys() == {"k", "scheduled", "hold"}


@both_ties
def test_its_damping_answers_the_slip_at_once_while_it_is_closed(plant, model):
    for closed in (True, False):
        result = plant(f"damped-{model}").run(0.01, Td=0.1, k=1000.0, df_a=0.03, df_b=-0.01, closed=closed)
        assert result["flow_ab"][0] == pytest.approx(4 * closed)


@both_ties
def test_it_is_at_rest_on_its_schedule(plant, model):
    assert not plant(model).run(5, scheduled=120.0, df_a=0.1, df_b=0.1)["flow_ab"].any()


@both_ties
@pytest.mark.parametrize("scheduled", [0.0, 120.0, -300.0])
def test_opening_loses_the_whole_flow_and_reclosing_starts_from_none(plant, model, scheduled):
    result = plant(model).run(3, every=0.125, steps=OPEN_FROM_1_TO_2, k=800.0, scheduled=scheduled, **SLIP)
    t = result["time"]
    before = actual_flow(model, t, k=800, scheduled=scheduled)
    after = actual_flow(model, t - 2, k=800, scheduled=scheduled, from_schedule=False)
    np.testing.assert_allclose(scheduled + result["flow_ab"], np.select([t < 1, t < 2], [before, 0], after), atol=1e-6)


@both_ties
def test_hold_keeps_the_last_flow_and_recloses_from_it(plant, model):
    result = plant(model).run(3, every=0.125, steps=OPEN_FROM_1_TO_2, hold=True, scheduled=120.0, **SLIP)
    time_closed = result["time"] - np.clip(result["time"] - 1, 0, 1)
    np.testing.assert_allclose(120 + result["flow_ab"], actual_flow(model, time_closed, scheduled=120), atol=1e-6)


@both_ties
@pytest.mark.parametrize("hold", [False, True])
def test_a_tie_that_starts_open_has_no_schedule(plant, model, hold):
    steps = {"closed": {0: False, 1: True, 2: False}}
    result = plant(model).run(3, every=0.125, steps=steps, hold=hold, scheduled=120.0, **SLIP)
    t = result["time"]
    expected = actual_flow(model, np.clip(t - 1, 0, 1)) * (hold | (t < 2))
    np.testing.assert_allclose(result["flow_ab"], expected, atol=1e-6)


@pytest.mark.parametrize("scheduled", [0.0, 400.0])
def test_small_swings_of_the_sine_tie_have_the_same_k(plant, scheduled):
    result = plant("sine-tie").run(1, df_a=1e-6, scheduled=scheduled)
    assert result["flow_ab"][-1] == pytest.approx(1090e-6, rel=1e-5)  # the curvature leaves 7e-6


def test_the_sine_tie_slips_poles(plant):
    result = plant("sine-tie").run(50, every=0.25, **SLIP)
    np.testing.assert_allclose(result["angle"], 2 * np.pi * 0.04 * result["time"], atol=1e-8)
    assert (result["flow_ab"].min(), result["flow_ab"].max()) == pytest.approx(
        (-1090 / (2 * np.pi), 1090 / (2 * np.pi))
    )
