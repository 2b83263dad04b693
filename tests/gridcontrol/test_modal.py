"""Modal analysis against closed forms and the matrix exponential."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from gridcontrol import DesignError, modal_analysis


def test_a_damped_oscillator_has_its_textbook_mode():
    w, zeta = 5.0, 0.1
    modes, wd = modal_analysis([[0, 1], [-(w**2), -2 * zeta * w]]), w * np.sqrt(1 - zeta**2)
    assert (modes.hz.item(), modes.damping.item()) == pytest.approx((wd / (2 * np.pi), zeta))
    np.testing.assert_allclose(modes.participation, 0.5)
    np.testing.assert_allclose(modes.shapes[1] / modes.shapes[0], -zeta * w + 1j * wd)
    # Kicked from rest, x = exp(-ζωt) sin(ωd t) / ωd.
    np.testing.assert_allclose(modes.residues([0, 1])[0], 1 / (2j * wd))


def test_modes_come_least_damped_first_and_zero_last():
    modes = modal_analysis(scipy.linalg.block_diag(0, -3, [[-1, 2], [-2, -1]], 0.5, -1))
    np.testing.assert_allclose(modes.eigenvalues, [0.5, -1 + 2j, -1, -3, 0], atol=1e-12)


@given(st.integers(0, 10**6), st.integers(1, 8))
def test_residues_add_up_to_the_free_response_in_any_units(seed, size):
    random = np.random.default_rng(seed)
    A, x, units = random.normal(size=(size, size)), random.normal(size=size), 10 ** random.uniform(-3, 3, size)
    modes = modal_analysis(A * units[:, None] / units)
    terms = modes.residues(units * x) * np.exp(0.7 * modes.eigenvalues) * np.where(modes.hz > 0, 2, 1)
    np.testing.assert_allclose(terms.sum(axis=1).real / units, scipy.linalg.expm(0.7 * A) @ x, atol=1e-8)
    np.testing.assert_allclose(modes.participation, modal_analysis(A).participation, atol=1e-8)


def test_a_sampled_system_has_the_modes_of_the_continuous_one():
    A = np.array([[0, 1, 0], [-20, -1, 1], [0, 0, -4]])
    sampled = modal_analysis(scipy.linalg.expm(0.02 * A), period=0.02)
    np.testing.assert_allclose(sampled.eigenvalues, modal_analysis(A).eigenvalues)


def test_a_response_that_is_no_sum_of_exponentials_has_no_residues():
    with pytest.raises(DesignError, match="lacks an eigenvector"):
        modal_analysis([[-1, 1], [0, -1]]).residues([0, 1])
