"""What the master may assume of every area."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

# Values under which every limit acts in a run with large orders both ways, so that every parameter matters.
STEAM = {"Tg": 0.1, "deadband": 0.02, "u_max": 250.0, "grc": 200.0}
SUPPORT = {"headroom": 0.05, "Kc": 100.0, "Mc": 50.0}
BUSY = {
    "thermal": STEAM,
    "step-deadband": STEAM | {"deadband": 0.002, "edge": 0.01},
    "reheat": STEAM,
    "tgov1": {"Vmax": 100.0, "Vmin": -100.0},
    "ieeeg1": {"T1": 0.2, "Uo": 500.0, "Uc": -500.0, "Pmax": 380.0, "Pmin": -400.0, "K7": 0.1},
    "hydro": {"Gmax": 30.0, "Gmin": -20.0, "gate_rate": 50.0},
    "gast": {"AT": 60.0, "Vmax": 120.0, "Vmin": -100.0},
    "battery": STEAM | {"agc_share": 0.2, "p_max": 40.0},
    "grid-forming-battery": STEAM | {"agc_share": 0.2, "p_max": 40.0, "capacity": 5.0},
    "solar": STEAM | SUPPORT,
    "wind": STEAM | SUPPORT | {"Mc": 400.0, "Hw": 0.2, "speed_min": 0.9, "boost": 0.3},
    "multi-unit": {"p_max": 100.0, "p_min": -100.0, "gate_rate": 50.0},
}


def test_ports_have_the_agreed_names_and_units(area):
    assert area.names("input") - {"p_available"} == {"u", "p_load", "p_tie"}
    assert area.names("output") >= {"df", "p_gen", "saturated"}
    assert area.parameters.keys() >= {"Kp", "Tp", "R", "df_start", "p_gen_start"}
    units = {name: area.variables[name].unit for name in ("u", "p_load", "p_tie", "df", "p_gen", "R")}
    assert units == {"u": "MW", "p_load": "MW", "p_tie": "MW", "df": "Hz", "p_gen": "MW", "R": "Hz/MW"}


def test_parameters_are_described_and_bounded(area):
    for name, variable in area.parameters.items():
        assert variable.description and variable.unit, name
        assert name in ("df_start", "p_gen_start") or variable.min is not None or variable.max is not None, name
        assert float(variable.min or "-inf") <= area.default(name) <= float(variable.max or "inf"), name


def test_limits_need_no_events(area):
    assert not area.description.numberOfEventIndicators


def test_it_is_at_rest_by_default(area):
    result = area.run(20)
    for name in ("df", "p_gen", "saturated"):
        assert not result[name].any()


def test_every_parameter_can_be_set_and_has_effect(area, area_name):
    def response(**changed):
        result = area.run(8, every=0.25, steps={"u": {0: 10.0, 1: 400.0, 4: -500.0}}, **BUSY[area_name] | changed)
        return np.array(result.tolist())

    base = response()
    for name in area.parameters:
        value = BUSY[area_name].get(name, area.default(name))
        changed = response(**{name: 50.0 if name == "agc_rate" else 0.7 * value if value else 0.05})
        assert np.abs(changed - base).max() > 1e-4, name  # 100 times what the solver's error could explain


def test_no_parameter_at_its_bound_gives_nan(area, area_name):
    needs_company = {"ieeeg1": {"T2": {"T1": 0.2}}}
    for name, variable in area.parameters.items():
        for bound in (variable.min, variable.max):
            if bound is not None and float(bound) in (0, 1):
                values = needs_company.get(area_name, {}).get(name, {}) | {name: float(bound)}
                result = area.run(0.5, every=0.25, u=50.0, df_start=-0.05, p_gen_start=20.0, **values)
                assert np.isfinite(result.tolist()).all(), name


@settings(max_examples=5, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(df=st.floats(-1, 1), p_gen=st.floats(-1500, 1500), u=st.floats(-500, 500))
def test_it_starts_as_told_whatever_the_inputs_and_limits(area, area_name, df, p_gen, u):
    result = area.run(0.01, every=0.01, df_start=df, p_gen_start=p_gen, u=u, p_load=u, p_tie=30.0, **BUSY[area_name])
    assert (result["df"][0], result["p_gen"][0]) == pytest.approx((df, p_gen), abs=1e-11)  # round-off in sums of units


@pytest.mark.parametrize(
    ("model", "values", "u"),  # u is the order that holds 90 MW at -0.06 Hz, where 1/R alone gives 50 MW
    [
        ("thermal", {"Kt": 0.9, "Tg": 0.1, "deadband": 0.024}, 100 - 30),
        ("step-deadband", {"Tg": 0.1}, 90 - 50),
        ("reheat", {"Kt": 0.9}, 100 - 50),
        ("tgov1", {"Dt": 100.0}, 90 - 50 - 6),
        ("ieeeg1", {"T1": 0.2, "T2": 0.1, "T7": 0.4, "K7": 0.5}, 60 - 50),
        ("hydro", {}, 90 - 50),
        ("gast", {"Dturb": 100.0}, 90 - 50 - 6),
        ("battery", {"agc_share": 0.5, "Kt": 0.5, "Tg": 0.1, "deadband": 0.024}, (90 - 10 - 12) / 0.75),
        ("multi-unit", {}, 90 - 50),
        ("grid-forming-battery", {}, 90 - 50),
        ("solar", {"headroom": 0.1, "Kc": 100.0, "Mc": 50.0}, 90 - 50 - 6),
        ("wind", {"headroom": 0.1, "Kc": 100.0, "Mc": 50.0}, 90 - 50 - 6),
    ],
)
@pytest.mark.parametrize("ramp", [{}, {"agc_rate": 1.0}])
def test_its_other_states_start_in_balance(plant, model, values, u, ramp):
    result = plant(model).run(20, df_start=-0.06, p_gen_start=90.0, u=float(u), p_load=91.0, **values, **ramp)
    np.testing.assert_allclose(result["df"], -0.06, rtol=1e-8)  # an equilibrium: only the solver's tolerance is left
    np.testing.assert_allclose(result["p_gen"], 90, rtol=1e-8)


def test_the_default_bias_is_the_true_frequency_response(area):
    bias = 1 / area.default("Kp") + 1 / area.default("R")
    result = area.run(2000, p_load=60.0, p_tie=40.0)
    assert result["df"][-1] == pytest.approx(-100 / bias, rel=1e-6)
