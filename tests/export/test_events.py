"""Events in embedded FMUs, against closed forms."""

import numpy as np
import pytest
from fmpy.fmi1 import FMICallException

LOCATED = 1e-6  # events are found to round-off on a solution with a local error of 1e-8

BALL = """model M
  Real h(start=1, fixed=true), v(start=0, fixed=true);
  output Integer bounces(start=0, fixed=true);
  discrete Real landed(start=0, fixed=true);
  output Boolean high = h > 0.2;
equation
  der(h) = v; der(v) = -2;
  when h < 0 then
    reinit(v, -0.5*pre(v)); bounces = pre(bounces) + 1; landed = time;
  end when;
end M;"""


@pytest.mark.parametrize("interval", [2.25, 0.125])
def test_a_ball_bounces_at_one_and_two_seconds(export, fmi_type, interval):
    end = export(BALL).simulate(fmi_type, 2.25, interval)[-1]
    found = [end[name] for name in ("bounces", "landed", "h", "v", "high")]
    assert found == pytest.approx([2, 2, 0.0625, 0, False], abs=LOCATED)


TIMED = """model M
  parameter Real opening = 1;
  output Real x(start=0, fixed=true), wave(start=0, fixed=true), stairs(start=0, fixed=true);
  output Integer ticks(start=0, fixed=true), peaks(start=0, fixed=true), which(start=0, fixed=true);
  output Boolean late = time >= opening;
  discrete Real first(start=0, fixed=true);
equation
  der(x) = if time > opening then 1 else 0;
  der(wave) = if sin(time) > 0.999 then 1 else 0;
  der(stairs) = floor(time);
  when sample(0.1, 0.1) then ticks = pre(ticks) + 1; end when;
  when sin(time) > 0.999 then peaks = pre(peaks) + 1; end when;
  when x > 1 then which = 1; elsewhen {x > 1, x > 100} then which = 2; end when;
  when initial() then first = 7; end when;
end M;"""


def test_time_events_follow_a_parameter_that_was_set(export, fmi_type):
    end = export(TIMED).simulate(fmi_type, 3.75, 0.25, start_values={"opening": 0.37})[-1]
    found = [end[name] for name in ("x", "ticks", "which", "first", "stairs")]
    assert found == pytest.approx([3.38, 37, 1, 7, 1 + 2 + 3 * 0.75], abs=LOCATED)


def test_an_event_at_the_end_of_a_step_is_taken_despite_rounding(export):
    m = export(TIMED).start(opening=0.8)
    for k in range(1, 31):
        m.step(0.1)  # the eighth sum is 0.7999999999999999
        assert (m["ticks"], m["late"]) == (k, k >= 8)


def test_samples_begin_after_a_late_start(export):
    m = export(TIMED).start(start_time=10.05)
    m.step(0.2)
    assert m["ticks"] == 2


BRIEF = """model M
  output Real x(start=0, fixed=true);
equation
  der(x) = if sin(time) > 0.999 then 1 else 0;
end M;"""


def test_a_brief_condition_is_not_stepped_over(export):
    m = export(BRIEF).start()
    m.step(200 * np.pi)
    assert m["x"] == pytest.approx(100 * 2 * np.arccos(0.999), abs=LOCATED)


TIE = """model M
  input Boolean closed(start=true);
  Boolean on(start=true) = closed;
  input Real u;
  output Real x(start=0, fixed=true);
  output Boolean positive = u > 0;
  output Integer changes(start=0, fixed=true);
equation
  der(x) = if closed then u else 0;
  when not closed then reinit(x, 0); end when;
  when change(on) then changes = pre(changes) + 1; end when;
end M;"""


def test_inputs_raise_events_without_a_step(export):
    m = export(TIE).start(u=2)
    m.step(1)
    assert (m["x"], m["positive"], m["changes"]) == (pytest.approx(2), True, 0)
    m.set(closed=False, u=0)
    assert (m["x"], m["positive"], m["changes"]) == (0, False, 1)
    m.set(closed=True, u=1)
    m.step(0.5)
    assert (m["x"], m["positive"], m["changes"]) == (pytest.approx(0.5), True, 2)


def test_a_breaker_resets_the_flow_in_plain_fmpy(export, fmi_type):
    rows = [(0, 1, True), (1, 1, True), (1, 1, False), (2, 1, False), (2, 1, True), (3, 1, True)]
    signals = np.array(rows, dtype=[("time", float), ("u", float), ("closed", bool)])
    assert export(TIE).simulate(fmi_type, 2.5, 0.25, input=signals)["x"][-1] == pytest.approx(0.5, abs=LOCATED)


TROUBLE = """model M
  parameter Real limit = 10, worry = 10, finish = 10, slide = 0, blow = 0, T = 1, drain = 0;
  input Real u;
  Real x(start=0, fixed=true), s(start=1, fixed=true), z(start=1, fixed=true), lag(start=0, fixed=true), r(start=1);
equation
  der(x) = 1;
  assert(x < limit, "x is 100% \\"too\\" big */ #1");
  assert(x < worry, "x is large", AssertionLevel.warning);
  when x > finish then terminate("enough"); end when;
  der(s) = if s > 0 then -slide else slide;
  der(z) = blow*z^2;
  T*der(lag) = 1 + u - lag;
  r^2 = 1 - drain*x;
end M;"""


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"limit": 1}, 'an assertion fails: M.mo:7: x is 100% "too" big */'),
        ({"slide": 1}, "At t = 1 s, the model chatters"),
        ({"blow": 1}, "cannot go on: z is"),
        ({"T": 0}, "cannot go on: lag is 0 and its derivative is inf"),
        ({"u": np.nan}, "the input u is nan"),
        ({"drain": 1}, "the equations for r have no solution"),
    ],
)
def test_a_failing_step_says_why(export, values, message):
    m = export(TROUBLE).start(**values)
    with pytest.raises(FMICallException):
        m.step(2)
    assert message in m.log[-1]


def test_a_warning_is_logged_once_and_terminate_ends_the_step(export):
    m = export(TROUBLE).start(worry=0.5, finish=1.25)
    with pytest.raises(FMICallException, match="discard"):
        m.step(2)
    assert [line.split(": ")[-1] for line in m.log] == ["x is large", "enough"]
    assert m.getRealStatus(2) == pytest.approx(1.25, abs=LOCATED)  # fmi2LastSuccessfulTime
    assert m.getBooleanStatus(3)  # fmi2Terminated
