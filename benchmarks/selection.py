"""Choosing orders, and fitting many series."""

import time
import warnings

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.sarimax import SARIMAX

from armaxstats import ARMAX, ARMAXProcess, ARMAXWarning, fit_many, select_order, signals

from .common import show, timed
from .peers import regression
from .systems import lecture

# A, B without its delay, and C. Every coefficient is several standard errors from zero.
SYSTEMS = [
    ([1, -1.5, 0.7], [1, 0.5], [1, -1, 0.2]),
    ([1, -0.8], [1], [1, 0.5]),
    ([1, -1.2, 0.5], [1, 0.6], [1, 0.6]),
    ([1, -0.6], [1, -0.8, 0.5], [1, 0.3, 0.5]),
    ([1, -0.9, 0.7, -0.4], [1.5, 0.7], [1]),
]


def orders(runs):
    hits, seconds = [], []
    for seed in range(runs):
        rng, (a, b, c), delay = np.random.default_rng(seed), SYSTEMS[seed % 5], 1 + seed % 4
        u = signals.prbs(800, rng=rng)
        y = ARMAXProcess(a, [0] * delay + b, c).simulate(u, rng=rng)
        found, took = timed(lambda y=y, u=u: select_order(y, u), 0)
        truth = ARMAX.from_orders(y, u, [len(a) - 1, len(b), len(c) - 1, delay], trend="c")
        hits.append(found.best.param_names == truth.param_names)
        seconds.append(took)
    row = [f"{np.mean(hits):.0%}", *(f"{f(seconds):.2f}" for f in (np.median, np.mean, np.max))]
    header = ["true structure found", "seconds: median", "mean", "most"]
    show(f"select_order, {runs} runs of 800 rows", header, [row])


def many_series(count):
    records = [lecture(200, np.random.default_rng(seed)) for seed in range(count)]
    frames = {number: pd.DataFrame({"y": r.y, "u": r.u}) for number, r in enumerate(records)}
    data = pd.concat(frames, names=["series", "time"]).reset_index()
    rates = {}
    for n_jobs in (1, 2):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ARMAXWarning)
            start = time.perf_counter()
            fit_many("y ~ u", data, by="series", time="time", n_jobs=n_jobs, **records[0].orders)
        rates[f"fit_many, n_jobs={n_jobs}"] = count / (time.perf_counter() - start)
    some = [regression(record) for record in records[: count // 20]]
    loop = timed(
        lambda: [SARIMAX(y, x, order=(0, 0, q)).fit(disp=False).bse for y, x, q in some], 0
    )
    peer = rates[f"a loop over statsmodels, on the first {len(some)}"] = len(some) / loop[1]
    rows = [[name, f"{rate:.1f}", f"{rate / peer:.1f}"] for name, rate in rates.items()]
    show(f"{count:,} series of 200 rows", ["", "series a second", "over statsmodels"], rows)


def main(quick):
    orders(10 if quick else 100)
    many_series(100 if quick else 2_000)
