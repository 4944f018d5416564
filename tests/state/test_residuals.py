import tracemalloc

import mpmath
import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

from armaxstats import ARMAX, ARMAXProcess, DataError, SpecificationError, TransientWarning

from .. import dense
from ..cases import LECTURE, cases, knudsen, knudsen_model, lecture, quietly


def precise(w, C):
    """Theorem 1, and the innovations, by a Cholesky factorisation of R_w in 60 digits."""
    with mpmath.workdps(60):
        n, q, c = len(w), len(C) - 1, [mpmath.mpf(float(value)) for value in C]
        r = [sum(c[i] * c[i + k] for i in range(q + 1 - k)) for k in range(q + 1)]
        L, z, weights = {}, {}, {}
        for i in range(n):
            band = range(max(i - q, 0), i)
            for j in [*band, i]:
                rest = r[i - j] - sum(L[i, k] * L[j, k] for k in band if k < j)
                L[i, j] = mpmath.sqrt(rest) if i == j else rest / L[j, j]
            z[i] = (float(w[i]) - sum(L[i, k] * z[k] for k in band)) / L[i, i]
        for i in reversed(range(n)):
            later = sum(L[k, i] * weights[k] for k in range(i + 1, min(i + q + 1, n)))
            weights[i] = (z[i] - later) / L[i, i]
        e = [sum(c[k] * weights.get(t + k, 0) for k in range(q + 1)) for t in range(-q, n)]
        return np.array(e, float), np.array(list(z.values()), float)


@pytest.mark.parametrize(
    ("C", "tolerance"),
    [
        (LECTURE["C"], 1e-8),
        (knudsen(0.5).C, 1e-8),
        (knudsen(0.1).C, 1e-8),
        ([1, -1], 1e-8),
        ([1, 0, 0, 0, -1], 1e-8),
        (np.poly([1, 1]), 1e-8),
        (np.poly([1, 1, 1]), 1e-5),
        (np.poly([0.99] * 4), 1e-5),
        (np.poly([1.5, 0.5]), 1e-5),
        (np.poly([1.2, 1.2, -1]), 1e-5),
    ],
)
@pytest.mark.parametrize("n", [40, 2000])
def test_exact_and_kalman_for_any_zeros(C, tolerance, n):
    w = np.convolve(np.random.default_rng(n).normal(size=n + len(C) - 1), C, "valid")
    smoothed, innovations = precise(w, C)
    process = ARMAXProcess(C=C)
    assert_allclose(process.residuals(w, presample=True), smoothed, atol=tolerance, rtol=0)
    assert_allclose(process.residuals(w, method="kalman"), innovations, atol=tolerance, rtol=0)


@given(cases(gaps=[None]))
def test_filter_methods_equal_plain_loops(case):
    if case.keywords["input_start"] == "estimate":
        case.keywords["input_start"] = "steady"
    results = type(case.model)(case.y, case.exog, **case.keywords).fix(case.values)
    twin = case.twin()
    w = np.convolve(twin.v, twin.D, "valid")
    assert_allclose(results.residuals("ds"), dense.direct_start(w, twin.C), atol=1e-8)
    assert results.residuals("ds").index[0] == twin.first + len(twin.D) - 1
    with quietly():
        backforecast = results.residuals("bc", presample=True)
    assert_allclose(backforecast, dense.backforecast(w, twin.C), atol=1e-8)
    assert backforecast.index[0] == 1 - len(twin.C)


def test_backforecasting_tends_to_the_exact_residuals():
    model, truth = knudsen_model(0.5, 500, seed=0)
    results = model.fix(truth)
    assert_allclose(results.residuals("bc"), results.residuals("exact"), atol=1e-8)


def test_backforecasting_refuses_and_warns():
    w = np.random.default_rng(0).normal(size=30)
    for C in ([1, -1], [1, -2, 1], [1, 1.5]):
        with pytest.raises(SpecificationError, match="exact"):
            ARMAXProcess(C=C).residuals(w, method="bc")
    with pytest.warns(TransientWarning, match="shorter"):
        ARMAXProcess(C=[1, -0.97]).residuals(w, method="bc")


def test_direct_start_that_overflows_is_refused():
    with pytest.raises(SpecificationError, match="overflow"):
        ARMAXProcess(C=[1, 3]).residuals(np.arange(900.0), method="ds")


@pytest.mark.parametrize("method", ["ds", "bc"])
def test_filter_methods_refuse_gaps(method):
    y, u = lecture(80)
    model = ARMAX(y.mask(y.index == 40), u, ar=2, exog_lags=2, ma=1)
    with pytest.raises(DataError, match="exact"):
        model.fit(method)
    with pytest.raises(DataError, match="exact"):
        model.fix(model.start_params).residuals(method)


def test_discard_and_presample():
    model, truth = knudsen_model(0.5, 200, seed=0)
    results = model.fix(truth)
    whole = results.residuals("ds")
    assert results.residuals("ds", discard=5).equals(whole.iloc[5:])
    assert results.residuals("ds", discard="auto").equals(whole.iloc[results.transient().length :])
    for options in ({"discard": 197}, {"discard": -1}, {"discard": "all"}, {"presample": True}):
        with pytest.raises(SpecificationError):
            results.residuals("ds", **options)


@pytest.mark.parametrize(
    ("C", "method"),
    [(LECTURE["C"], m) for m in ("ds", "bc", "exact", "kalman")]
    + [(np.poly([1, 1, 1]), "exact"), ([1, -1], "kalman")],
)
def test_memory_is_linear(C, method):
    w = np.convolve(np.random.default_rng(0).normal(size=30_000), C, "valid")
    tracemalloc.start()
    ARMAXProcess(C=C).residuals(w, method=method)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100 * w.nbytes
