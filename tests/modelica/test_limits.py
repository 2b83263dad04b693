"""Limits and deadbands against closed forms."""

import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from scipy.integrate import cumulative_trapezoid

STIFF_GRID = {"Tp": 1e15}  # so much inertia that df stays where it starts, and the unit is tested alone
both_ways = pytest.mark.parametrize("sign", [1, -1])


def ramp_then_lag(t, target, rate, T):
    """A rate-limited lag ramps until it is within rate * T of its target."""
    corner = target / rate - T
    return np.where(t < corner, rate * t, target - rate * T * np.exp(-(t - corner) / T)), corner


@both_ways
def test_the_order_is_limited(plant, sign):
    result = plant("thermal").run(3, u=sign * 500.0, u_max=220.0, Kt=0.9, **STIFF_GRID)
    np.testing.assert_allclose(result["p_gen"], sign * 0.9 * 220 * (1 - np.exp(-result["time"] / 0.3)), atol=2e-4)
    assert result["saturated"].all()


@both_ways
@pytest.mark.parametrize(
    ("model", "values"),
    [("thermal", {}), ("reheat", {"Tg": 0.0, "Fhp": 1.0}), ("battery", {})],
)
def test_generation_ramps_at_the_rate_constraint(plant, model, values, sign):
    result = plant(model).run(8, u=sign * 20.0, grc=3.4, **values, **STIFF_GRID)
    expected, corner = ramp_then_lag(result["time"], 20, 3.4, 0.3)
    np.testing.assert_allclose(result["p_gen"], sign * expected, atol=2e-5)
    np.testing.assert_array_equal(result["saturated"], result["time"] < corner)


@both_ways
@pytest.mark.parametrize(
    ("model", "df", "answered"),
    [
        ("thermal", 0.03, 0),
        ("thermal", 0.06, 0.024),
        ("step-deadband", 0.03, 0),
        ("step-deadband", 0.0365, 0.037 / 2),
        ("step-deadband", 0.06, 0.06),
    ],
)
def test_deadbands(plant, model, df, answered, sign):
    result = plant(model).run(10, df_start=sign * df, deadband=0.036, **STIFF_GRID)
    assert result["p_gen"][-1] == pytest.approx(-sign * answered / 1.2e-3, abs=1e-6)
    assert not result["saturated"].any()


def test_a_load_smaller_than_the_jump_comes_to_rest_on_the_edge_of_a_step_deadband(plant):
    result = plant("step-deadband").run(30, p_load=10.0)
    assert -0.037 < result["df"][-1] < -0.036
    assert result["p_gen"][-1] == pytest.approx(10 + result["df"][-1] / 0.06, rel=1e-6)


@both_ways
@pytest.mark.parametrize(
    ("model", "limits", "values"),  # the values take out all that follows the valve, and give it a lag of 0.5 s
    [
        ("tgov1", ("Vmax", "Vmin"), {"T2": 10.0}),
        ("ieeeg1", ("Pmax", "Pmin"), {"T3": 0.5, "T4": 0.0, "T5": 0.0, "T6": 0.0}),
        ("gast", ("Vmax", "Vmin"), {"T1": 0.5, "T2": 0.0}),
        ("hydro", ("Gmax", "Gmin"), {"Rt": 1.2e-3, "Tw": 1e-6, "gate_rate": 1e4}),
    ],
)
def test_a_valve_stops_at_its_limit_and_does_not_wind_up(plant, model, limits, values, sign):
    stop = {limits[sign < 0]: sign * 100.0}
    result = plant(model).run(6, every=0.01, steps={"u": {0: sign * 200.0, 3: 0.0}}, **stop, **values, **STIFF_GRID)
    t, p_gen = result["time"], sign * result["p_gen"]
    expected = np.where(t < 3, np.minimum(200 * (1 - np.exp(-t / 0.5)), 100), 100 * np.exp(-(t - 3) / 0.5))
    cushion = (t > 0.33) & (t < 0.5)  # it meets the stop at 0.347 s and 200 MW/s
    np.testing.assert_allclose(p_gen[~cushion], expected[~cushion], atol=1e-3)  # hydro: 1.5 Tw times 400 MW/s is left
    np.testing.assert_allclose(p_gen[cushion], expected[cushion], atol=200 * 0.01 / np.e)  # the cushion's worst gap
    np.testing.assert_array_equal(result["saturated"], (t > 0.337) & (t < 2.995))


def test_a_valve_that_starts_beyond_its_stop_returns_to_it(plant):
    result = plant("tgov1").run(1, p_gen_start=300.0, u=300.0, Vmax=100.0, T2=10.0, **STIFF_GRID)
    np.testing.assert_allclose(result["p_gen"], 100 + 200 * np.exp(-result["time"] / 0.01), rtol=1e-6)


