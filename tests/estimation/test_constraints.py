"""Linear equalities, against a general optimiser on the likelihood."""

import numpy as np
import patsy
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import null_space
from scipy.optimize import minimize

from armaxstats import ARMAX, ARX, ARMAXResults, PolynomialModel, SpecificationError, backtest

from ..cases import lecture

LAGS = {"exog_lags": [1, 2]}


@pytest.mark.parametrize(
    ("keywords", "constraints", "gaps"),
    [
        ({"ar": 2}, "u.L1 + u.L2 = 1.4", False),
        ({"ar": 2, "ma": 2}, "u.L1 + u.L2 + 7 * ar.L1 + 7 * ar.L2 = 7, const = 0.1 * u.L1", False),
        ({"ar": 2, "ma": 2}, "ma.L1 + 4 * ma.L2 = 0", False),
        ({"ar": 2, "ma": 2}, "ar.L1 + ma.L1 = 0.5", False),
        ({"ar": 2, "ma": 2}, "ar.L1 + 2 * ar.L2 = 0.1, u.L1 = 2 * u.L2", True),
        ({"denominator": 2, "noise_ar": 1}, "u.L1 + u.den.L1 = 2.4", False),
    ],
)
def test_against_a_general_optimiser(keywords, constraints, gaps):
    y, u = lecture(150)
    model = PolynomialModel(y.mask(gaps & (y.index % 17 == 9)), u, **LAGS, **keywords)
    results = model.fit(constraints=constraints)
    wanted = patsy.DesignInfo(model.param_names).linear_constraint(constraints)
    rows = wanted.coefs
    assert_allclose(rows @ results.params, wanted.constants.ravel(), atol=1e-9)
    basis, centre = null_space(rows), results.params.to_numpy()
    best = minimize(lambda z: -model.loglike(centre + basis @ z / 100), np.zeros(basis.shape[1]))
    assert -best.fun == pytest.approx(results.llf, abs=1e-5)
    expected = basis @ np.linalg.inv(basis.T @ model.information(centre) @ basis) @ basis.T
    assert_allclose(results.bse, np.sqrt(expected.diagonal()), 1e-3)
    assert results.df_model == model.fit().df_model - len(rows)


def test_constraints_hold_through_the_verbs():
    y, u = lecture(320)
    results = ARMAX(y[:300], u, ar=2, ma=2, **LAGS).fit(constraints="u.L1 + u.L2 = 1.5, const = 0")
    assert (results.constraints, results.fixed_params) == (["u.L1 + u.L2 = 1.5"], ["const"])
    assert "u.L1 + u.L2 = 1" in str(results.summary())
    loaded = ARMAXResults.from_json(results.to_json())
    longer = loaded.append(y[300:], u, refit=True)
    assert longer.params[["u.L1", "u.L2"]].sum() == pytest.approx(1.5)
    assert longer.df_model == results.df_model
    draws = loaded.bootstrap(19, rng=0)
    assert_allclose(draws.params[["u.L1", "u.L2"]].sum(axis=1), 1.5)
    limits = draws.conf_int(cols=["u.L1", "u.L2"]).to_numpy()
    assert_allclose(limits[0], 1.5 - limits[1, ::-1], 1e-3)
    assert backtest(results, refit=True, step=25).table["count"][1] == 3


def test_hypotheses_that_the_constraints_settle():
    results = ARX(*lecture(100), ar=2, **LAGS).fit(constraints="u.L1 + u.L2 = 1")
    with pytest.raises(SpecificationError, match="imply"):
        results.t_test("2 * u.L1 + 2 * u.L2 = 2")
    with pytest.raises(SpecificationError, match="rule out"):
        results.wald_test("u.L1 = 0, u.L2 = 0")
    joint = results.f_test("u.L1 = 0.4, u.L2 = 0.6")
    assert joint.pvalue == pytest.approx(results.t_test("u.L1 = 0.4", use_t=True).pvalue)
    assert list(results.wald_test_terms().table.index) == ["const", "ar"]
