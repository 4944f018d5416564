"""Each limit in docs/data.md, in one process with 4 GB of address space."""

import json
import os
import subprocess
import sys
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import armaxstats as ax
from armaxstats.exceptions import LimitError
from armaxstats.tools.arguments import check_flag

CAP = 4 * 2**30
#: A refusal may copy the data, but takes none of the work's memory.
SMALL = 0.4e9


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def holed(rows, gaps):
    y = noise(rows)
    y[np.linspace(0.1 * rows, 0.9 * rows, gaps).astype(int)] = np.nan
    return y


def small(inputs=0, **orders):
    data = noise(400, 1 + inputs)
    return ax.ARMAX(data[:, 0], data[:, 1:] if inputs else None, ar=1, **orders).fit()


def vector(outputs=3):
    return ax.VectorARMAX(noise(400, outputs), ar=1).fit()


def wide(**orders):
    return partial(ax.FIR, noise(50), noise(50, 2000), **orders)


def at_zero(model):
    params = np.append(np.zeros(len(model.param_names) - 1), 1)
    return model.fix(params, cov_type="gauss-newton")


def categories():
    data = pd.DataFrame({"y": noise(30_000), "g": [f"shop {k}" for k in range(30_000)]})
    return partial(ax.ARX.from_formula, "y ~ g", data)


def undefined_or_too_large():
    return partial(ax.ARMAX(holed(10**6, 5000), ma=[500]).loglike, [0, 0.5, 1])


# Each entry prepares, and returns the call that is measured.
PAST = {
    "a lag": lambda: partial(ax.ARX, noise(50), ar=[10_001]),
    "a lag order": lambda: partial(ax.ARX, noise(50), ar=10**12),
    "a lag of diff": lambda: partial(ax.ARX, noise(50), diff=[10_001]),
    "C multiplied out": lambda: partial(ax.ARMAX, noise(50), ma=[[1], [2000]]),
    "D multiplied out": lambda: partial(ax.BoxJenkins, noise(50), noise_ar=[[1], [2000]]),
    "A multiplied out": lambda: partial(ax.ARX, noise(50), ar=[[k] for k in range(9000, 9999)]),
    "parameters": lambda: partial(ax.ARX, noise(5000), ar=1999),
    "parameters of inputs": lambda: wide(exog_lags=10_000),
    "parameters by input": lambda: wide(exog_lags={f"x{k + 1}": range(999) for k in range(2000)}),
    "parameters of factors": lambda: partial(ax.ARX, noise(50), ar=[range(1, 999)] * 10_000),
    "parameters of outputs": lambda: partial(ax.VectorARMAX, noise(50, 3000), ar=0),
    "differences": lambda: partial(ax.ARX, noise(50), diff=21),
    "large values": lambda: partial(ax.ARX, 1e101 * noise(50)),
    "small values": lambda: partial(ax.ARX, 1e-102 * noise(50)),
    "forecast steps": lambda: partial(small().forecast, 10**7 + 1),
    "prediction steps": lambda: partial(small().predict, 0, 2 * 10**7),
    "simulation steps": lambda: partial(small().simulate, 10**7 + 1),
    "process steps": lambda: partial(ax.ARMAXProcess(A=[1, -0.5]).simulate, nobs=2 * 10**7),
    "response steps": lambda: partial(small().impulse_responses, 10**6 + 1),
    "residual_cov": lambda: partial(ax.ARMAXProcess(C=[1, 0.5]).residual_cov, 5001, "ds"),
    "structures": lambda: partial(
        ax.select_order, noise(500), noise(500, 6), max_ar=9, max_ma=9, search="exhaustive"
    ),
    "long autoregression": lambda: ax.ARX(noise(10**6), ar=600).fit,
    "long moving average": lambda: ax.ARMAX(noise(10**6), ma=600).fit,
    "some gaps": lambda: ax.ARX(holed(10**6, 300), ar=100).fit,
    "many gaps": lambda: ax.ARX(holed(10**6, 5000), ar=30).fit,
    "vector fit": lambda: ax.VectorARMAX(noise(10**6, 4), ar=4).fit,
    "standard errors": lambda: at_zero(ax.ARX(noise(10**6), ar=200)).cov_params,
    "loglike": undefined_or_too_large,
    "Kalman filter": lambda: at_zero(ax.ARMAX(noise(30_000), ma=1, diff=[8760])).forecast,
    "forecast of inputs": lambda: partial(small(30).forecast, 10**7),
    "forecast of outputs": lambda: partial(vector(6).forecast, 10**7),
    "repetitions": lambda: partial(small().simulate, 10**4, repetitions=10**5),
    "short repetitions": lambda: partial(small(diff=[99]).simulate, 1, None, "end", 10**7),
    "vector repetitions": lambda: partial(vector().simulate, 10**4, repetitions=3000),
    "test lags": lambda: partial(at_zero(ax.ARX(noise(10**6))).test_serial_correlation, lags=450),
    "categories": categories,
}
# These are near the limit on memory: they work or are refused, and never run out.
NEAR = {
    "estimates": lambda: ax.ARX(noise(4 * 10**6), ar=55).fit,
    "more estimates": lambda: ax.ARX(noise(4 * 10**6), ar=88).fit,
    "covariance": lambda: at_zero(ax.ARX(noise(4 * 10**6), ar=17)).cov_params,
    "a larger one": lambda: at_zero(ax.ARX(noise(4 * 10**6), ar=28)).cov_params,
    "paths": lambda: partial(small().simulate, 1000, None, "end", 65_000),
    "responses of many inputs": lambda: partial(small(30).input_response, 10**6),
    "free run": lambda: at_zero(ax.ARX(noise(10**6), ar=[200])).compare,
}
INSIDE = {
    "ten million rows": lambda: lambda: ax.ARMAX(noise(10**7), ar=1, ma=[2]).fit().llf,
    "their standard errors": lambda: ax.ARX(noise(10**7), ar=2).fit().cov_params,
    "the longest lag": lambda: at_zero(ax.ARX(noise(12_000), ar=[10_000])).forecast,
    "the most steps": lambda: partial(at_zero(ax.ARMAX(noise(15), ma=13)).forecast, 10**7),
    "the longest simulation": lambda: partial(small().simulate, 10**7, anchor="end"),
}


