"""Timing and tables."""

import time
import warnings

import numpy as np


def timed(job, seconds=0.5, most=15):
    """The result of ``job`` and its median time, over repeats that take about ``seconds``."""
    times = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Peers warn at length; their llf is shown instead.
        while not times or (sum(times) < seconds and len(times) < most):
            start = time.perf_counter()
            result = job()
            times.append(time.perf_counter() - start)
    return result, float(np.median(times))


def geometric_mean(values):
    return float(np.exp(np.mean(np.log(values))))


def show(title, header, rows):
    """Print a Markdown table."""
    print(f"\n## {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
