"""The results of a model with several outputs."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..core.linalg import Array, orthonormal, solve_upper, triangle
from ..core.statespace import StateSpace, innovations_form
from ..diagnostics.portmanteau import Correlations, choose_lags, table
from ..exceptions import SpecificationError, check_choice, check_count
from ..face.results import BaseResults
from ..forecasting.responses import check_points, with_bands
from ..reporting.summary import Summary
from . import matrices
from .summary import summarize

__all__ = ["VectorARMAXResults"]


class VectorARMAXResults(BaseResults):
    """
    The results of `VectorARMAX`. Series over time have a column for each output.

    Examples
    --------
    >>> import numpy as np
    >>> from armaxstats import VectorARMAX
    >>> y = np.random.default_rng(0).normal(size=(100, 2)).cumsum(axis=0)
    >>> results = VectorARMAX(y, ar=1).fit()
    >>> results.sigma.shape, list(results.forecast(3).columns)
    ((2, 2), ['y1', 'y2'])
    """

    @property
    def sigma(self) -> pd.DataFrame:
        """The covariance of the innovations e."""
        names = self._fit.dataset.outputs
        return pd.DataFrame(self._fit.noise_covariance(), names, names)

    @property
    def polynomials(self) -> dict[str, Array]:
        """A, B and C, each (lags from 0, outputs, columns), in the signs of the equation."""
        spec, params = self._fit.spec, self._fit.params
        return {"A": spec.ar(params), "B": spec.numerator(params), "C": spec.ma(params)}

    def _roots(self, name: str) -> Array:
        zeros = np.linalg.eigvals(matrices.companion(self.polynomials[name]))
        return 1 / zeros[zeros != 0]

    @property
    def arroots(self) -> Array:
        """The roots of det A in L. Outside the unit circle is stable."""
        return self._roots("A")

    @property
    def maroots(self) -> Array:
        """The roots of det C in L. Outside the unit circle is invertible."""
        return self._roots("C")

    def test_serial_correlation(
        self,
        method: str = "ljungbox",
        lags: Any = None,
        residuals: str = "exact",
        df_adjust: bool = True,
    ) -> pd.DataFrame:
        """
        The multivariate portmanteau test that the residuals are white.

        Parameters
        ----------
        method : {"ljungbox", "boxpierce"}
            With or without the weights for short samples.
        lags, df_adjust
            As in `ARMAXResults.test_serial_correlation`. A lag has m² degrees of freedom.
        residuals : {"exact", "ds", "kalman"}
            The kind of residuals.

        Returns
        -------
        DataFrame
            ``statistic``, ``df`` and ``pvalue`` for each lag.
        """
        fit, spec = self._fit, self._fit.spec
        values, presample = fit.residual_values(residuals)
        e = values[:, presample:] - values[:, presample:].mean(axis=1, keepdims=True)
        n, factor = e.shape[1], triangle(e)
        chosen, adapted = choose_lags(lags, n, max(spec.p, spec.q)), None
        if df_adjust and fit.estimated:
            rows = fit.point.jacobian(fit.free[fit.free < spec.n_coefficients])
            rescale = solve_upper(factor, fit.point.noise.root, transposed=True)
            rows = rescale @ rows.reshape(len(rows), n, spec.m).swapaxes(1, 2)
            adapted = orthonormal(rows.reshape(len(rows), n * spec.m))
        white = solve_upper(factor, e, transposed=True)
        found = Correlations(white, np.ones(n, dtype=bool), chosen[-1]).test(
            method, chosen, adapted
        )
        return table(*found, pd.Index(chosen, name="lag"), residuals=residuals)

    def _paths(self, *more: Any) -> pd.MultiIndex:
        dataset = self._fit.dataset
        if not dataset.inputs:
            raise SpecificationError("The model has no inputs. Use impulse_responses.")
        levels = [dataset.inputs, dataset.outputs, *more]
        return pd.MultiIndex.from_product(levels, names=["input", "output", "lag"][: len(levels)])

    def input_response(
        self, steps: int = 20, cumulative: bool = False, alpha: float = 0.05
    ) -> pd.DataFrame:
        """
        The response of each output to a unit pulse, or step, in each input.

        Parameters
        ----------
        steps, cumulative, alpha
            As in `ARMAXResults.input_response`.

        Returns
        -------
        DataFrame
            ``response``, ``se``, ``lower`` and ``upper``, by input, output and lag.
        """
        spec = self._fit.spec
        count = check_points(steps, "steps", spec.m * len(spec.inputs)) + 1

        def response(params: Array) -> Array:
            terms = matrices.impulse(spec.ar(params), spec.numerator(params), count)
            return (terms.cumsum(axis=0) if cumulative else terms).T

        return with_bands(self._fit, response, "response", alpha, self._paths(range(count)))

    def long_run_gain(self, alpha: float = 0.05) -> pd.DataFrame:
        """
        The lasting change of each output after a unit step in each input.

        Parameters
        ----------
        alpha : float
            The bands have the level 1 − alpha.

        Returns
        -------
        DataFrame
            ``gain``, ``se``, ``lower`` and ``upper``, by input and output.
        """
        fit, spec, index = self._fit, self._fit.spec, self._paths()
        if matrices.radius(spec.ar(fit.params)) > fit.circle:
            raise SpecificationError(
                "There is no long-run gain: the model is unstable or integrating. Use "
                "input_response."
            )

        def gain(params: Array) -> Array:
            return np.linalg.solve(
                spec.ar(params).sum(axis=0), spec.numerator(params).sum(axis=0)
            ).T

        return with_bands(fit, gain, "gain", alpha, index)

    def impulse_responses(
        self,
        steps: int = 1,
        impulse: int | str = 0,
        *,
        orthogonalized: bool = False,
        cumulative: bool = False,
    ) -> pd.DataFrame:
        """
        The response of the outputs, in their own units, to one unit of one innovation.

        Parameters
        ----------
        steps : int
            The last lag.
        impulse : int or str
            The output whose innovation it is.
        orthogonalized : bool
            Use that column of the Cholesky factor of `sigma` instead.
        cumulative : bool
            Give the running sum.

        Returns
        -------
        DataFrame
            By lag 0..steps, with a column for each output.
        """
        fit, spec, names = self._fit, self._fit.spec, self._fit.dataset.outputs
        if isinstance(impulse, str):
            impulse = names.index(check_choice(impulse, "impulse", names))
        shocks = np.linalg.cholesky(fit.noise_covariance()) if orthogonalized else np.eye(spec.m)
        shock = shocks[:, check_count(impulse, "impulse", 0, spec.m - 1)]
        count = check_points(steps, "steps", spec.m) + 1
        fit.warn_of_feedback()
        pulses = spec.ma(fit.params) @ shock[:, np.newaxis]
        terms = matrices.impulse(spec.output_operator(fit.params), pulses, count)[:, :, 0]
        terms = terms.cumsum(axis=0) if cumulative else terms
        return pd.DataFrame(terms, pd.RangeIndex(count, name="lag"), names)

    def to_statespace(self) -> StateSpace:
        """
        The model in the innovations form, without its trend.

        Returns
        -------
        StateSpace
        """
        (a, b, c), delta = self.polynomials.values(), self._fit.spec.delta.coef
        return innovations_form(matrices.scale_by(a, delta), matrices.scale_by(b, delta), c)

    def summary(self, alpha: float = 0.05, *, residuals: str = "exact") -> Summary:
        """
        The estimates by equation, the portmanteau test, the equations and any warnings.

        Parameters
        ----------
        alpha : float
            The confidence intervals have the level 1 − alpha.
        residuals : {"exact", "ds", "kalman"}
            The kind of residuals for the test.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        return summarize(self, alpha, residuals)
