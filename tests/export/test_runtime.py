"""The embedded FMU's integrator, FMI functions and model description."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.integrate
from fmpy.fmi1 import FMICallException
from hypothesis import given
from hypothesis import strategies as st

from pybridge.export.embedded.si_units import base_unit

INTEGRATED = 2e-7  # a local error of 1e-8, which these damped models soon forget

LAGS = """model M "Lags & limits"
  parameter Real T(unit="s", min=0, max=100) = 1 "Time <constant>, in µs or s";
  parameter Real width = 0, grc = 1e9;
  final parameter Real rate = 1/T;
  input Real u(unit="MW"), v;
  output Real x(unit="MW", start=0, fixed=true, nominal=2);
  output Real tracking(start=0, fixed=true), ramp(start=0, fixed=true);
  output Real through(unit="pu") = x*v, dead = u - max(-width, min(width, u));
equation
  der(x) = rate*(u - x);
  T*der(tracking) = sin(time) - tracking;
  der(ramp) = min(max(u - ramp, -grc), grc);
end M;"""


@given(T=st.floats(-9, 1).map(lambda e: 10**e), h=st.floats(-4, 1.5).map(lambda e: 10**e), u=st.floats(-2, 2))
def test_any_step_is_accurate_however_stiff_the_model(export, T, h, u):
    m, x = export(LAGS).start(T=T), 0
    for order in (u, -u, 1):
        m.set(u=order)
        m.step(h)
        x, t = order + (x - order) * np.exp(-h / T), m.time
        assert m["x"] == pytest.approx(x, abs=INTEGRATED)
        tracking = (np.sin(t) - T * np.cos(t) + T * np.exp(-t / T)) / (1 + T**2)
        assert m["tracking"] == pytest.approx(tracking, abs=INTEGRATED)


@given(grc=st.floats(0.3, 0.9), steps=st.integers(1, 50))
def test_the_corner_of_a_rate_limit_is_resolved(export, grc, steps):
    m = export(LAGS).start(u=1, grc=grc)
    for _ in range(steps):
        m.step(3 / steps)
    corner = (1 - grc) / grc
    # The estimate assumes smoothness, and at a corner it can be a hundred times too small.
    assert m["ramp"] == pytest.approx(1 - grc * np.exp(corner - 3), abs=1e-6)


def test_robertsons_stiff_reactions_agree_with_lsoda(export):
    m = export("""model M
      Real a(start=1, fixed=true), b(start=0, fixed=true, nominal=1e-5), c(start=0, fixed=true);
    equation
      der(a) = -0.04*a + 1e4*b*c; der(b) = 0.04*a - 1e4*b*c - 3e7*b^2; der(c) = 3e7*b^2;
    end M;""").start()
    m.step(4e5)

    def rates(t, y):
        return [-0.04 * y[0] + 1e4 * y[1] * y[2], 0.04 * y[0] - 1e4 * y[1] * y[2] - 3e7 * y[1] ** 2, 3e7 * y[1] ** 2]

    lsoda = scipy.integrate.solve_ivp(rates, (0, 4e5), [1, 0, 0], method="LSODA", rtol=1e-11, atol=1e-18).y[:, -1]
    assert [m["a"], m["b"], m["c"]] == pytest.approx(lsoda, rel=1e-6)  # local errors add up over 14 decades of time


def test_outputs_are_fresh_after_a_set(export):
    m = export(LAGS).start(x=3)
    for v in (1, 2):
        m.set(v=v, u=v)
        assert (m["through"], m["der(x)"]) == (3 * v, v - 3)


def test_directional_derivatives_are_exact(export):
    m = export(LAGS).start(T=4, x=3, v=5)
    pairs = [("der(x)", "x"), ("der(x)", "u"), ("der(x)", "v"), ("through", "x"), ("through", "v"), ("x", "x")]
    assert [m.slope(*pair) for pair in pairs] == [-0.25, 0.25, 0, 5, 3, 1]
    assert m.slope("dead", "u") == 1  # on the corner of a deadband of no width
    assert export(LAGS).start(width=0.1).slope("dead", "u") == 0


def test_a_saved_state_replays_exactly_in_another_instance(export):
    first, second = export(LAGS).start(T=0.3, u=1), export(LAGS).start()
    first.step(0.5)
    saved = first.getFMUstate()
    second.setFMUstate(second.deSerializeFMUstate(first.serializeFMUstate(saved)))
    first.doStep(0.5, 1)
    expected = first["tracking"]
    first.setFMUstate(saved)
    for m in (first, second):
        m.doStep(0.5, 1)
        assert m["tracking"] == expected
    with pytest.raises(FMICallException):
        second.deSerializeFMUstate(b"something else")
    assert "not a saved state of this FMU" in second.log[-1]


def test_instances_on_threads_share_nothing(export):
    def run(m):
        m.step(200)
        return m["tracking"]

    lags = np.geomspace(1e-6, 1, 16)
    instances = [export(LAGS).start(T=T) for T in lags]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, instances)) == [run(export(LAGS).start(T=T)) for T in lags]


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda m: m.set(T=2), "T cannot be set between the steps"),
        (lambda m: m.set(rate=2), "the model calculates it"),
        (lambda m: m.getReal([999]), "No Real variable has the value reference 999"),
        (lambda m: m.getInteger([0]), "No Integer variable"),
        (lambda m: m.doStep(0, -1), "must be positive"),
        (lambda m: m.doStep(5, 1), "begins at t = 5 s, but the model is at t = 0 s"),
        (lambda m: m.enterInitializationMode(), "fmi2EnterInitializationMode cannot be called between the steps"),
        (lambda m: m.slope("x", "T"), "neither a state nor a continuous input"),
    ],
)
def test_misuse_is_an_error_until_a_reset(export, misuse, message):
    m = export(LAGS).start(T=7)
    with pytest.raises(FMICallException):
        misuse(m)
    assert message in m.log[-1]
    with pytest.raises(FMICallException):
        m.step(1)
    m.reset()
    assert m["T"] == 1


def test_attributes_reach_the_description(export):
    fmu = export(LAGS)
    T, x = fmu.variables["T"], fmu.variables["x"]
    assert (T.unit, float(T.min), float(T.max), T.description) == ("s", 0, 100, "Time <constant>, in µs or s")
    assert (float(x.nominal), x.initial, fmu.variables["der(x)"].unit) == (2, "exact", "MW/s")
    assert fmu.variables["rate"].causality == "calculatedParameter"
    assert fmu.description.generationTool.startswith("pybridge")
    assert fmu.description.description == "Lags & limits"
    units = {unit.name: unit.baseUnit for unit in fmu.description.unitDefinitions}
    assert (units["MW"].factor, units["MW"].kg, units["MW"].m, units["MW"].s, units["pu"]) == (1e6, 1, 2, -3, None)


def test_dependencies_are_exact(export):
    def listed(unknowns):
        return {unknown.variable.name: {known.name for known in unknown.dependencies} for unknown in unknowns}

    description = export(LAGS).description
    states = {name: {name} for name in ("x", "tracking", "ramp")}
    assert listed(description.outputs) == states | {"through": {"x", "v"}, "dead": {"u"}}
    assert listed(description.derivatives)["der(x)"] == {"x", "u"}
    assert listed(description.initialUnknowns)["der(x)"] == {"x", "u", "T"}

    description = export("""model M
      input Real a, b, c; input Boolean reset;
      output Real looped, switched = if b > 0 then 1 else 2, x(start=0, fixed=true);
    equation
      looped + exp(looped) = a; der(x) = c; when reset then reinit(x, 0); end when;
    end M;""").description
    assert listed(description.outputs) == {"looped": {"a"}, "switched": {"b"}, "x": {"x", "reset"}}


@pytest.mark.parametrize(
    ("unit", "expected"),
    [
        ("MW/(Hz.s)", {"kg": 1, "m": 2, "s": -3, "factor": 1e6}),
        ("rad/s", {"rad": 1, "s": -1}),
        ("MWh", {"kg": 1, "m": 2, "s": -2, "factor": 3.6e9}),
        ("min", {"s": 1, "factor": 60}),
        ("m.s-2", {"m": 1, "s": -2}),
        ("1", {}),
        ("MW/Hz.s", None),
        ("furlong", None),
    ],
)
def test_units_reduce_to_si(unit, expected):
    assert base_unit(unit) == expected
