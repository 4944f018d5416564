"""Estimates, their standard errors and tests, and information criteria."""

from __future__ import annotations

from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
import patsy
from scipy import stats
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.stats.contrast import ContrastResults, WaldTestResults

from ..core.linalg import Array
from ..exceptions import SpecificationError, check_fraction


def criteria(llf: float, nobs: int, size: int) -> dict[str, float]:
    """The information criteria for ``size`` estimated values."""
    spare, aic = nobs - size - 1, -2 * llf + 2 * size
    return {
        "aic": aic,
        "aicc": aic + 2 * size * (size + 1) / spare if spare > 0 else np.inf,
        "bic": -2 * llf + size * float(np.log(nobs)),
        "hqic": -2 * llf + 2 * size * float(np.log(np.log(max(nobs, 3)))),
    }


class Inference(LikelihoodModelResults):
    """statsmodels' inference, with pandas objects and a covariance that is computed on demand."""

    _fit: Any
    use_t = False
    scale = 1.0

    def _series(self, values: Array) -> pd.Series:
        return pd.Series(values, self._names, copy=True)

    @cached_property
    def _names(self) -> pd.Index:
        return pd.Index(self._fit.spec.names)

    @property
    def params(self) -> pd.Series:
        """The parameters."""
        return self._series(self._fit.params)

    @property
    def param_names(self) -> list[str]:
        """The names of the parameters."""
        return list(self._fit.spec.names)

    @property
    def fixed_params(self) -> list[str]:
        """The names of the parameters that were held fixed."""
        return [self._fit.spec.names[position] for position in self._fit.fixed]

    @property
    def cov_type(self) -> str:
        """The type of covariance that was asked for."""
        return self._fit.cov_type

    @property
    def normalized_cov_params(self) -> pd.DataFrame:
        """The covariance of the parameters, with NaN for those held fixed."""
        matrix, fixed = self._fit.covariance.matrix.copy(), list(self._fit.fixed)
        matrix[fixed] = matrix[:, fixed] = np.nan
        return pd.DataFrame(matrix, self._names, self._names)

    def cov_params(self, r_matrix: Any = None, column: Any = None) -> Any:
        """
        The covariance of the parameters, with NaN for those held fixed.

        Parameters
        ----------
        r_matrix : array_like, optional
            Give the covariance of these linear combinations instead.
        column : label, position or list of them, optional
            Give it for these parameters only.

        Returns
        -------
        DataFrame
        """
        if r_matrix is not None:
            rows = np.asarray(r_matrix, dtype=float)
            return rows @ self._fit.covariance.matrix @ rows.T
        frame = self.normalized_cov_params
        if column is None:
            return frame
        return (frame.iloc if np.asarray(column).dtype.kind in "iu" else frame.loc)[column, column]

    @property
    def bse(self) -> pd.Series:
        """The standard errors."""
        return self._series(np.sqrt(np.diag(self.normalized_cov_params)))

    @property
    def tvalues(self) -> pd.Series:
        """The parameters over their standard errors."""
        return self.params / self.bse

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values of `tvalues`, from the normal distribution."""
        return self._series(2 * stats.norm.sf(np.abs(self.tvalues)))

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """
        Confidence intervals for the parameters.

        Parameters
        ----------
        alpha : float
            The intervals have the level 1 − alpha.

        Returns
        -------
        DataFrame
            The lower limits in column 0 and the upper ones in column 1.
        """
        width = stats.norm.isf(check_fraction(alpha) / 2) * self.bse
        return pd.concat([self.params - width, self.params + width], axis=1)

    def _constraint(self, r_matrix: Any, cov_p: Any) -> tuple[Any, Array, Array, Array]:
        """Plain statsmodels results, R and q of the hypothesis R·params = q, and its errors."""
        fit = self._fit
        try:
            constraint = patsy.DesignInfo(fit.spec.names).linear_constraint(r_matrix)
        except (patsy.PatsyError, ValueError) as error:
            raise SpecificationError(
                f"The hypothesis cannot be read: {error}\nThe parameters are {fit.spec.names}."
            ) from error
        matrix = fit.covariance.matrix if cov_p is None else np.nan_to_num(np.asarray(cov_p))
        rows = constraint.coefs
        se = np.sqrt(np.einsum("ij,jk,ik->i", rows, matrix, rows))
        if not se.all():
            raise SpecificationError("The hypothesis is about fixed parameters only. Free them.")
        model = SimpleNamespace(data=SimpleNamespace(cov_names=fit.spec.names))
        plain = LikelihoodModelResults(model, fit.params, matrix)
        plain.df_resid = max(self.df_resid, 1)
        return plain, rows, constraint.constants.ravel(), se

    def t_test(
        self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None
    ) -> ContrastResults:
        """
        Test linear hypotheses one at a time.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            Such as ``"x.L0 + x.L1 = 1, ar.L2 = 0"``; or R; or (R, q) for R·params = q.
        cov_p : array_like, optional
            Another covariance of the parameters.
        use_t : bool, optional
            Use Student's t with `df_resid` rather than the normal distribution.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
        """
        plain, rows, values, _ = self._constraint(r_matrix, cov_p)
        return plain.t_test((rows, values), use_t=bool(use_t))

    def wald_test(
        self, r_matrix: Any, cov_p: Any = None, *, use_f: bool | None = None, scalar: bool = True
    ) -> ContrastResults:
        """
        Test linear hypotheses jointly.

        Parameters
        ----------
        r_matrix, cov_p
            As in `t_test`.
        use_f : bool, optional
            Use the F distribution with `df_resid` rather than χ².
        scalar : bool
            Give the statistic as a number rather than an array.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
        """
        plain, rows, values, se = self._constraint(r_matrix, cov_p)
        # At unit variance the rank that statsmodels finds does not depend on the data's units.
        scaled = rows / se[:, np.newaxis], values / se
        return plain.wald_test(scaled, use_f=bool(use_f), scalar=scalar)

    def f_test(self, r_matrix: Any, cov_p: Any = None) -> ContrastResults:
        """
        `wald_test` with the F distribution.

        Parameters
        ----------
        r_matrix, cov_p
            As in `t_test`.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
        """
        return self.wald_test(r_matrix, cov_p, use_f=True)

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Any = None,
        combine_terms: Any = None,
        scalar: bool = True,
    ) -> WaldTestResults:
        """
        Test that each term of the equation is zero: one row for each input and polynomial.

        An input's row tests its numerator, since a denominator means nothing without one.

        Parameters
        ----------
        skip_single : bool
            Leave out terms with one parameter.
        extra_constraints : list of (str, hypothesis), optional
            More rows, each with its name.
        combine_terms : list of str, optional
            More rows, each for all terms whose name contains that text.
        scalar : bool
            As in `wald_test`.

        Returns
        -------
        statsmodels.stats.contrast.WaldTestResults
        """
        fit, unit = self._fit, np.eye(len(self._fit.params))
        terms = {name: np.intersect1d(own, fit.free) for name, own in fit.spec.terms().items()}
        rows = [(name, unit[own]) for name, own in terms.items() if len(own) > skip_single]
        for text in combine_terms or ():
            chosen = [j for name, own in terms.items() if text in name for j in own]
            if not chosen:
                raise SpecificationError(f"No term contains {text!r}; the terms are {list(terms)}.")
            rows.append((text, unit[chosen]))
        rows += extra_constraints or []
        tests = [self.wald_test(matrix, scalar=scalar) for _, matrix in rows]
        table = pd.DataFrame(
            [(test.statistic, float(test.pvalue), int(test.df_denom)) for test in tests],
            index=[name for name, _ in rows],
            columns=["statistic", "pvalue", "df_constraint"],
        )
        return WaldTestResults(None, "chi2", None, table=table)

    @property
    def llf(self) -> float:
        """The exact log-likelihood at `params`, whatever the method."""
        return self._fit.llf

    @property
    def llf_obs(self) -> pd.Series:
        """Each row's term of `llf`; zero where the output is missing."""
        fit = self._fit
        return pd.Series(fit.innovations[1][fit.hidden :], fit.index, name="llf", copy=True)

    @property
    def nobs(self) -> int:
        """The number of observed outputs after the rows that are set aside."""
        return self._fit.nobs

    @property
    def df_model(self) -> int:
        """The number of free parameters, with the variance and the fitted start-up."""
        return len(self._fit.free) + self._fit.n_startup

    @property
    def df_resid(self) -> int:
        """The number of observed values less `df_model`."""
        return self.nobs * len(self._fit.dataset.outputs) - self.df_model

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return criteria(self.llf, self.nobs, self.df_model)["aic"]

    @property
    def aicc(self) -> float:
        """`aic` with the correction for short samples."""
        return criteria(self.llf, self.df_resid + self.df_model, self.df_model)["aicc"]

    @property
    def bic(self) -> float:
        """Schwarz's information criterion."""
        return criteria(self.llf, self.nobs, self.df_model)["bic"]

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's information criterion."""
        return criteria(self.llf, self.nobs, self.df_model)["hqic"]

    @property
    def fpe(self) -> float:
        """Akaike's final prediction error: det Σ·((n + d)/(n − d))^m, for d values an output."""
        fit = self._fit
        sigma = fit.noise_covariance()
        count = (int((fit.free < fit.spec.n_coefficients).sum()) + fit.n_startup) / len(sigma)
        if count >= self.nobs:
            return np.inf
        return float(np.linalg.det(sigma * (self.nobs + count) / (self.nobs - count)))

    @property
    def mse(self) -> float:
        """The mean of the squared `resid`."""
        return self._fit.mse