def measure(cases):
    """How each call ends, with its peak memory and its seconds."""
    for name, prepare in cases.items():
        call = prepare()
        tracemalloc.start()
        start, outcome = time.perf_counter(), "works"
        try:
            call()
        except ax.ARMAXError as error:
            outcome = f"refused: {error}"
        except MemoryError:
            outcome = "MemoryError"
        yield name, [outcome, tracemalloc.get_traced_memory()[1], time.perf_counter() - start]
        tracemalloc.stop()
        del call


def under_the_cap(group):
    if sys.platform != "linux":
        pytest.skip("Only Linux enforces a cap on the address space.")
    environment = {**os.environ, "PYTHONPATH": str(Path(ax.__file__).parents[1])}
    return json.loads(subprocess.check_output([sys.executable, __file__, group], env=environment))


@pytest.fixture(scope="module")
def past():
    return under_the_cap("PAST")


@pytest.fixture(scope="module")
def large():
    return under_the_cap("LARGE")


@pytest.mark.parametrize("name", PAST)
def test_past_a_limit_is_refused_before_the_memory_is_taken(past, name):
    outcome, peak, _ = past[name]
    assert outcome.startswith("refused")
    assert ("1e" if name.endswith("values") else "limit") in outcome
    assert peak < SMALL


@pytest.mark.slow
@pytest.mark.parametrize("name", [*NEAR, *INSIDE])
def test_inside_the_limits_memory_does_not_run_out(large, name):
    outcome = large[name][0]
    assert outcome == "works" or (name in NEAR and "past the limit" in outcome), outcome


def test_a_refusal_for_size_is_not_taken_for_an_undefined_likelihood(monkeypatch):
    from armaxstats.core.sample import Sample
    from armaxstats.core.specification import Specification
    from armaxstats.estimation.covariance import directional
    from armaxstats.estimation.objective import ScalarObjective

    objective = ScalarObjective(Sample(Specification(ma=1), noise(99), noise(0, 99)), "exact", {})
    monkeypatch.setattr("armaxstats.tools.memory.MAX_NUMBERS", 10)
    with pytest.raises(LimitError):
        objective.evaluate(np.zeros(1))
    with pytest.raises(LimitError):
        directional(lambda theta: objective.evaluate(theta).value, np.zeros(1), np.eye(1))


def test_flags():
    assert [check_flag(value, "x") for value in (True, np.True_, 1, np.int8(1))] == [True] * 4
    assert all(check_flag(value, "x") is False for value in (False, np.False_, 0))
    for value in ("False", "", None, 2, 0.5, [True], np.ones(2, bool)):
        with pytest.raises(ax.SpecificationError, match="presample must be True or False"):
            small().residuals(presample=value)


if __name__ == "__main__":
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    warnings.simplefilter("ignore", ax.ARMAXWarning)
    print(json.dumps(dict(measure(PAST if sys.argv[1] == "PAST" else NEAR | INSIDE))))
