"""Many jobs, through joblib, with a progress bar where someone is watching."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any


def run_jobs(
    function: Callable[..., Any],
    jobs: Iterable[tuple[Any, ...]],
    count: int,
    n_jobs: int | None,
    description: str,
) -> list[Any]:
    """``function(*job)`` for each of ``count`` jobs, in order, on joblib's active backend."""
    from joblib import Parallel, delayed
    from tqdm.auto import tqdm

    done = Parallel(n_jobs=n_jobs, return_as="generator")(delayed(function)(*job) for job in jobs)
    # disable=None shows the bar on a terminal or in a notebook, and not in a pipe.
    return list(tqdm(done, description, count, leave=False, disable=None, delay=1.0))
