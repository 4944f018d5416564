"""How often the default fit reaches the best optimum that anything finds."""

import time
import warnings

import numpy as np
from joblib import Parallel, delayed

from armaxstats import ARMAX, ARMAXWarning, BoxJenkins, OutputError

from .common import show
from .peers import PEERS, installed, run_peer
from .systems import random_system

LONG_SEARCH = 120
#: The peers take most of the time, so they get only the first systems.
PEER_SYSTEMS = 100


def _one(seed, cls, peers):
    record = random_system(seed, cls)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ARMAXWarning)
        start = time.perf_counter()
        found = {"default fit": record.model().fit().llf}
        seconds = time.perf_counter() - start
        found["one start"] = record.model().fit(starts=1).llf
        found["start at the truth"] = record.model().fit(start_params=record.truth).llf
        found[f"starts={LONG_SEARCH}"] = record.model().fit(starts=LONG_SEARCH).llf
    found.update({name: run_peer(name, record, 0)[0] for name in peers})
    return found, seconds


def main(quick):
    for cls, systems in ((ARMAX, 500), (OutputError, 120), (BoxJenkins, 60)):
        count = systems // 25 if quick else systems
        peers = [name for name in PEERS if cls is ARMAX and PEERS[name][2] and installed(name)]
        runs = Parallel(n_jobs=-1)(
            delayed(_one)(seed, cls, peers if seed < PEER_SYSTEMS else []) for seed in range(count)
        )
        rows = []
        for name in runs[0][0]:
            gap = np.array([np.nanmax([*f.values()]) - f[name] for f, _ in runs if name in f])
            reached, errors = f"{np.mean(gap < 0.01):.1%}", int(np.isnan(gap).sum())
            rows.append([name, len(gap), reached, f"{np.nanmax(gap):.2f}", errors])
        header = ["", "systems", "within 0.01 of the best", "largest shortfall", "errors"]
        show(f"{count} random {cls.__name__} systems", header, rows)
        median, slowest = np.percentile([seconds for _, seconds in runs], [50, 100])
        print(
            f"\nThe default fit took {1e3 * median:.0f} ms at the median, {slowest:.1f} s at most."
        )
