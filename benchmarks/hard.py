"""Optima that are hard to find: slow plants, and wrong models of real records."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from armaxstats import ARMAX, BoxJenkins, OutputError

from .common import show, timed
from .systems import slow_plant

#: The search was tuned on the seeds below 100, and on these records.
SEEDS = range(100, 140)
RECORDS = {
    "daisy_cd_player_arm": ["y1", "y2"],
    "daisy_hair_dryer": ["y"],
    "daisy_ballbeam": ["y"],
    "daisy_robot_arm": ["y"],
    "daisy_flutter": ["y"],
    "daisy_exchanger": ["y"],
    "cascaded_tanks": ["y"],
    "daisy_industrial_dryer": ["y1", "y3"],
    "daisy_winding": ["y1"],
}
LONG_SEARCH = 600


def _against(model, **rival):
    """The default fit's shortfall from another fit, its time, and whether it converged."""
    results, seconds = timed(model.fit, 0)
    other = timed(lambda: model.fit(**rival).llf, 0)[0]
    return max(other - results.llf, 0), seconds, results.mle_retvals["converged"]


def _real_models(folder):
    for name, outputs in RECORDS.items():
        data = pd.read_csv(Path(folder, f"{name}.csv"))
        x = data.filter(regex=r"^u\d?$")
        for y, order in ((data[output], order) for output in outputs for order in (2, 3)):
            lags = {"exog_lags": range(1, order + 1)}
            yield ARMAX(y, x, ar=order, ma=order, **lags)
            if x.shape[1] < 3 or order < 3:
                yield OutputError(y, x, denominator=order, **lags)
                yield BoxJenkins(y, x, denominator=order, noise_ar=order, ma=order, **lags)


def _row(name, jobs):
    gaps, seconds, converged = np.transpose(Parallel(n_jobs=-1)(jobs))
    reached = f"{(gaps < 0.01).sum()} of {len(gaps)}"
    times = (f"{np.median(seconds):.2f}", f"{seconds.max():.1f}")
    return [name, reached, f"{gaps.max():.2f}", int((converged == 0).sum()), *times]


def main(quick):
    plants = (slow_plant(seed) for seed in SEEDS[: 2 if quick else None])
    rows = [_row("slow plants", (delayed(_against)(m, start_params=truth) for m, truth in plants))]
    if folder := os.environ.get("ARMAXSTATS_REFERENCE_DATA"):
        models = list(_real_models(folder))[:: 20 if quick else 1]
        rows.append(
            _row("real records", (delayed(_against)(m, starts=LONG_SEARCH) for m in models))
        )
    header = ["", "within 0.01", "largest shortfall", "unconverged", "seconds: median", "most"]
    show("Hard optima", header, rows)
