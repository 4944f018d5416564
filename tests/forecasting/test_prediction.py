import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from statsmodels.tools.numdiff import approx_fprime
from statsmodels.tsa.statespace.sarimax import SARIMAX

from armaxstats import ARMAX, ARX, BoxJenkins, DataError, PolynomialModel, SpecificationError

from ..cases import LECTURE_PARAMS, cases, lecture, lecture_fit, quietly, rdata

MONTHS = pd.period_range("2000-01", periods=130, freq="M")
LATE_GAPS = cases(gaps=[None, "few"])


@given(LATE_GAPS)
def test_forecasts_equal_dense_conditioning(case):
    twin = case.twin(future=7)
    mean, variance = twin.conditional(case.n - twin.first)
    found = case.model.fix(case.values).get_forecast(7, case.exog)
    assert_allclose(found.predicted_mean, mean[-7:], rtol=1e-8, atol=1e-8)
    assert_allclose(found.var_pred_mean, variance[-7:], rtol=1e-8)


@given(LATE_GAPS)
def test_predictions_in_the_sample_equal_dense_conditioning(case):
    twin, results = case.twin(), case.model.fix(case.values)
    steps = np.array([twin.conditional(known) for known in range(len(twin.y))])
    close = {"rtol": 1e-7, "atol": 1e-7}
    assert_allclose(results.fittedvalues, np.diag(steps[:, 0]), **close)
    assert_allclose(results.get_prediction().var_pred_mean, np.diag(steps[:, 1]), **close)
    assert_allclose(results.compare(horizon=4).predicted, np.diag(steps[:, 0], 3), **close)
    # Where there are rows enough, the start-up is fitted to those before the origin alone.
    for offset, source in ((0, twin), (1, twin), (30, case.twin(known=twin.first + 30))):
        dynamic, (mean, variance) = (
            results.get_prediction(dynamic=offset),
            source.conditional(offset),
        )
        assert_allclose(dynamic.predicted_mean.iloc[offset:], mean[offset:], **close)
        assert_allclose(dynamic.var_pred_mean.iloc[offset:], variance[offset:], **close)


def test_a_gap_just_before_the_end():
    y = lecture(40)[0]
    y[[36, 37, 38]] = np.nan
    results = BoxJenkins(y, noise_ar=2, ma=1, trend="n").fix([0.9, -0.3, 0.5, 1.0])
    peer = SARIMAX(y, order=(2, 0, 1)).filter(results.params.to_numpy()).get_forecast(5)
    assert_allclose(results.get_forecast(5).summary_frame(), peer.summary_frame())


def test_seasonal_integrated_forecasts_equal_statsmodels():
    y = np.log(rdata("datasets", "AirPassengers")["value"])
    y.index = pd.period_range("1949-01", periods=144, freq="M")
    y.iloc[[5, 70]] = np.nan
    orders = {"order": (1, 1, 1), "seasonal_order": (0, 1, 1, 12)}
    results = BoxJenkins.from_arima(y, **orders).fix([0.2, -0.55, -0.55, 0.0013])
    peer = SARIMAX(y, **orders, use_exact_diffuse=True, tolerance=0).filter(
        results.params.to_numpy()
    )
    ours, theirs = results.get_forecast(24), peer.get_forecast(24)
    pd.testing.assert_frame_equal(ours.summary_frame(), theirs.summary_frame(), rtol=1e-7)
    pd.testing.assert_frame_equal(ours.conf_int(0.2), theirs.conf_int(alpha=0.2), rtol=1e-7)


@pytest.mark.slow
def test_intervals_cover():
    hits = []
    with quietly():
        for seed in range(400):
            y, u = lecture(45, seed)
            model = ARMAX.from_orders(y[:40], u[:40], [2, 2, 2, 1])
            limits = model.fix(LECTURE_PARAMS).get_forecast(5, u).conf_int()
            hits.append(y[40:].between(limits["lower y"], limits["upper y"]))
    assert_allclose(np.mean(hits, axis=0), 0.95, atol=3 * np.sqrt(0.05 * 0.95 / 400))


def test_parameter_uncertainty_is_the_delta_method():
    y, u = lecture(205)
    results = PolynomialModel(y[:200], u, ar=1, exog_lags=[1], denominator=1, ma=1).fix(
        [0, 0.6, 1, 0.5, 0.2, 2], cov_type="gauss-newton"
    )
    slopes = approx_fprime(
        results.params.to_numpy(),
        lambda p: results.model.fix(p).forecast(5, u).to_numpy(),
        centered=True,
    )
    extra = np.diag(slopes @ results.cov_params().to_numpy() @ slopes.T)
    plain, wide = (results.get_forecast(5, u, uncertainty=k) for k in ("innovations", "parameters"))
    assert_allclose(wide.var_pred_mean - plain.var_pred_mean, extra, rtol=1e-5)


@pytest.mark.slow
def test_parameter_uncertainty_restores_coverage_in_short_samples():
    hits = []
    for seed in range(600):
        y = np.random.default_rng(seed).normal(0.1, 1, 80).cumsum()
        results = ARX(y[:40], diff=1, trend="c").fit()
        limits = [
            results.get_forecast(40, uncertainty=k).conf_int()
            for k in ("innovations", "parameters")
        ]
        hits.append([low < y[-1] < high for low, high in (frame.iloc[-1] for frame in limits)])
    plain, wide = np.mean(hits, axis=0)
    assert plain < 0.88
    assert 0.91 < wide < 0.98


