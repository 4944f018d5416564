"""Work in chunks gives what the dense twins give."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime
from statsmodels.tsa.statespace.sarimax import SARIMAX

from armaxstats import BoxJenkins, PolynomialModel
from armaxstats.core import linalg


@pytest.fixture(autouse=True, params=[1, 300])
def tiny_chunks(request, monkeypatch):
    monkeypatch.setattr(linalg, "CHUNK", request.param)


def test_the_triangle_of_nearly_collinear_rows():
    rows = np.random.default_rng(0).normal(size=(4, 200)) * 1e-6 + 1
    expected = np.linalg.qr(rows.T)[1]
    assert_allclose(np.abs(linalg.triangle(rows)), np.abs(expected), rtol=1e-5)


@pytest.mark.parametrize("gaps", [0, 5, 60])
def test_the_score_is_the_slope_of_the_likelihood(gaps):
    rng = np.random.default_rng(0)
    y, u = rng.normal(size=(2, 140))
    y[rng.choice(np.arange(8, 135), gaps, replace=False)] = np.nan
    model = PolynomialModel(y, u, ar=[[1], [2]], denominator=1, noise_ar=2, ma=[[1], [3]])
    params = np.append(rng.uniform(-0.4, 0.4, len(model.param_names) - 1), 1.3)
    assert_allclose(model.score(params), approx_fprime(params, model.loglike), atol=1e-4)


def test_forecasts_equal_those_of_sarimax():
    y, params = np.random.default_rng(0).normal(size=12), [0.5, 0.3, -0.2, 0.6, 2.0]
    y[[4, 10]] = np.nan
    ours, peer = BoxJenkins(y, noise_ar=1, ma=3, trend="n").fix(params), SARIMAX(y, order=(1, 0, 3))
    peer = peer.filter(params)
    assert ours.llf == pytest.approx(peer.llf)
    assert_allclose(ours.get_forecast(200).conf_int(), peer.get_forecast(200).conf_int())
