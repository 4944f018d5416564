"""The likelihood for many C at once, against dense matrices and against differences."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from armaxstats.core.circulant import Circulant

from ..dense import ma_deviance


@st.composite
def regressions(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10_000)))
    n, order = draw(st.integers(12, 61)), draw(st.integers(1, 5))
    rows = rng.standard_normal((draw(st.integers(1, 5)), n)) * 10.0 ** draw(st.integers(-6, 6))
    return rows, 0.6 * rng.standard_normal((3, order))


@given(regressions())
def test_values_are_the_dense_likelihood_whether_or_not_c_is_invertible(case):
    rows, thetas = case
    expected = [ma_deviance(rows, theta) for theta in thetas]
    assert_allclose(Circulant(rows, thetas.shape[1]).values(thetas), expected, rtol=0, atol=1e-6)


@given(regressions())
def test_derivatives_are_those_of_the_values(case):
    rows, thetas = case
    surface, step = Circulant(rows, thetas.shape[1]), 1e-5
    found = surface.slopes(thetas)
    assert (np.linalg.eigvalsh(found.metric) > 0).all()
    for number, move in enumerate(step * np.eye(thetas.shape[1])):
        up, down = surface.slopes(thetas + move), surface.slopes(thetas - move)
        for exact, change in (
            (found.gradient, up.value - down.value),
            (found.hessian, up.gradient - down.gradient),
        ):
            assert_allclose(exact[:, number], change / (2 * step), atol=1e-4 * np.abs(exact).max())


def test_zeros_on_the_unit_circle():
    rows = np.random.default_rng(0).standard_normal((3, 200))
    thetas = np.array([[-1.0, 0.0], [0.0, -1.0], [1.0, 1.0], [-1.5, 0.5]])
    expected = [ma_deviance(rows, theta) for theta in thetas]
    assert_allclose(Circulant(rows, 2).values(thetas), expected, rtol=0, atol=1e-3)


def test_many_candidates_are_taken_in_groups():
    rng = np.random.default_rng(1)
    surface, thetas = Circulant(rng.standard_normal((2, 3000)), 2), 0.3 * rng.random((50, 2))
    alone = [surface.slopes(theta[np.newaxis]) for theta in thetas]
    for together, parts in zip(surface.slopes(thetas), zip(*alone)):
        assert_allclose(together, np.concatenate(parts), rtol=1e-9)
