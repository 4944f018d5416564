"""How often the default fit reaches the best optimum that anything finds."""

import warnings

import numpy as np
from joblib import Parallel, delayed

import armaxstats
from armaxstats import ARMAX, ARMAXWarning, BoxJenkins, OutputError

from .baseline import in_baseline, times_ours
from .common import show, timed
from .peers import PEERS, installed, run_peer
from .systems import random_start, random_system

#: The search was tuned on the seeds below 1,000, so these systems are new to it.
SEEDS = range(1_000, 1_500)
LONG_SEARCH = {ARMAX: 300, OutputError: 300, BoxJenkins: 300}
RANDOM_STARTS = 6


def _one(seed, cls, peers):
    record, rng = random_system(seed, cls), np.random.default_rng(seed)
    fit = record.model().fit
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ARMAXWarning)
        found = {"default fit": record.model().fit().llf}
        found["one start"] = fit(starts=1).llf
        found["start at the truth"] = fit(start_params=record.truth).llf
        found[f"best of {RANDOM_STARTS} random starts"] = max(
            fit(start_params=random_start(record, rng), maxiter=60).llf
            for _ in range(RANDOM_STARTS)
        )
        found[f"starts={LONG_SEARCH[cls]}"] = fit(starts=LONG_SEARCH[cls]).llf
    found.update({name: run_peer(name, record, 0)[0] for name in peers})
    return found


def _show_shortfalls(title, runs):
    """A table of how far each method falls below the best, from each system's llf by method."""
    names = list(runs[0])
    llf = np.array([[found[name] for name in names] for found in runs])
    gaps = np.nanmax(llf, axis=1, keepdims=True) - llf
    rows = [
        [name, f"{np.mean(gap < 0.01):.1%}", f"{np.nanmax(gap):.2f}", int(np.isnan(gap).sum())]
        for name, gap in zip(names, gaps.T, strict=True)
    ]
    show(title, ["", "within 0.01 of the best", "largest shortfall", "errors"], rows)


def _seconds(seed, name):
    record = random_system(seed, getattr(armaxstats, name))
    return timed(lambda: record.model().fit().llf, 0)[1]


def against_baseline(seeds):
    rows = []
    for name in (cls.__name__ for cls in LONG_SEARCH):
        ours, theirs = zip(*((_seconds(s, name), in_baseline(_seconds, s, name)) for s in seeds))
        ratio = times_ours(theirs[0] and np.median(theirs), np.median(ours))
        rows.append([name, f"{1e3 * np.median(ours):.1f}", f"{1e3 * max(ours):.0f}", ratio])
    header = ["", "ms: median", "most", "baseline's median over ours"]
    show(f"The default fit of the first {len(seeds)} systems", header, rows)


def main(quick):
    seeds = SEEDS[:20] if quick else SEEDS
    for cls in LONG_SEARCH:
        wanted = [
            name for name in PEERS if cls is ARMAX and PEERS[name][2] and name != "statsmodels"
        ]
        peers = list(filter(installed, wanted))
        runs = Parallel(n_jobs=-1)(delayed(_one)(seed, cls, peers) for seed in seeds)
        _show_shortfalls(f"{len(seeds)} random {cls.__name__} systems", runs)
        if absent := [name for name in wanted if name not in peers]:
            print(f"Not installed: {', '.join(absent)}.")
    against_baseline(seeds[:60])