@given(LATE_GAPS)
def test_no_look_ahead(case):
    keywords = {**case.keywords, "input_start": "steady"}
    changed = case.y + 5 * (case.y.index >= 45)
    one, other = (
        PolynomialModel(y, case.exog, **keywords).fix(case.values) for y in (case.y, changed)
    )
    assert_allclose(one.fittedvalues.loc[:45], other.fittedvalues.loc[:45], atol=1e-10)


@given(LATE_GAPS)
def test_append_extend_and_the_whole_series_agree(case):
    whole = case.model.fix(case.values, cov_type="gauss-newton")
    head = case.y[:50].loc[: case.y[:50].last_valid_index()]
    part = PolynomialModel(head, case.exog, **case.keywords).fix(
        case.values, cov_type="gauss-newton"
    )
    with quietly():
        appended, extended = (
            verb(case.y[len(head) :], case.exog) for verb in (part.append, part.extend)
        )
    expected = whole.get_forecast(3, case.exog).summary_frame()
    for results in (appended, extended):
        pd.testing.assert_frame_equal(results.get_forecast(3, case.exog).summary_frame(), expected)
    assert appended.llf == pytest.approx(whole.llf)
    assert extended.nobs == case.y[len(head) :].count()
    assert_allclose(extended.resid, whole.resid.loc[len(head) :])
    assert_allclose(extended.llf, whole.llf_obs.loc[len(head) :].sum())


def test_append_and_apply_keep_or_refit():
    y, u = lecture(130, index=MONTHS)
    options = {"ar": 2, "exog_lags": [1, 2], "ma": [2], "trend": "ct"}
    results = ARMAX(y[:100], u, **options).fit(fixed={"ar.L2": -0.7})
    assert results.append(y[100:], u).bse.equals(results.bse)
    whole = ARMAX(y, u, **options).fit(fixed={"ar.L2": -0.7})
    assert results.append(y[100:], u, refit=True).params.equals(whole.params)
    assert results.apply(y, u, refit=True).params.equals(whole.params)
    anew = results.apply(y[60:], u, keep_origin=False)
    assert anew.llf == ARMAX(y[60:], u, **options).loglike(results.params)
    assert results.append(y.to_numpy()[100:], u.to_numpy()[100:]).resid.index[-1] == MONTHS[-1]
    assert results.append(y[103:], u).nobs == whole.nobs - 3
    with pytest.raises(DataError, match="later rows"):
        results.append(y[90:], u)
    with pytest.raises(DataError, match="2008-05"):
        results.append(y[103:], u[103:])
    with pytest.raises(DataError, match="exog"):
        results.append(y[100:])


def test_positions_and_dates():
    y, u = lecture(130, index=MONTHS)
    results = ARMAX.from_orders(y[:120], u, [2, 2, 2, 1]).fit()
    joined = pd.concat([results.fittedvalues, results.forecast(10, u)])
    assert_allclose(results.predict("2009", "2010-03", exog=u), joined["2009-01":"2010-03"])
    assert_allclose(results.predict(122, 125, exog=u), joined.iloc[120:124])
    assert_allclose(results.predict(-3), joined.iloc[115:118])
    assert results.forecast("2010-04", u).equals(results.forecast(4, u))
    assert results.predict(0, 3).isna().tolist() == [True, True, False, False]
    assert results.predict(100, dynamic="2009-01").equals(results.predict(100, dynamic=8))
    for arguments in (("1990",), (10, 5), ("soon",)):
        with pytest.raises(SpecificationError):
            results.predict(*arguments)


def test_simulation_has_the_forecasts_distribution():
    y, u = lecture(30)
    model = PolynomialModel(y[:25], u, ar=1, exog_lags=1, denominator=1, ma=1, diff=1)
    results = model.fix([0.3, 1, 0.5, 0.6, -1, 2])
    paths = results.simulate(5, u, anchor="end", repetitions=40_000, rng=0)
    expected = results.get_forecast(5, u)
    assert paths.index.equals(expected.row_labels)
    assert_allclose(paths.mean(axis=1), expected.predicted_mean, atol=0.04)
    assert_allclose(paths.var(axis=1), expected.var_pred_mean, rtol=0.025)


def test_simulation_in_the_sample_uses_the_inputs_that_it_is_given():
    results, (y, u) = lecture_fit(100), lecture(100)
    own = results.simulate(100, rng=1)
    assert own.equals(results.simulate(100, u, rng=np.random.default_rng(1)))
    assert own.iloc[:2].equals(y.iloc[:2])
    changed = results.simulate(100, u + (u.index == 10), rng=1)
    assert_allclose((changed - own).iloc[10:], results.input_response(89)["response"], atol=1e-12)
    assert results.simulate(4, anchor=50, repetitions=3).shape == (4, 3)
    with pytest.raises(DataError, match="missing"):
        results.simulate(110)
    with pytest.raises(DataError, match="another value"):
        results.predict(exog=u + 1)


def test_positions_after_extend_count_from_the_new_rows():
    y, u = lecture(130, index=MONTHS)
    extended = ARX(y[:20], u, ar=2, exog_lags=[1, 2]).fit().extend(y[20:], u)
    assert extended.predict(0, 50).index.equals(MONTHS[20:71])
    assert extended.simulate(3, rng=0).index.equals(MONTHS[20:23])
    assert extended.simulate(1, anchor="end", rng=0).index[0] == MONTHS[-1] + 1


def test_a_simulation_from_among_the_rows_that_are_set_aside():
    results = ARMAX(*lecture(50), ar=1, exog_lags=4).fit()
    whole = results.simulate(10, rng=0)
    assert_allclose(results.simulate(8, anchor=2, rng=0), whole[2:])
