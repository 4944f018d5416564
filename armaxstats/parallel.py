"""Many jobs, through joblib, with a progress bar where someone is watching."""

from __future__ import annotations

import importlib
import importlib.util
import sys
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

    notebook = hasattr(getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)(), "kernel")
    widgets = notebook and importlib.util.find_spec("ipywidgets") is not None
    bar = importlib.import_module("tqdm.auto" if widgets else "tqdm").tqdm
    done = Parallel(n_jobs=n_jobs, return_as="generator")(delayed(function)(*job) for job in jobs)
    # With disable=None the bar shows on a terminal, and not in a pipe.
    return list(
        bar(done, description, count, leave=False, disable=False if notebook else None, delay=1.0)
    )
