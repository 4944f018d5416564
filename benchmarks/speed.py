"""The whole call, from constructing the model to llf, against the peers in the same run."""

import numpy as np

from .common import geometric_mean, show, timed
from .peers import PEERS, installed, run_peer
from .systems import knudsen, lecture


def main(quick):
    names = ["armaxstats", *filter(installed, PEERS)]
    for n, seeds in ((500, 1 if quick else 5), (10_000, 1)):
        found = {}
        for system in (lecture, knudsen):
            for seed in range(seeds):
                record = system(n, np.random.default_rng(seed))
                found["armaxstats", system, seed] = timed(lambda r=record: r.model().fit().llf)
                for name in names[1:]:
                    found[name, system, seed] = run_peer(name, record)
        rows, times = [], {}
        for name in names:
            cells, times[name] = [], []
            for system in (lecture, knudsen):
                llf, seconds = np.transpose([found[name, system, seed] for seed in range(seeds)])
                times[name].append(geometric_mean(seconds[np.isfinite(seconds)]))
                failed = f" ({np.isnan(llf).sum()} failed)" if np.isnan(llf).any() else ""
                cells += [f"{1e3 * times[name][-1]:.1f}", f"{np.nanmedian(llf):.2f}{failed}"]
            ratios = np.divide(times[name], times["armaxstats"])
            rows.append([name, *cells, " and ".join(f"{ratio:.1f}" for ratio in ratios)])
        rows += [[name, "not installed", "", "", "", ""] for name in PEERS if name not in names]
        header = ["library", "lecture, ms", "llf", "Knudsen, ms", "llf", "time over ours"]
        show(f"{n:,} rows, {seeds} records of each system (median llf)", header, rows)
