import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal
from statsmodels.tools.numdiff import approx_fprime
from statsmodels.tsa.statespace.sarimax import SARIMAX

from armaxstats import (
    ARX,
    BoxJenkins,
    OutputError,
    SpecificationError,
    UnitRootWarning,
    VectorARMAX,
)

from ..cases import lecture, lecture_fit, quietly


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

    def phase(params):
        values = signal.freqz([0, *params[2:4]], [1, *-params[:2]], found.index)[1]
        return np.angle(values / expected)

    slopes = approx_fprime(results.params.to_numpy(), phase, centered=True)
    variance = np.einsum("ij,jk,ik->i", slopes, results.cov_params(), slopes)
    assert_allclose(found["phase_se"], np.sqrt(variance), rtol=1e-5, atol=1e-9)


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


@pytest.mark.parametrize(
    ("b", "a"),
    [
        ({70: 1}, {1: 0.9}),
        ({1: 1}, dict(enumerate(-np.poly([0.999, 0.998, 0.99])[1:], 1))),
        ({3: -1, 4: 0.2}, {1: 0.5}),
        ({2: 1, 3: -2.5, 4: 3}, {1: 1.6, 2: -0.98}),
        ({0: 1}, {1: 1.2}),
        ({5: 1, 17: 2}, {12: 0.8}),
        ({0: 1, 1: 0.5, 601: 3}, {1: 0.5}),
    ],
)
def test_phase_equals_unwrapping_on_a_fine_grid(b, a):
    model = ARX(*lecture(700), ar=list(a), exog_lags=list(b), trend="n")
    with quietly():
        results = model.fix([*a.values(), *b.values(), 1], cov_type="gauss-newton")
        omega, values = signal.freqz(results.process.B["u"], results.process.A, 2**17)
        expected, picks = np.unwrap(np.angle(values[1:])), [130_000, 300, 41_234]
        found = results.frequency_response(omega[1:][picks])["phase"]
    assert_allclose(found, expected[picks], atol=1e-5)


def test_two_integrators_are_half_a_turn_behind():
    with quietly():
        results = ARX(*lecture(100), ar=2, exog_lags=[1], trend="n").fix([2, -1, 1, 1])
        found = results.frequency_response([0.01, 2])["phase"]
    assert_allclose(found, -np.pi, atol=1e-9)  # L/(1 − L)² = −1/(4 sin²(ω/2)).


def test_responses_past_the_limits_are_refused():
    y, *x = np.random.default_rng(0).normal(size=(32, 200))
    results = ARX(y, np.transpose(x)).fit()
    several = VectorARMAX(np.transpose(x[:4]), np.transpose(x[4:8])).fit()
    for request in (
        lambda: results.input_response(10**6),
        lambda: results.frequency_response(np.zeros(10**6)),
        lambda: several.input_response(10**6),
    ):
        with pytest.raises(SpecificationError, match="limit"):
            request()
