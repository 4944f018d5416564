import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.base.model import LikelihoodModel, LikelihoodModelResults
from statsmodels.iolib.summary2 import summary_col

from armaxstats import ARMAX, ARX, BoxJenkins, IdentificationWarning, SpecificationError

from ..cases import LECTURE, LECTURE_PARAMS, lecture, lecture_fit, macro, quietly


@pytest.fixture(scope="module")
def regression():
    data = macro().dropna()
    y, x = data["realcons"], data[["realdpi", "realinv"]]
    design = sm.add_constant(
        np.column_stack([y.shift(), x["realdpi"], x.shift()["realdpi"], x["realinv"]])
    )
    return ARX(y, x, ar=1, exog_lags={"realdpi": 1}), sm.OLS(y.iloc[1:], design[1:])


def test_the_classes_are_statsmodels():
    results = lecture_fit()
    assert isinstance(results.model, LikelihoodModel)
    assert isinstance(results, LikelihoodModelResults)


@pytest.mark.parametrize("cov_type", ["oim", "gauss-newton", "robust"])
def test_covariances_of_a_regression(regression, cov_type):
    model, ols = regression
    peer = ols.fit(cov_type="HC0" if cov_type == "robust" else "nonrobust")
    scale = 1 if cov_type == "robust" else peer.df_resid / peer.nobs
    found = model.fit(cov_type=cov_type).cov_params().iloc[:-1, :-1]
    assert_allclose(found, scale * peer.cov_params(), rtol=1e-5)


@pytest.mark.parametrize(
    ("ours", "theirs"), [("opg", "opg"), ("oim", "approx"), ("robust", "robust_approx")]
)
def test_covariances_equal_sarimax_with_gaps(ours, theirs):
    y = macro()["realcons"].dropna()
    y.iloc[[20, 21, 90]] = np.nan
    results = BoxJenkins(y, noise_ar=1, ma=1).fit(cov_type=ours)
    peer = sm.tsa.SARIMAX(y, np.ones(len(y)), order=(1, 0, 1), tolerance=0)
    assert_allclose(
        results.bse, peer.smooth(results.params.to_numpy(), cov_type=theirs).bse, rtol=1e-3
    )


@pytest.mark.parametrize("cov_type", ["oim", "robust"])
@pytest.mark.slow
def test_intervals_cover(cov_type):
    """With "robust", the noise is three times as large after a high input as after a low one."""
    rng, runs, covered = np.random.default_rng(0), 600, 0
    for _ in range(runs):
        u, e = np.sign(rng.standard_normal(1000)), rng.standard_normal(1000)
        if cov_type == "robust":
            e *= np.where(np.roll(u, 1) == np.roll(u, 2), 3, 1) * np.linspace(0.3, 1.7, 1000)
        y = lfilter(LECTURE["B"], LECTURE["A"], u) + lfilter(LECTURE["C"], LECTURE["A"], e)
        limits = ARMAX.from_orders(y, u, [2, 2, 2, 1]).fit(cov_type=cov_type, starts=1).conf_int()
        covered += (limits[0] < LECTURE_PARAMS) & (limits[1] > LECTURE_PARAMS)
    share = covered / runs if cov_type == "oim" else covered.iloc[:-1] / runs
    assert share.between(0.92, 0.98).all(), share


