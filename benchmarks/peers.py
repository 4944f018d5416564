"""Other libraries on an ARMAX record. Each returns the exact log-likelihood that it reaches."""

import contextlib
import ctypes
import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from .common import timed


def regression(record):
    """The output and its regressors: with MA errors, that is the likelihood of ARMAX."""
    p, lags = record.orders["ar"], record.orders["exog_lags"]
    first, n = max(p, *lags), len(record.y)
    columns = [np.ones(n - first)] + [record.y[first - k : n - k] for k in range(1, p + 1)]
    columns += [record.u[first - k : n - k] for k in lags]
    return record.y[first:], np.column_stack(columns), record.orders["ma"]


def _statsmodels(record, seconds):
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    y, x, q = regression(record)
    return timed(lambda: SARIMAX(y, x, order=(0, 0, q)).fit(disp=False).llf, seconds)


def _rustima(record, seconds):
    from rustima import SARIMAXModel

    y, x, q = regression(record)
    return timed(lambda: SARIMAXModel(y, order=(0, 0, q), exog=x).fit().llf, seconds)


def _statsforecast(record, seconds):
    from statsforecast.models import ARIMA

    y, x, q = regression(record)
    return timed(lambda: ARIMA(order=(0, 0, q)).fit(y, x[:, 1:]).model_["loglik"], seconds)


_R = """
a <- commandArgs(TRUE); d <- as.matrix(read.table(a[1])); times <- c()
while (!length(times) || (sum(times) < as.numeric(a[3]) && length(times) < 15)) {
  start <- Sys.time()
  fit <- suppressWarnings(arima(d[, 1], c(0, 0, as.integer(a[2])), xreg = d[, -1]))
  times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
}
cat(format(fit$loglik, digits = 15), median(times))
"""


def _r(record, seconds):
    """Timed inside R, so that starting R and reading the file do not count."""
    y, x, q = regression(record)
    with tempfile.TemporaryDirectory() as folder:
        data, script = Path(folder, "data.txt"), Path(folder, "fit.R")
        np.savetxt(data, np.column_stack([y, x[:, 1:]]))
        script.write_text(_R)
        command = ["Rscript", script, data, str(q), str(seconds)]
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return tuple(map(float, output.split()))


def _at(record, ar, inputs, ma):
    """The exact likelihood at a tool's estimates, with the best constant and variance."""
    model = record.model()
    fixed = dict(zip(model.param_names[1:-1], [*-np.asarray(ar), *inputs, *ma], strict=True))
    return timed(lambda: model.fit(fixed=fixed).llf, 0)[0]


def _sizes(record):
    return record.orders["ar"], len(record.orders["exog_lags"]), record.orders["ma"]


@contextlib.contextmanager
def _silence():
    """Discard what is printed, by compiled code too."""
    sys.stdout.flush()
    kept = os.dup(1)
    with open(os.devnull, "w") as sink, contextlib.redirect_stdout(sink):
        os.dup2(sink.fileno(), 1)
        try:
            yield
        finally:
            if os.name == "posix":
                ctypes.CDLL(None).fflush(None)
            os.dup2(kept, 1)
            os.close(kept)


def _pysib(record, seconds):
    import pysib

    (na, nb, nc), delay = _sizes(record), record.orders["exog_lags"][0]
    with _silence():
        theta, time = timed(lambda: pysib.armax(record.u, record.y, na, nb, nc, delay)[0], seconds)
    return _at(record, *np.split(np.ravel(theta), [na, na + nb])), time


def _sippy(record, seconds):
    from sippy_unipi import system_identification

    (na, nb, nc), delay = _sizes(record), record.orders["exog_lags"][0]
    with _silence():
        found, time = timed(
            lambda: system_identification(
                record.y, record.u, "ARMAX", ARMAX_orders=[na, nb, nc, delay - 1]
            ),
            seconds,
        )
    a, b, c = (np.ravel(p) for p in (found.H.den[0][0], found.G.num[0][0], found.H.num[0][0]))
    return _at(record, a[1 : na + 1], b[:nb], c[1 : nc + 1]), time


#: For each peer: the function, what must be installed, and whether it maximises our likelihood.
PEERS = {
    "rustima": (_rustima, "rustima", True),
    "statsmodels": (_statsmodels, "statsmodels", True),
    "statsforecast": (_statsforecast, "statsforecast", True),
    "R arima": (_r, "Rscript", True),
    "pysib": (_pysib, "pysib", False),
    "sippy-unipi": (_sippy, "sippy_unipi", False),
}


def installed(name):
    needs = PEERS[name][1] if name in PEERS else name
    return bool(shutil.which(needs) if needs == "Rscript" else importlib.util.find_spec(needs))


def run_peer(name, record, seconds=0.5):
    """A peer's llf and time; NaN for both if it fails on this record."""
    try:
        return PEERS[name][0](record, seconds)
    except (ValueError, RuntimeError, ArithmeticError, subprocess.CalledProcessError):
        return np.nan, np.nan
