"""Predictions with their distribution."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import stats

from ..core.boxcox import BoxCox
from ..core.linalg import Array
from ..io.saved_format import PlainPickle
from ..state.base_fit import BaseFit
from ..tools.aliases import Labelled
from ..tools.arguments import check_choice, check_count, check_fraction


class PredictionResults(PlainPickle):
    """
    Predicted means with their variances.

    Attributes
    ----------
    predicted_mean, var_pred_mean : Series
        DataFrames, with a column for each output, if the model has several. With ``boxcox`` both
        are in y's units, and ``predicted_mean`` is the median unless ``biasadj`` was asked for.
    """

    #: What the intervals come from, if they are not Gaussian: draws (outcomes, rows); or a centre
    #: and a scale for each row, the power of the transform that has them, and the df of t.
    _draws: Array | None = None
    _latent: tuple[Array, Array, float | None, float | None] | None = None

    def __init__(self, predicted_mean: Labelled, var_pred_mean: Labelled, names: list[str]) -> None:
        self.predicted_mean, self.var_pred_mean, self._names = predicted_mean, var_pred_mean, names

    @property
    def se_mean(self) -> Labelled:
        """The standard errors of the predictions."""
        se = np.sqrt(self.var_pred_mean)
        return se.rename("mean_se") if se.ndim == 1 else se

    @property
    def row_labels(self) -> pd.Index:
        """The labels of the predicted rows."""
        return self.predicted_mean.index

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """
        The prediction intervals.

        Parameters
        ----------
        alpha : float
            The chance that an outcome falls outside its interval.

        Returns
        -------
        DataFrame
            The columns ``lower y`` and ``upper y``, for each output y.
        """
        tail = check_fraction(alpha) / 2
        if self._draws is not None:
            limits = np.quantile(self._draws, [tail, 1 - tail], axis=0, method="nearest").T
        else:
            plain = self.predicted_mean.to_numpy(), self.se_mean.to_numpy(), None, None
            centre, scale, power, df = self._latent or plain
            width = scale * (stats.norm.isf(tail) if df is None else stats.t.isf(tail, df))
            limits = BoxCox(power).inverse(np.column_stack([centre - width, centre + width]))
        columns = [f"{side} {name}" for side in ("lower", "upper") for name in self._names]
        return pd.DataFrame(limits, self.row_labels, columns)

    def summary_frame(self, endog: int | str = 0, alpha: float = 0.05) -> pd.DataFrame:
        """
        One output's predictions in a table.

        Parameters
        ----------
        endog : int or str
            The output, by position or name.
        alpha : float
            The chance that an outcome falls outside its interval.

        Returns
        -------
        DataFrame
            ``mean``, ``mean_se``, ``mean_ci_lower`` and ``mean_ci_upper``.
        """
        count = len(self._names)
        if isinstance(endog, str):
            endog = self._names.index(check_choice(endog, "endog", self._names))
        number = check_count(endog, "endog (give alpha by keyword)", 0, count - 1)
        values = np.column_stack([self.predicted_mean, self.se_mean, self.conf_int(alpha)])
        columns = pd.Index(["mean", "mean_se", "mean_ci_lower", "mean_ci_upper"])
        return pd.DataFrame(
            values[:, number::count], self.row_labels, columns.rename(self._names[number])
        )

    def __repr__(self) -> str:
        return repr(self.summary_frame() if len(self._names) == 1 else self.conf_int())

    def _repr_html_(self) -> str:
        return (self.summary_frame() if len(self._names) == 1 else self.conf_int())._repr_html_()


def gaussian_prediction(
    fit: BaseFit, mean: Array, variance: Array, index: pd.Index, biasadj: bool | None = None
) -> PredictionResults:
    """In the output's units, from the means and variances (outputs, rows) on the model's scale."""
    transform = fit.spec.transform
    found = PredictionResults(
        fit.wrap(fit.in_units(mean, variance, biasadj), index, "predicted_mean"),
        fit.wrap(transform.moments(mean, variance)[1], index, "var_pred_mean"),
        fit.dataset.outputs,
    )
    if transform.power is not None:
        found._latent = mean[0], np.sqrt(variance[0]), transform.power, None
    return found


def drawn_prediction(
    fit: BaseFit, point: Array, draws: Array, index: pd.Index
) -> PredictionResults:
    """Of one output, from draws (outcomes, rows) in its units."""
    with np.errstate(over="ignore", invalid="ignore"):
        variance = np.nan_to_num(draws.var(axis=0), nan=np.inf, posinf=np.inf)
    found = PredictionResults(
        fit.wrap(point[np.newaxis], index, "predicted_mean"),
        fit.wrap(variance[np.newaxis], index, "var_pred_mean"),
        fit.dataset.outputs,
    )
    found._draws = draws
    return found
