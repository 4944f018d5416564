"""Whatever the specification, index and scale: finite results, or one of our own errors."""

from collections import defaultdict

import numpy as np
import pandas as pd

from armaxstats import ARMAXError, PolynomialModel, VectorARMAX

from .cases import quietly

INDEXES = [
    pd.RangeIndex,
    lambda n: pd.date_range("2020-03-01", periods=n, tz="America/New_York"),
    lambda n: pd.period_range("2000Q1", periods=n, freq="Q"),
    lambda n: pd.timedelta_range(0, periods=n, freq="10ms"),
    lambda n: pd.Index(np.arange(n) * 0.1),
    lambda n: pd.date_range("2020", periods=n + 1).delete(2),
]
SHAPES = [
    lambda rng, n: rng.normal(size=n),
    lambda rng, n: rng.normal(size=n).cumsum(),
    lambda rng, n: rng.normal(size=n).cumsum().cumsum(),
    lambda rng, n: rng.poisson(0.2, n) * 1.0,
    lambda rng, n: np.sin(np.arange(n)),
    lambda rng, n: np.arange(n) * 1.0,
    lambda rng, n: (np.arange(n) > n // 2) * 1.0,
    lambda rng, n: rng.standard_cauchy(n),
    lambda rng, n: 1.1 ** np.arange(n) + rng.normal(size=n),
]


#: The calls of `use` that may be refused: "ds" and "bc" residuals (gaps, zeros on the circle),
#: `compare` (an unstable A, few rows) and `input_response` (no input).
REFUSABLE = (3, 4, 8, 9, 10)


def use(results, x):
    """Calls that give numbers, each of which may be refused."""
    yield lambda: [results.llf, results.aic, *results.params, *results.bse]
    yield lambda: results.resid.dropna()
    yield results.residuals
    yield lambda: results.residuals("ds")
    yield lambda: results.residuals("bc")
    yield results.test_serial_correlation
    yield lambda: results.get_forecast(3, x, uncertainty="parameters").conf_int()
    yield lambda: results.simulate(3, x, anchor="end", rng=0)
    yield lambda: results.compare().rmse
    yield lambda: results.compare(horizon=2).rmse
    yield lambda: results.input_response(5)
    yield lambda: len(str(results.summary()))
    yield lambda: type(results).from_json(results.to_json()).llf
    if hasattr(results, "diagnose"):
        yield lambda: len(results.diagnose())
        yield results.resid_acf
        yield results.resid_ccf


def exercise(seed, answered):
    """Fit and use a random model, and note for each call whether it was ``answered``."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    n, vector = pick(6, 12, 25, 60, 150), pick(False, False, False, True)
    index = pick(*INDEXES)(n + 3)

    def columns(names):
        return pd.DataFrame(
            {
                k: pick(*SHAPES)(rng, n + 3) * pick(1, 1, 1e-8, 1e8) + pick(0, 0, 0, 1e6)
                for k in names
            },
            index,
        )

    y, x = columns("yz" if vector else "y").iloc[:n], pick(None, columns("u"), columns("uw"))
    orders = {"ar": pick(0, 1, 2), "ma": pick(0, 1, 2, [2]), "diff": pick(0, 0, 1, [4])}
    orders["trend"] = pick("n", "c", "ct")
    if x is not None:
        orders["exog_lags"] = pick(0, 1, [2])
    if not vector:
        orders["noise_ar"] = pick(0, 0, 1, [[1], [4]])
        orders["denominator"] = 0 if x is None else pick(0, 1, 2)
        orders["input_start"] = pick("estimate", "steady", "zero")
        y = y.mask(rng.random((n, 1)) < pick(0, 0, 0.15))
    options = {"method": pick("exact", "exact", "ds", "bc"), "starts": pick(1, 1, 3), "maxiter": 40}
    options["cov_type"] = pick("oim", "oim", "gauss-newton", "opg", "robust")
    with quietly():
        try:
            results = (VectorARMAX if vector else PolynomialModel)(y, x, **orders).fit(**options)
        except ARMAXError:
            answered["short fit" if n < 25 else "fit"].append(False)
            return
        answered["short fit" if n < 25 else "fit"].append(True)
        perfect = results.mse < 1e-25 * np.nanmax(y**2)  # It leaves no residuals to test.
        for number, call in enumerate(use(results, x)):
            try:
                values = call()
            except ARMAXError:
                answered[number].append(perfect)
                continue
            answered[number].append(True)
            assert np.isfinite(np.asarray(values, dtype=float)).all(), (seed, number, results)


def test_finite_results_or_our_own_error():
    answered = defaultdict(list)
    for seed in range(100):
        exercise(seed, answered)
    # Refusing is no way to pass. Short or collinear data and gaps account for some refusals.
    shares = {call: np.mean(outcomes) for call, outcomes in answered.items()}
    assert len(shares) == 18
    assert shares.pop("short fit") > 0.1
    for call, share in shares.items():
        assert share > 0.5 if call in ("fit", *REFUSABLE) else share == 1, call
