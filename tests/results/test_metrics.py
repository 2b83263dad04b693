import math
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pybridge.results import Mark, metrics, samples
from pybridge.results.checks import Check, judge

TIME = np.arange(2001) / 100


def measure(results, metric, signal="a1.df", **options):
    (verdict,) = judge([Check(signal=signal, metric=metric, max=1e9, **options)], results)
    return verdict.value, verdict.unit


@pytest.mark.parametrize(
    ("metric", "options", "expected", "unit"),
    [
        ("min", {}, -2, "Hz"),
        ("max", {"to": 1}, -2 / math.e, "Hz"),
        ("max_abs", {"from": 2}, 2 / math.e**2, "Hz"),
        ("final", {"to": 3}, -2 / math.e**3, "Hz"),
        ("mean", {}, -2 / 20, "Hz"),
        ("rms", {}, math.sqrt(2 / 20), "Hz"),
        ("iae", {}, 2, "Hz s"),
        ("itae", {}, 2, "Hz s²"),
        ("itae", {"from": 1}, 2 / math.e, "Hz s²"),
        ("ise", {}, 2, "Hz² s"),
        ("effort", {"weights": {"a1.df": 3}}, 6, "Hz² s"),
        ("rocof", {}, 2 * (1 - math.exp(-0.5)) / 0.5, "Hz/s"),
        ("rocof", {"window": 0.255}, 2 * (1 - math.exp(-0.255)) / 0.255, "Hz/s"),
        ("settling_time", {"band": 0.02}, 4.61, "s"),  # the first sample after ln 100 = 4.605
        ("settling_time", {"band": 0.02, "from": 0.995}, 3.615, "s"),
        ("settling_time", {"band": 0.02, "target": 1}, math.inf, "s"),
        ("time_in_saturation", {"limit": 1}, 0.7, "s"),  # the first sample after ln 2 = 0.693
    ],
)
def test_closed_forms_for_an_exponential(make, chunking, metric, options, expected, unit):
    results = make(TIME, {"a1.df": -2 * np.exp(-TIME)})
    # The trapezoidal rule is off by (2 h)² / 12 = 3e-5 for the square, and interpolation by h² / 8 / 0.22 = 4e-5.
    assert measure(results, metric, **options) == (pytest.approx(expected, rel=1e-4), unit)


def test_energy_is_net_unless_absolute(make):
    time = np.arange(7201.0)
    results = make(time, {"t.flow": 100 * np.sin(2 * np.pi * time / 7200) + 0})
    assert measure(results, "energy", "t.flow") == (pytest.approx(0, abs=1e-9), "MWh")
    assert measure(results, "energy", "t.flow", absolute=True)[0] == pytest.approx(400 / np.pi)
    results.info.units["t.flow"] = "pu"
    assert measure(results, "energy", "t.flow", to=3600) == (pytest.approx(200 / np.pi), "pu h")


def test_a_flag_holds_until_the_next_sample(make):
    results = make(TIME, {"a1.saturated": (TIME >= 2) & (TIME < 5)})
    assert measure(results, "time_in_saturation", "*.saturated")[0] == pytest.approx(3)


@pytest.mark.parametrize("signal", [np.sin(5 * TIME), TIME, np.exp(TIME)], ids=["swings", "drifts", "diverges"])
def test_what_never_settles_fails_any_bound(make, signal):
    (verdict,) = judge([Check(signal="x", metric="settling_time", band=0.1, max=1e6)], make(TIME, {"x": signal}))
    assert not verdict.passed and verdict.measured == "never settles"


def test_the_figures_of_an_area(make, chunking):
    since = np.maximum(TIME - 2, 0)
    results = make(TIME, {"a1.df": -since * np.exp(-since), "a2.df": 0.0}, events=[Mark(2.0, "load", "")])
    expected = {"nadir": -1 / math.e, "nadir_time": 3, "peak": 0, "peak_time": 0, "rocof": math.exp(-0.5)}
    # t exp(-t) = 0.01 at t = 6.473, so 6.48 is the first sample inside the band.
    assert results.metrics["a1"] == pytest.approx(expected | {"settling_time": 6.48, "final": -18 * math.exp(-18)})
    assert set(results.metrics["a2"].values()) == {0}


