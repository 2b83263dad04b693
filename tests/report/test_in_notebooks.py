"""Results in the user's own figure, and as the value of a cell."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from pybridge import InputError


def curves(ax):
    return [line for line in ax.lines if line.get_transform() is ax.transData]


def test_two_runs_are_drawn_into_the_users_axes_beside_what_is_there(ring):
    figure = Figure()
    ax, other = figure.subplots(2)
    ax.plot([0, 10], [0, 0], label="mine")
    first, second = ring(["a", "b"]), ring(["c", "d"])
    assert first.plot("*.df", ax=ax) is figure
    second.plot(ax=ax)
    np.testing.assert_array_equal(curves(ax)[2].get_xydata(), np.column_stack([first.time, first["b.df"]]))
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["mine", "a", "b", "c", "d"]
    assert len({line.get_color() for line in curves(ax)}) == 5 and not other.lines


def test_each_panel_needs_axes_of_its_own(ring):
    axes = Figure().subplots(2)
    ring(2).plot("*.df", "*.u", ax=axes)
    assert [ax.get_ylabel() for ax in axes] == ["Hz", "MW"]
    with pytest.raises(InputError, match="need 2 panels.*`ax` has 1"):
        ring(2).plot("*.df", "*.u", ax=axes[0])


def test_a_notebook_shows_the_worst_areas_and_names_stay_text(ring):
    html = ring([f"<b>{k}" for k in range(20)])._repr_html_()
    assert "<tr><td>&lt;b&gt;19</td><td>-0.3223</td>" in html  # exp(-0.8) sin(0.8)
    assert html.count("<tr>") == 16 and "15 of 20 areas" in html
