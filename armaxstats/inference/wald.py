"""Estimates, their standard errors, and Wald tests."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import cached_property, lru_cache
from types import SimpleNamespace
from typing import Any, NoReturn

import numpy as np
import pandas as pd
import patsy
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.stats.contrast import ContrastResults, WaldTestResults

from ..core.linalg import Array
from ..exceptions import SpecificationError
from ..tools.aliases import Columns, Data, Hypothesis, Params
from ..tools.arguments import check_count, check_flag, check_fraction
from .information_criteria import InformationCriteria


@lru_cache(maxsize=64)
def _index_of(names: tuple[str, ...]) -> pd.Index:
    """pandas takes longer to make an index of text than the kernel takes to fit a short series."""
    return pd.Index(names)


class Inference(InformationCriteria, LikelihoodModelResults):
    """statsmodels' inference, with pandas objects and a covariance that is computed on demand."""

    scale = 1.0

    @property
    def use_t(self) -> bool:
        """Whether p-values, intervals and tests use t and F with `df_resid`. It can be set."""
        return self._fit.use_t

    @use_t.setter
    def use_t(self, value: bool) -> None:
        self._fit = copy.copy(self._fit)  # Copies of these results share the old one.
        self._fit.use_t = check_flag(value, "use_t")

    def _series(self, values: Array) -> pd.Series:
        return pd.Series(values, self._names, copy=True)

    @cached_property
    def _names(self) -> pd.Index:
        return _index_of(tuple(self._fit.spec.names)).copy()

    def _positions(self, keys: Any, name: str) -> Array:
        """The positions of parameters that are given by name, by position or by a mask."""
        order = pd.Series(range(len(self._names)), self._names)
        keys = np.atleast_1d(keys)
        try:
            return (order.iloc if keys.dtype.kind in "iub" else order.loc)[keys].to_numpy()
        except (KeyError, IndexError) as error:
            raise SpecificationError(
                f"{name} must be names or positions among {self.param_names}; got {keys.tolist()}."
            ) from error

    def _linear(self, r_matrix: Any) -> Any:
        """patsy's R and q from any form of R·params = q. pandas labels name the parameters."""
        names = self.param_names
        if isinstance(r_matrix, (pd.Series, pd.DataFrame)):
            labels, values = r_matrix.axes[-1], np.atleast_2d(r_matrix)
            r_matrix = np.zeros((len(values), len(names)))
            r_matrix[:, self._positions(labels, "The labels of r_matrix")] = values
        try:
            return patsy.DesignInfo(names).linear_constraint(r_matrix)
        except (patsy.PatsyError, ValueError) as error:
            raise SpecificationError(
                f"The hypothesis cannot be read: {error}\nThe parameters are {names}."
            ) from error

    def _covariance(self, cov_p: Any) -> Array:
        """The fit's covariance or else ``cov_p``, with zeros for fixed parameters."""
        if cov_p is None:
            return self._fit.covariance.matrix
        size = len(self._names)
        if np.shape(cov_p) != (size, size):
            raise SpecificationError(
                f"cov_p must have a row and a column for each of {self.param_names}; its shape "
                f"is {np.shape(cov_p)}."
            )
        if isinstance(cov_p, pd.DataFrame) and set(cov_p.index) == set(cov_p) == set(self._names):
            cov_p = cov_p.loc[self._names, self._names]
        return np.nan_to_num(np.asarray(cov_p, dtype=float))

    def _student(self, flag: bool | None = None, name: str = "use_t") -> bool:
        """Whether to use t and F: by a method's ``flag``, or else by the attribute `use_t`."""
        return check_flag(self.use_t if flag is None else flag, name)

    def initialize(self, model: object, params: Params, **kwargs: object) -> NoReturn:
        """
        Refused, since results never change. ``model.fix(params)`` makes new ones.

        Parameters
        ----------
        model, params, **kwargs
            statsmodels' arguments, which are not used.

        Raises
        ------
        SpecificationError
            Always.
        """
        raise SpecificationError(
            "initialize is not supported, since results never change. Use model.fix(params)."
        )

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
        return self.cov_params(scale=1.0)

    def cov_params(
        self,
        r_matrix: Hypothesis | None = None,
        column: Columns | None = None,
        scale: float | None = None,
        cov_p: Data | None = None,
        other: Hypothesis | None = None,
    ) -> Any:
        """
        The covariance of the parameters, with NaN for those held fixed.

        Parameters
        ----------
        r_matrix : array_like or str, optional
            Give the covariance of these linear combinations (rows) instead. In them, fixed
            parameters count as constants.
        column : label, position or list of them, optional
            Give it for these parameters only.
        scale : float, optional
            Multiply the covariance by this. It has no effect on ``cov_p``.
        cov_p : array_like, optional
            Another covariance of the parameters.
        other : array_like or str, optional
            Give the covariances between the rows of ``r_matrix`` and these combinations.

        Returns
        -------
        DataFrame
            A single ``column``, or a one-dimensional ``r_matrix``, gives a float.
        """
        if column is not None and r_matrix is not None:
            raise SpecificationError("cov_params takes column or r_matrix, but not both.")
        if other is not None and r_matrix is None:
            raise SpecificationError("cov_params takes other only together with r_matrix.")
        factor = 1.0 if cov_p is not None else self.scale if scale is None else scale
        matrix = self._covariance(cov_p) * factor
        if r_matrix is None:
            fixed = list(self._fit.fixed)
            matrix[fixed] = matrix[:, fixed] = np.nan
            frame = pd.DataFrame(matrix, self._names, self._names)
            if column is None:
                return frame
            chosen = self._positions(column, "column").reshape(-1 if np.ndim(column) else ())[()]
            return frame.iloc[chosen, chosen]
        sides: tuple[Any, Any] = r_matrix, r_matrix if other is None else other
        left, right = (self._linear(side).coefs for side in sides)
        labels = [side.index if isinstance(side, pd.DataFrame) else None for side in sides]
        frame = pd.DataFrame(left @ matrix @ right.T, *labels)
        single = frame.size == 1 and all(np.ndim(side) == 1 for side in sides)
        return frame.iloc[0, 0] if single else frame

    @property
    def bse(self) -> pd.Series:
        """The standard errors."""
        return self._series(self._fit.standard_errors * np.sqrt(self.scale))

    @property
    def tvalues(self) -> pd.Series:
        """The parameters over their standard errors."""
        return self.params / self.bse

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values of `tvalues`, from the normal distribution, or t if `use_t`."""
        return self._series(2 * self._fit.distribution.sf(np.abs(self.tvalues)))

    def conf_int(self, alpha: float = 0.05, cols: Columns | None = None) -> pd.DataFrame:
        """
        Confidence intervals for the parameters.

        Parameters
        ----------
        alpha : float
            The intervals have the level 1 − alpha.
        cols : list of labels or positions, optional
            Give them for these parameters only.

        Returns
        -------
        DataFrame
            The lower limits in column 0 and the upper ones in column 1.
        """
        width = self._fit.distribution.isf(check_fraction(alpha) / 2) * self.bse
        limits = pd.concat([self.params - width, self.params + width], axis=1)
        return limits if cols is None else limits.iloc[self._positions(cols, "cols")]

    def _constraint(self, r_matrix: Any, cov_p: Any) -> tuple[Any, Array, Array, Array]:
        """Plain statsmodels results, R and q of the hypothesis R·params = q, and its errors."""
        fit, constraint, matrix = self._fit, self._linear(r_matrix), self._covariance(cov_p)
        rows = constraint.coefs
        se = np.sqrt(np.einsum("ij,jk,ik->i", rows, matrix, rows))
        if not se.all():
            raise SpecificationError("The hypothesis is about fixed parameters only. Free them.")
        model = SimpleNamespace(data=SimpleNamespace(cov_names=fit.spec.names))
        plain = LikelihoodModelResults(model, fit.params, matrix)
        plain.df_resid = max(self.df_resid, 1)
        return plain, rows, constraint.constants.ravel(), se

    def t_test(
        self, r_matrix: Hypothesis, cov_p: Data | None = None, use_t: bool | None = None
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
        return plain.t_test((rows, values), use_t=self._student(use_t))

    def t_test_pairwise(
        self,
        term_name: str,
        method: str | Sequence[str] = "hs",
        alpha: float = 0.05,
        factor_labels: Sequence[str] | None = None,
    ) -> NoReturn:
        """
        Refused, since with lags a level of a category has no single effect. Use `t_test`.

        Parameters
        ----------
        term_name, method, alpha, factor_labels
            statsmodels' arguments, which are not used.

        Raises
        ------
        SpecificationError
            Always.
        """
        raise SpecificationError(
            f"t_test_pairwise is not supported, since with lags a level of {term_name!r} has no "
            "single effect. Give t_test the differences to test, and correct its p-values with "
            "statsmodels.stats.multitest.multipletests."
        )

    def wald_test(
        self,
        r_matrix: Hypothesis,
        cov_p: Data | None = None,
        invcov: Data | None = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool | None = True,
    ) -> ContrastResults:
        """
        Test linear hypotheses jointly.

        Parameters
        ----------
        r_matrix, cov_p
            As in `t_test`.
        invcov : array_like, optional
            The inverse of the covariance of R·params, to use instead.
        use_f : bool, optional
            Use the F distribution with `df_resid` rather than χ².
        df_constraints : int, optional
            The degrees of freedom of the hypothesis; by default its rank.
        scalar : bool
            Give the statistic as a number rather than an array.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
        """
        plain, rows, values, se = self._constraint(r_matrix, cov_p)
        # At unit variance the rank that statsmodels finds does not depend on the data's units.
        scaled = rows / se[:, np.newaxis], values / se
        if invcov is not None:
            invcov = np.asarray(invcov)
            if invcov.shape != (len(se), len(se)):
                raise SpecificationError(
                    f"invcov must have a row and a column for each of the {len(se)} hypotheses; "
                    f"its shape is {invcov.shape}."
                )
            invcov = invcov * np.outer(se, se)
        if df_constraints is not None:
            check_count(df_constraints, "df_constraints", 1)
        scalar = scalar is None or check_flag(scalar, "scalar")
        use_f = self._student(use_f, "use_f")
        return plain.wald_test(scaled, None, invcov, use_f, df_constraints, scalar)

    def f_test(
        self, r_matrix: Hypothesis, cov_p: Data | None = None, invcov: Data | None = None
    ) -> ContrastResults:
        """
        `wald_test` with the F distribution.

        Parameters
        ----------
        r_matrix, cov_p
            As in `t_test`.
        invcov : array_like, optional
            The inverse of the covariance of R·params, to use instead.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
        """
        return self.wald_test(r_matrix, cov_p, invcov, use_f=True)

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Sequence[tuple[str, Hypothesis]] | None = None,
        combine_terms: Sequence[str] | None = None,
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
        skip_single, use_f = check_flag(skip_single, "skip_single"), self._student()
        terms = {name: np.intersect1d(own, fit.free) for name, own in fit.spec.terms().items()}
        rows: list[tuple[str, Hypothesis]] = [
            (name, unit[own]) for name, own in terms.items() if len(own) > skip_single
        ]
        for text in combine_terms or ():
            chosen = [j for name, own in terms.items() if text in name for j in own]
            if not chosen:
                raise SpecificationError(f"No term contains {text!r}; the terms are {list(terms)}.")
            rows.append((text, unit[chosen]))
        rows += extra_constraints or []
        tests = [self.wald_test(matrix, scalar=scalar) for _, matrix in rows]
        counts = [int(test.df_num if use_f else test.df_denom) for test in tests]
        table = pd.DataFrame(
            [(test.statistic, float(test.pvalue), df) for test, df in zip(tests, counts)],
            index=[name for name, _ in rows],
            columns=["statistic", "pvalue", "df_constraint"],
        )
        if use_f:
            table["df_denom"] = self.df_resid
        return WaldTestResults(None, "F" if use_f else "chi2", None, table=table)