def test_the_rocof_window_is_never_shorter_than_the_record_interval(make):
    results = make([0, 5, 10], {"a1.df": [0, -1, -1]})
    assert (results.metric_settings.rocof_window, results.metrics["a1"]["rocof"]) == (5, 0.2)


@given(st.integers(0, 2**32), st.integers(4, 30), st.floats(0.05, 3))
def test_chunked_measures_agree_with_direct_ones_on_uneven_samples(make, seed, rows_per_chunk, span):
    random = np.random.default_rng(seed)
    t = np.cumsum(random.uniform(0.1, 0.5, 60))
    x = random.normal(size=60) * np.exp(-t / 2)
    window = make(t, {"x": x}).window(["x"])
    starts = np.clip(np.r_[t, t - span, np.linspace(t[0], t[-1], 999)], t[0], t[-1] - span)
    slope = np.abs(np.interp(starts + span, t, x) - np.interp(starts, t, x)).max() / span
    settled = next(t[k] for k in range(60) if all(abs(x[k:]) <= 0.05)) - t[0]
    area = sum((t[k + 1] - t[k]) * (abs(x[k]) + abs(x[k + 1])) / 2 for k in range(59))
    with patch.object(samples, "CHUNK_VALUES", 2 * rows_per_chunk):
        assert metrics.rocof(window, span=span)[0] == pytest.approx(slope)
        assert metrics.settling_time(window, band=0.05, target=0)[0] == pytest.approx(settled)
        assert metrics.iae(window)[0] == pytest.approx(area)
        assert np.ravel(metrics.lowest(window)).tolist() == [x.min(), t[x.argmin()]]


def balancing(make, time, ace, df):
    return make(time, {"a1.ace": ace, "a1.df": df}, provenance={"bias": {"a1": 1000.0}})


@pytest.mark.parametrize(("ace", "expected"), [(0, 200), (-18, 100), (-36, 0), (18, 300)])
def test_cps1_is_100_when_an_area_alone_holds_the_frequency_at_epsilon(make, ace, expected):
    results = balancing(make, np.arange(0, 151.0), ace, -0.018)
    assert measure(results, "cps1", "*.ace") == (pytest.approx(expected, abs=1e-9), "%")


def test_cps1_multiplies_minute_means_not_samples(make, chunking):
    time = np.arange(0, 601.0)
    swing = np.sin(2 * np.pi * time / 20)
    assert measure(balancing(make, time, 500 * swing, swing), "cps1", "*.ace")[0] == pytest.approx(200)


def test_cps1_of_a_ramp_whose_samples_straddle_the_minutes(make, chunking):
    time = np.r_[np.arange(0, 150, 0.7), 150]
    # The minutes' means are those at 30, 90 and 135 s, and the last counts for a half.
    factor = (30**2 + 90**2 + 0.5 * 135**2) / 2.5 * 1e-8
    value, _ = measure(balancing(make, time, time / 10, time / 1e4), "cps1", "*.ace", epsilon=0.03)
    assert value == pytest.approx(100 * (2 - factor / 0.03**2))


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(("share", "minutes"), [(1.02, 31), (0.98, 0), (-5, 0)])
def test_baal_counts_consecutive_minutes_beyond_the_limit(make, side, share, minutes):
    # The standard's form, with B in MW per 0.1 Hz: BAAL = -10 B (FTL - Fs) (FTL - Fs) / (Fa - Fs).
    B, trigger, error = -100, side * 3 * 0.018, side * 0.04
    limit = -10 * B * trigger * trigger / error
    time = np.arange(0, 3601.0)
    off = (time < 600) | ((time >= 660) & (time < 660 + 31 * 60))
    (verdict,) = judge(
        [Check(signal="*.ace", metric="baal", max=30)], balancing(make, time, off * share * limit, error)
    )
    assert (verdict.value, verdict.passed, verdict.indicative) == (minutes, not minutes, False)


@pytest.mark.parametrize("metric", ["cps1", "baal"])
def test_short_runs_are_marked_indicative(make, metric):
    (verdict,) = judge([Check(signal="*.ace", metric=metric, max=999)], balancing(make, TIME, 0, 0))
    assert verdict.passed and verdict.indicative and "indicative" in str(verdict)
