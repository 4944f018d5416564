"""Small samples, HAC errors, robust tests and the profile of a slow plant's gain."""

import warnings

import numpy as np
from joblib import Parallel, delayed
from scipy.signal import lfilter
from statsmodels.regression.linear_model import OLS

from armaxstats import ARMAX, ARX, ARMAXError, ARMAXWarning, OutputError

from .bootstrap import TESTS
from .common import show
from .size import LAGS


def _run(job, seed, arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ARMAXWarning)
        return job(np.random.default_rng([seed, len(job.__name__)]), *arguments)


def _study(job, runs, *arguments):
    return np.array(Parallel(n_jobs=-1)(delayed(_run)(job, s, arguments) for s in range(runs)))


def _shares(*study):
    return [f"{share:.1%}" for share in _study(*study).mean(axis=0)]


def _coloured(rng, pole, n):
    return lfilter([1], [1, -pole], rng.standard_normal(n + 200))[200:]


def _short_regression(rng, effect):
    """Four lags of the output and of three inputs in 55 rows: are the last lags zero?"""
    x = np.array([_coloured(rng, 0.7, 55) for _ in range(3)])
    y = lfilter([1], [1, -0.5], x.sum(axis=0) + effect * np.roll(x[0], 3) + rng.standard_normal(55))
    model, hypothesis = ARX(y, x.T, ar=2, exog_lags=3), "x1.L3, x2.L3, x3.L3"
    results = model.fit()
    return [test(hypothesis).pvalue < 0.05 for test in (results.wald_test, results.f_test)]


def _from_least_squares(rng):
    """The largest relative difference of the standard errors from those of OLS, by type."""
    x, e = _coloured(rng, 0.7, 80), rng.standard_normal(80)
    y = lfilter([1], [1, -0.5], x + e * (1 + np.abs(x)))
    ours, theirs = ARX(y, x, ar=1), OLS(y[1:], np.column_stack([np.ones(79), y[:-1], x[1:]]))
    hac = {"cov_type": "HAC", "cov_kwds": {"maxlags": 4}}
    pairs = ({"use_t": True}, {}), ({"cov_type": "robust"}, {"cov_type": "HC0"}), (hac, hac)
    return [np.abs(ours.fit(**a).bse[:-1] / theirs.fit(**b).bse - 1).max() for a, b in pairs]


def _output_error(rng, pole, n, shift):
    """Whether each type's interval for the pole of F leaves out the truth plus ``shift``."""
    u = _coloured(rng, 0.5, n)
    y = lfilter([0, 1], [1, -0.7], u) + _coloured(rng, pole, n)
    model, lags = OutputError(y, u, exog_lags=[1], denominator=1), {"maxlags": int(n**0.5)}
    fits = model.fit(), model.fit(cov_type="hac"), model.fit(cov_type="hac", cov_kwds=lags)
    return [fit.t_test(f"x1.den.L1 = {0.7 + shift}").pvalue < 0.05 for fit in fits]


def _changing_variance(rng, n, fault):
    """The lecture example, in which the input and the noise have nine times the variance late."""
    scale = np.where(np.arange(n) < n / 2, 1.0, 1.0 if fault == "constant variance" else 3.0)
    u, e = scale * rng.standard_normal((2, n))
    if fault == "feedback":
        u[2:] += 0.2 * e[:-2]
    y = lfilter([0, 1, 0.5], [1, -1.5, 0.7], u) + lfilter([1, -1, 0.2], [1, -1.5, 0.7], e)
    lags, ma = [1] if fault == "an input lag omitted" else [1, 2], 1 if "MA" in fault else 2
    results = ARMAX(y, u, ar=2, exog_lags=lags, ma=ma).fit()
    tests = (getattr(results, name) for name in TESTS)
    return [t(lags=LAGS, robust=r)["pvalue"].iloc[-1] < 0.05 for t in tests for r in (False, True)]


def _slow_gain(rng, cls, n, noise):
    """Whether each interval holds the gain 1 of a pole at 0.999, and whether it holds 0.5."""
    u = np.repeat(rng.choice([-1.0, 1.0], n // 50), 50)
    e, y = noise * rng.standard_normal(n), lfilter([0, 0.001], [1, -0.999], u)
    if cls is ARX:
        results = ARX(y + lfilter([1], [1, -0.999], e), u, ar=1, exog_lags=[1], trend="n").fit()
    else:
        results = OutputError(y + e, u, denominator=1, exog_lags=[1], trend="n").fit()
    found = []
    for method in ("wald", "profile"):
        try:
            low, high = results.long_run_gain(method=method).iloc[0, 2:]
        except ARMAXError:
            low = high = np.nan
        found.append([low <= 1 <= high, not low <= 0.5 <= high, np.isinf(high)])
    return [found[0][0], *found[1]]


def main(quick):
    runs = 50 if quick else 1_000
    worst = [f"{value:.0e}" for value in _study(_from_least_squares, runs).max(axis=0)]
    show("Largest relative difference from OLS", ["`use_t`", '"robust"', '"hac"'], [worst])
    cases = {"true": 0.0, "false": 0.5}
    rows = [[name, *_shares(_short_regression, 2 * runs, effect)] for name, effect in cases.items()]
    show("Rejections at 5%, 15 coefficients, 52 rows", ["hypothesis", "χ²", "`f_test`"], rows)
    rows = [
        [pole, n, name, *_shares(_output_error, runs, pole, n, shift)]
        for pole, n in ((0.5, 500), (0.8, 500), (0.8, 2_000))
        for name, shift in {"true": 0.0, "0.05 too low": -0.05}.items()
    ]
    header = ["noise pole", "rows", "hypothesis", '"oim"', '"hac"', '"hac", √n lags']
    show("Output error with coloured noise: rejections of F's pole at 5%", header, rows)
    faults = [(500, "none"), (200, "none"), (500, "constant variance")]
    faults += [(500, f) for f in ("an MA term omitted", "an input lag omitted", "feedback")]
    rows = [[f, n, *_shares(_changing_variance, 2 * runs, n, f)] for n, f in faults]
    header = ["fault", "rows", "serial", "robust", "input", "robust", "feedback", "robust"]
    show("A ninefold change of variance: rejections at 5%", header, rows)
    plants = [(ARX, 2_000, 0.002), (ARX, 10_000, 0.002), (OutputError, 2_000, 0.5)]
    rows = [
        [cls.__name__, n, *_shares(_slow_gain, runs, cls, n, noise)] for cls, n, noise in plants
    ]
    header = ["model", "rows", "Wald covers", "profile covers", "leaves out half", "unbounded"]
    show("95% intervals for the gain of a pole at 0.999", header, rows)
