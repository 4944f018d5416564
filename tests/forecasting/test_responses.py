import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal
from statsmodels.tsa.statespace.sarimax import SARIMAX

from armaxstats import ARX, BoxJenkins, OutputError, SpecificationError, UnitRootWarning

from ..cases import lecture, lecture_fit


def test_responses_of_a_first_order_model_in_closed_form():
    results = ARX(*lecture(300), ar=1, exog_lags=[1]).fit()
    names = ["ar.L1", "u.L1"]
    (a, b), cov = results.params[names], results.cov_params().loc[names, names].to_numpy()

    def se(*gradient):
        return np.sqrt(np.array(gradient) @ cov @ gradient)

    pulse = results.input_response(5).loc["u"]
    assert_allclose(pulse["response"], [0, *(b * a ** np.arange(5))])
    assert_allclose(pulse.loc[3, "se"], se(2 * a * b, a**2), rtol=1e-6)
    gain = results.long_run_gain(alpha=0.1).loc["u"]
    assert_allclose(
        gain[["gain", "se"]], [b / (1 - a), se(b / (1 - a) ** 2, 1 / (1 - a))], rtol=1e-5
    )
    assert_allclose(gain["upper"] - gain["gain"], 1.6448536 * gain["se"])
    settled = results.input_response(400, cumulative=True, alpha=0.1).iloc[-1]
    assert_allclose(settled, gain, rtol=1e-6)
    static = results.frequency_response([0]).iloc[0]
    assert_allclose(static[["magnitude", "magnitude_se"]], gain[["gain", "se"]])


def test_frequency_response_equals_scipy():
    results = lecture_fit()
    found = results.frequency_response().loc["u"]
    expected = signal.freqz(results.process.B["u"], results.process.A, found.index)[1]
    assert_allclose(found["magnitude"] * np.exp(1j * found["phase"]), expected)
    assert (found["phase_se"] < 0.5).all()


def test_impulse_responses_equal_statsmodels():
    y = lecture(100)[0]
    params, orders = [0.5, 0.3, -0.4, 2.0], {"order": (1, 1, 1), "seasonal_order": (0, 0, 1, 4)}
    results, peer = (
        BoxJenkins.from_arima(y, **orders).fix(params),
        SARIMAX(y, **orders).filter(params),
    )
    for options in ({}, {"cumulative": True}, {"orthogonalized": True}):
        assert_allclose(
            results.impulse_responses(12, **options), peer.impulse_responses(12, **options)
        )


def test_no_long_run_gain():
    y, u = lecture(100)
    for ar in (1, 1.05):
        with pytest.raises(SpecificationError, match="no long-run gain"):
            ARX(y, u, ar=1).fix([0, ar, 1, 1]).long_run_gain()
    x = {"u": u, "w": lecture(100, 1)[1]}
    results = OutputError(y + u.cumsum(), x, denominator={"u": 1}, input_start="zero").fit(
        fixed={"u.den.L1": 1}
    )
    with pytest.warns(UnitRootWarning, match="'u'"):
        assert results.long_run_gain()["gain"].isna().tolist() == [True, False]
    with pytest.raises(SpecificationError, match="no inputs"):
        ARX(y, ar=1).fit().input_response()