@pytest.mark.parametrize(("sign", "rate"), [(1, 50), (-1, 80)])
def test_ieeeg1_opens_and_closes_at_its_own_rates(plant, sign, rate):
    result = plant("ieeeg1").run(3, u=sign * 100.0, Uo=50.0, Uc=-80.0, T4=0.0, T5=0.0, T6=0.0, **STIFF_GRID)
    np.testing.assert_allclose(result["p_gen"], sign * ramp_then_lag(result["time"], 100, rate, 0.1)[0], atol=1e-4)


@both_ways
def test_hydro_power_first_moves_against_a_ramping_gate(plant, sign):
    result = plant("hydro").run(4, u=sign * 500.0, Rt=1.2e-3, gate_rate=20.0, Tw=2.0, **STIFF_GRID)
    t = result["time"]
    np.testing.assert_allclose(result["p_gen"], sign * 20 * (t - 3 * (1 - np.exp(-t))), atol=2e-5)
    assert sign * result["p_gen"][10] < 0


def test_a_gas_turbine_overshoots_its_load_limit_until_the_exhaust_is_hot(plant):
    result = plant("gast").run(30, u=900.0, AT=100.0, T2=0.0, **STIFF_GRID)
    # With the gate on the limit, p = 300 (1 + 3 s)/(s (1.2 s^2 + 3.4 s + 3)).
    decay, omega, t = 3.4 / 2.4, np.sqrt(2.5 - (3.4 / 2.4) ** 2), result["time"]
    swing = np.exp(-decay * t) * ((750 - 100 * decay) / omega * np.sin(omega * t) - 100 * np.cos(omega * t))
    np.testing.assert_allclose(result["p_gen"], 100 + swing, atol=2e-4)
    assert result["saturated"].all()


@both_ways
def test_a_battery_gives_its_rating_until_its_energy_is_spent(plant, sign):
    result = plant("battery").run(
        10, every=0.002, u=sign * 300.0, agc_share=1.0, capacity=0.2, soc_start=0.3, **STIFF_GRID
    )
    t, p, soc = result["time"], result["p_battery"], result["soc"]
    lasts = (0.3 if sign > 0 else 0.7) * 0.2 * 3600 / 100
    early = t < lasts - 0.2
    np.testing.assert_allclose(p[early], sign * 100 * (1 - np.exp(-t[early] / 0.05)), atol=1e-4)
    np.testing.assert_allclose(result["p_gen"], p, atol=1e-6)
    # The trapezoid rule errs by h^2/12 times the first slope of 2000 MW/s, which is 1e-6 of the capacity.
    np.testing.assert_allclose(soc, 0.3 - cumulative_trapezoid(p, t, initial=0) / 720, atol=2e-6)
    assert np.abs(soc - 0.5).max() == pytest.approx(0.5, abs=1e-9)  # it gets to the end, and no further
    assert p[-1] == pytest.approx(0, abs=1e-6)
    assert result["saturated"].all()


def test_steam_starts_with_what_an_empty_battery_cannot_give(plant):
    result = plant("battery").run(1, soc_start=0.0, agc_share=1.0, df_start=-0.1, p_gen_start=80.0)
    assert (result["p_gen"][0], result["p_battery"][0]) == (80, 0)


def test_units_share_droop_by_size_and_the_order_by_participation(plant):
    result = plant("multi-unit").run(2500, u=100.0, df_start=-0.06, **STIFF_GRID)
    final = [result[name][-1] for name in ("p_steam", "p_hydro", "p_gas")]
    assert final == pytest.approx([50 + 0.6 * 50, 20 + 0.2 * 50, 30 + 0.2 * 50], rel=1e-6)


def test_a_unit_at_its_limit_leaves_the_others_free(plant):
    result = plant("multi-unit").run(2500, u=100.0, p_max=125.0, **STIFF_GRID)
    assert [result[name][-1] for name in ("p_steam", "p_hydro", "p_gas")] == pytest.approx([50, 20, 25], rel=1e-6)
    assert result["saturated"][-1] == 1


@pytest.mark.parametrize(
    ("model", "values", "message"),
    [
        ("ieeeg1", {"T2": 0.1}, "A lead needs a lag"),
        ("ieeeg1", {"K1": 0.0, "K3": 0.0, "K5": 0.0}, "give fractions that add up to 1"),
        ("multi-unit", {"alpha_steam": 0.0, "alpha_hydro": 0.0, "alpha_gas": 0.0}, "All participation factors are 0"),
    ],
)
def test_parameters_that_make_no_sense_together_are_refused(plant, capfd, model, values, message):
    with pytest.raises(FMICallException):
        plant(model).run(1, **values)
    assert message in capfd.readouterr().out