def test_hypothesis_tests_equal_those_of_ols(regression):
    model, ols = regression
    results, peer = model.fit(cov_type="robust"), ols.fit(cov_type="HC0")
    ours, theirs = results.t_test("realdpi.L0 + realdpi.L1 = 0.5"), peer.t_test("x2 + x3 = 0.5")
    assert_allclose([ours.effect, ours.sd.ravel()], [theirs.effect, theirs.sd.ravel()], rtol=1e-5)
    assert_allclose(ours.pvalue, theirs.pvalue, rtol=1e-4)
    joint = peer.wald_test("x2 = 0, x3 = 0", scalar=True).statistic
    assert_allclose(results.wald_test("realdpi.L0 = 0, realdpi.L1 = 0").statistic, joint, rtol=1e-5)
    corrected = ols.fit(cov_type="HC1").f_test("x2 = 0, x3 = 0")
    assert_allclose(results.f_test(np.eye(6)[2:4]).pvalue, corrected.pvalue, rtol=1e-8)
    table = results.wald_test_terms().table
    assert table["df_constraint"].to_dict() == {"const": 1, "ar": 1, "realdpi": 2, "realinv": 1}
    assert_allclose(table.loc["realdpi", "statistic"], joint, rtol=1e-5)
    combined = results.wald_test_terms(True, [("own", "ar.L1 = 0")], ["real"]).table
    assert combined["df_constraint"].to_dict() == {"realdpi": 2, "real": 3, "own": 1}
    assert "realdpi" in str(results.wald_test_terms())
    assert "c0" in str(ours)


def test_joint_tests_do_not_depend_on_units():
    y, u = lecture(300)
    tests = [
        ARMAX(scale * y, u, ar=2, exog_lags=2, ma=2).fit().wald_test("u.L0 = 0, ma.L2 = 0")
        for scale in (1, 1e10)
    ]
    assert_allclose(tests[0].statistic, tests[1].statistic, rtol=1e-5)


def test_bad_hypotheses():
    results = lecture_fit(fixed={"u.L1": 1})
    with pytest.raises(SpecificationError, match="parameters are"):
        results.t_test("u.L7 = 0")
    with pytest.raises(SpecificationError, match="fixed"):
        results.t_test("u.L1 = 0")


def test_summary_col(regression):
    data = macro()
    other = ARMAX(data["realcons"], data["realdpi"], ar=1, exog_lags=1, ma=1).fit()
    text = summary_col([regression[0].fit(), other], stars=True).as_text()
    assert "ma.L1" in text
    assert "realinv.L0" in text
    assert f"({other.bse['ar.L1']:.4f})" in text


def test_criteria_and_roots():
    results = lecture_fit()
    n, k, llf = 298, 7, results.llf
    assert (results.nobs, results.df_model, results.df_resid) == (n, k, n - k)
    assert_allclose(results.aicc, -2 * llf + 2 * k * n / (n - k - 1))
    assert_allclose(results.hqic, -2 * llf + 2 * k * np.log(np.log(n)))
    assert_allclose(results.mse, (results.resid**2).mean())
    assert_allclose(np.polyval(results.process.A[::-1], results.arroots), 0, atol=1e-12)
    assert_allclose(np.polyval(results.process.C[::-1], results.maroots), 0, atol=1e-12)
    assert results.cov_params(column="ar.L1") == pytest.approx(results.bse["ar.L1"] ** 2)


def test_singular_information_warns():
    y = lecture(200)[0]
    with pytest.warns(IdentificationWarning, match="singular|not positive definite"):
        assert ARMAX(y, ar=1, ma=1, trend="n").fix([0, 0, 1]).bse.notna().all()


def test_changing_what_is_returned_changes_nothing():
    results = lecture_fit()
    before = results.to_json(), results.resid.sum()
    for returned in (results.params, results.resid, results.fittedvalues, results.residuals()):
        returned.iloc[:] = 0
    results.mle_retvals.clear()
    assert (results.to_json(), results.resid.sum()) == before


def test_gauss_newton_errors_with_a_persistent_season():
    rng = np.random.default_rng(0)
    y = lfilter(
        [1], np.convolve([1, -0.5], np.r_[1, np.zeros(11), -0.9995]), rng.normal(size=30_000)
    )
    model = BoxJenkins(y[-400:], noise_ar=[[1], [12]], trend="n")
    with quietly():
        observed, plain = (model.fit(cov_type=kind).bse for kind in ("oim", "gauss-newton"))
    assert plain["noise_ar.L1"] == pytest.approx(observed["noise_ar.L1"], rel=0.05)
