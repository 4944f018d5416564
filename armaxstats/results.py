"""The results of a model with one output."""

from __future__ import annotations

from typing import Any

import numpy as np

from .core.linalg import Array
from .face.results import BaseResults
from .io.files import write_atomically
from .process import ARMAXProcess, process_at
from .reporting.html import render_report
from .reporting.plots import Plots
from .reporting.scalar import summarize
from .reporting.summary import Summary

__all__ = ["ARMAXResults"]


class ARMAXResults(Plots, BaseResults):
    """
    The results of `PolynomialModel` and its subclasses, from their ``fit`` or ``fix``.

    A result depends on the model and `params` alone, whatever method gave them.

    Examples
    --------
    >>> from armaxstats import ARMAX, ARMAXProcess, signals
    >>> u = signals.prbs(500, rng=0).rename("u")
    >>> y = ARMAXProcess(A=[1, -0.8], B=[0, 2], C=[1, 0.5]).simulate(u, rng=1)
    >>> results = ARMAX(y, u, ar=1, exog_lags=[1], ma=1, trend="n").fit()
    >>> results.params.round(1).to_dict()
    {'ar.L1': 0.8, 'u.L1': 1.9, 'ma.L1': 0.4, 'sigma2': 0.8}
    >>> results.forecast(2, exog=[1.0]).index.tolist()
    [500, 501]
    """

    @property
    def process(self) -> ARMAXProcess:
        """The fitted polynomials, as a process with no data."""
        return process_at(self._fit.spec, self._fit.params)

    def _roots(self, *blocks: Any) -> Array:
        zeros = np.concatenate([block.operator(self._fit.params).zeros() for block in blocks])
        return np.real_if_close(1 / zeros[zeros != 0])

    @property
    def arroots(self) -> Array:
        """The roots of A·D in L. Outside the unit circle is stable."""
        return self._roots(self._fit.spec.ar, self._fit.spec.noise_ar)

    @property
    def maroots(self) -> Array:
        """The roots of C in L. Outside the unit circle is invertible."""
        return self._roots(self._fit.spec.ma)

    def summary(self, alpha: float = 0.05, *, residuals: str = "exact") -> Summary:
        """
        The estimates, the main tests, the fitted equation and any warnings.

        Parameters
        ----------
        alpha : float
            The confidence intervals have the level 1 − alpha.
        residuals : {"exact", "bc", "ds", "kalman"}
            The kind of residuals for the tests.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            With ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        return summarize(self, alpha, residuals)

    def report(self, path: Any) -> None:
        """
        Write one self-contained HTML file with the estimates, the verdicts and plots.

        Parameters
        ----------
        path : path or file
            Where to write it, atomically.
        """
        write_atomically(path, render_report(self))
