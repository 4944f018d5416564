"""Many jobs, through joblib, with a progress bar where someone is watching."""

from __future__ import annotations

import importlib
import importlib.util
import sys
from collections.abc import Callable, Iterable
from functools import partial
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
    from joblib.parallel import get_active_backend

    notebook = hasattr(getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)(), "kernel")
    widgets = notebook and importlib.util.find_spec("ipywidgets") is not None
    tqdm = importlib.import_module("tqdm.auto" if widgets else "tqdm").tqdm
    # With disable=None the bar shows on a terminal, and not in a pipe.
    disable = False if notebook else None
    bar = partial(tqdm, desc=description, total=count, leave=False, disable=disable, delay=1.0)
    calls = (delayed(function)(*job) for job in jobs)
    if getattr(get_active_backend()[0], "supports_return_generator", False):
        return list(bar(Parallel(n_jobs=n_jobs, return_as="generator")(calls)))
    # This backend hands back all results together, so the bar counts the jobs that are sent.
    return Parallel(n_jobs=n_jobs)(iter(bar(calls)))
