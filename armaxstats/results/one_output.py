"""The results of a model with one output."""

from __future__ import annotations

from ..io.files import write_atomically
from ..process.armax_process import ARMAXProcess, process_at
from ..reporting.html import render_report
from ..reporting.plots import Plots
from ..state.scalar_fit import ScalarFit
from ..tools.aliases import File
from .common import BaseResults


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

    _fit: ScalarFit

    @property
    def process(self) -> ARMAXProcess:
        """The fitted polynomials, as a process with no data."""
        return process_at(self._fit.spec, self._fit.params)

    def report(self, path: File) -> None:
        """
        Write one self-contained HTML file with the estimates, the verdicts and plots.

        Parameters
        ----------
        path : path or file
            Where to write it, atomically.
        """
        write_atomically(path, render_report(self))
