"""Choosing orders, and fitting many series."""

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.sarimax import SARIMAX

from armaxstats import ARMAX, ARMAXProcess, fit_many, select_order, signals

from .baseline import in_baseline, times_ours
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


def _select(seed):
    rng, (a, b, c), delay = np.random.default_rng(seed), SYSTEMS[seed % 5], 1 + seed % 4
    u = signals.prbs(800, rng=rng)
    y = ARMAXProcess(a, [0] * delay + b, c).simulate(u, rng=rng)
    found, took = timed(lambda: select_order(y, u), 0)
    truth = ARMAX.from_orders(y, u, [len(a) - 1, len(b), len(c) - 1, delay], trend="c")
    return found.best.param_names == truth.param_names, took


def orders(runs):
    found = [(_select(seed), in_baseline(_select, seed)) for seed in range(runs)]
    hits, seconds = np.transpose([own for own, _ in found])
    theirs = found[0][1] and np.mean([other[1] for _, other in found])
    row = [f"{np.mean(hits):.0%}", *(f"{f(seconds):.2f}" for f in (np.median, np.mean, np.max))]
    header = ["true structure found", "seconds: median", "mean", "most", "baseline over ours"]
    show(
        f"select_order, {runs} runs of 800 rows",
        header,
        [[*row, times_ours(theirs, seconds.mean())]],
    )


def _seconds_a_series(count, n_jobs):
    records = [lecture(200, np.random.default_rng(seed)) for seed in range(count)]
    frames = {number: pd.DataFrame({"y": r.y, "u": r.u}) for number, r in enumerate(records)}
    data = pd.concat(frames, names=["series", "time"]).reset_index()
    options = {"by": "series", "time": "time", "n_jobs": n_jobs, **records[0].orders}
    timed(lambda: fit_many("y ~ u", data[data["series"] < 20], **options), 0)  # Starts the workers.
    return timed(lambda: fit_many("y ~ u", data, **options), 0)[1] / count


def many_series(count):
    seconds = {f"fit_many, n_jobs={n}": _seconds_a_series(count, n) for n in (1, 2)}
    if theirs := in_baseline(_seconds_a_series, count // 5, 1):
        seconds["the baseline, on the first fifth"] = theirs
    some = [regression(lecture(200, np.random.default_rng(seed))) for seed in range(count // 50)]
    loop = timed(
        lambda: [SARIMAX(y, x, order=(0, 0, q)).fit(disp=False).bse for y, x, q in some], 0
    )
    seconds[f"a loop over statsmodels, on the first {len(some)}"] = loop[1] / len(some)
    ours = seconds["fit_many, n_jobs=1"]
    rows = [[name, f"{1 / each:.1f}", f"{each / ours:.2f}"] for name, each in seconds.items()]
    show(f"{count:,} series of 200 rows", ["", "series a second", "time over ours"], rows)


def main(quick):
    orders(10 if quick else 40)
    many_series(100 if quick else 600)
