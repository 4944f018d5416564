"""The edge of the stable region."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from armaxstats import OutputError
from armaxstats.core.specification import Specification
from armaxstats.estimation.stable_region import StableRegion

from ..cases import quietly


def restrained(theta):
    """The nearest coefficients of a stable D, in the plain distance."""
    spec, order = Specification(noise_ar=len(theta), trend="n"), len(theta)
    region = StableRegion(spec, np.arange(order), np.zeros(spec.size), False, 100)
    return region.project(np.array(theta), np.eye(order))


@pytest.mark.parametrize(
    ("aim", "nearest"),
    [
        ([0.5, 0.2], [0.5, 0.2]),
        ([0.7, 0.5], [0.6, 0.4]),
        ([0.3, -1.1], [0.3, -1.0]),
        ([2.1, -1.05], [2.0, -1.0]),
        ([-2.1, -1.1025], [-2.0, -1.0]),
        ([0.0, 1.2], [0.0, 1.0]),
    ],
)
def test_the_sides_and_corners_of_the_second_order_triangle(aim, nearest):
    assert_allclose(restrained(aim), nearest, atol=1e-5)


@given(st.lists(st.floats(0, np.pi), min_size=1, max_size=2), st.floats(-1.02, 1.02))
def test_what_comes_back_is_stable_and_no_further_than_shrinking(angles, real):
    pairs = 1.01 * np.exp(1j * np.array(angles))
    zeros = np.concatenate([pairs, pairs.conj(), [real]])
    aim, shrunk = (-np.poly(scale * zeros).real[1:] for scale in (1, 0.97))
    found = restrained(aim)
    if found is not None:  # The optimiser then takes a shorter step.
        assert np.abs(np.roots(np.append(1, -found))).max() < 1 + 1e-4
        assert np.linalg.norm(found - aim) <= np.linalg.norm(shrunk - aim)


@pytest.mark.parametrize("seed", range(4))
def test_a_double_integrator_converges_at_the_corner(seed):
    rng = np.random.default_rng(seed)
    u = rng.standard_normal(300)
    y = lfilter([0, 1], np.poly([1.002, 1.002]), u) + rng.standard_normal(300)
    with quietly():
        results = OutputError(y, u, exog_lags=[1], denominator=2, input_start="zero").fit()
    assert results.mle_retvals["converged"]
    assert_allclose(results.params[["x1.den.L1", "x1.den.L2"]], [2, -1], atol=1e-3)
