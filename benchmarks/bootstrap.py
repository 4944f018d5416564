"""The bootstrap at 100 rows: the coverage of its intervals, its tests' size and power, its time."""

import warnings

import numpy as np
from joblib import Parallel, delayed

from armaxstats import ARMAXError, ARMAXWarning

from .common import show, timed
from .size import CORRECT, LAGS, WRONG
from .systems import knudsen

ROWS = 100
#: The fewest draws that give a level of exactly 5%. More make intervals shorter and tests stronger.
REPS = 19
TESTS = ("test_serial_correlation", "test_input_correlation", "test_feedback")
HORIZON = 3


def _rejections(source):
    return [getattr(source, test)(lags=LAGS)["pvalue"].iloc[-1] <= 0.05 for test in TESTS]


def _intervals(source, names, future):
    """Those of some parameters, the gain, the step response at lag 5 and the last forecast."""
    try:
        gain = source.long_run_gain().iloc[0, 2:]
    except ARMAXError:
        gain = [np.nan, np.nan]
    response = source.input_response(5, cumulative=True).iloc[-1, 2:]
    forecast = source.get_forecast(HORIZON, future).conf_int().iloc[-1]
    return np.vstack([source.conf_int(cols=names), gain, response, forecast])


def _one(system, seed, intervals):
    rng = np.random.default_rng([ROWS, seed, REPS])
    record = system(ROWS + HORIZON, rng)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ARMAXWarning)
        results = record.cls(record.y[:ROWS], record.u[:ROWS], **record.orders).fit()
        both = results, results.bootstrap(REPS, rng=rng)
        found = [_rejections(source) for source in both], len(both[1].failures)
        if not intervals:
            return found
        model = record.model().fix(record.truth, cov_type="gauss-newton")
        pole = "ar.L1" if "ar.L1" in model.param_names else "x1.den.L1"
        names = [pole, "x1.L2", "ma.L1"]
        truth = [*model.params[names], model.long_run_gain().iloc[0, 0]]
        truth += [model.input_response(5, cumulative=True).iloc[-1, 0], record.y[-1]]
        limits = [_intervals(source, names, record.u[ROWS:]) for source in both]
    return *found, [(low <= truth) & (truth <= high) for low, high in np.swapaxes(limits, 1, 2)]


def _cells(outcomes):
    return [f"{plain:.1%} → {boot:.1%}" for plain, boot in np.mean(outcomes, axis=0).T]


def speed():
    def job(results):
        return results.bootstrap(rng=0).conf_int()

    fits = [timed(knudsen(ROWS, np.random.default_rng(s)).model().fit, 0)[0] for s in range(8)]
    seconds = [timed(lambda fit=fit: job(fit), 0)[1] for fit in fits]
    row = [f"{np.median(seconds):.1f}", f"{max(seconds):.1f}"]
    show("499 draws and all 11 intervals, on Knudsen's system", ["seconds: median", "most"], [row])


def main(quick):
    runs, tests, coverage, failed = 20 if quick else 1_000, [], [], 0
    for name, system in {**CORRECT, **WRONG}.items():
        jobs = (delayed(_one)(system, seed, name in CORRECT) for seed in range(runs))
        rejected, failures, *covered = zip(*Parallel(n_jobs=-1)(jobs))
        tests.append([name, *_cells(rejected)])
        coverage += [[name, *_cells(each)] for each in covered]
        failed += sum(failures)
    title = f"{ROWS} rows, {runs:,} runs of {REPS} draws: large-sample → bootstrap"
    header = ["system", "first pole", "`x1.L2`", "`ma.L1`", "gain", "step response", "forecast"]
    show(f"Coverage of 95% intervals; {title}", header, coverage)
    show(f"Rejections at 5%; {title}", ["system", "serial", "input", "feedback"], tests)
    print(f"\nRefits that failed: {failed}.")
    speed()
