"""A worked example: ``python -m armaxstats``."""

from __future__ import annotations

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy.signal import cont2discrete
from statsmodels.datasets import macrodata

from . import ARMAX, ARMAXProcess, TransientWarning, signals
from .tools.aliases import Residuals

__all__: list[str] = []


def _consumption() -> None:
    levels = macrodata.load_pandas().data
    levels.index = pd.period_range("1959Q1", periods=len(levels), freq="Q")
    growth = 400 * np.log(levels[["realcons", "realdpi"]]).diff()
    print("US consumption on disposable income, quarterly growth in percent a year\n")
    print(ARMAX(growth["realcons"], growth["realdpi"], ar=1, exog_lags=1, ma=1).fit().summary())


def _start_up(runs: int = 200, rows: int = 500) -> None:
    omega, damping = 2 * np.pi / 20, 0.5
    poles = np.polymul([1, omega], [1, 2 * damping * omega, omega**2])
    (b,), a, _ = cont2discrete(([omega**3], poles), dt=1)
    process = ARMAXProcess(A=a, B=b, C=a, sigma2=0.01)
    truth = [*-a[1:], *b[1:], *a[1:], process.sigma2]
    methods: list[Residuals] = ["ds", "bc", "exact"]
    rng = np.random.default_rng(1997)
    rejected = np.zeros(len(methods))
    for _ in range(runs):
        u = signals.prbs(rows, switch_probability=0.2, rng=rng)
        results = ARMAX.from_orders(process.simulate(u, rng=rng), u, [3, 3, 3, 1]).fix(truth)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", TransientWarning)  # The transient is the point here.
            tests = [results.test_serial_correlation(lags=[20], residuals=m) for m in methods]
        rejected += [test["pvalue"].item() < 0.05 for test in tests]
    print("\n\nKnudsen's (1997) third-order system, tested at its true parameters")
    print(f"Ljung-Box with 20 lags at 5%, on {runs} samples of {rows} rows\n")
    print(f"  {'residuals':<24}{'rejects the true model':>24}")
    for name, count in zip(("ds (direct start)", "bc (backforecast)", "exact"), rejected):
        print(f"  {name:<24}{count / runs:>24.1%}")
    print(
        f"\nThe usual direct start has a transient of {results.transient().peak:.0f} times the "
        "noise variance,\nwhich the test takes for a wrong model. The exact residuals have none."
    )


if __name__ == "__main__":
    argparse.ArgumentParser(prog="python -m armaxstats", description=__doc__).parse_args()
    _consumption()
    _start_up()
