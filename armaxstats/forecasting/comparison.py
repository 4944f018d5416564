"""A model's output beside the measured one."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..data.labels import is_row_count, kind_of
from ..data.newdata import other_sample
from ..exceptions import DataError, check_count
from ..extras import literal, make_axes, time_axis
from ..fitted import Fitted


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """
    How well a model reproduces an output.

    Attributes
    ----------
    observed, predicted : Series
        The measured output and the model's. DataFrames if there are several outputs.
    horizon : int or None
        How many rows ahead each value was predicted; None for a pure simulation.
    fit_percent : float
        100 (1 − ‖y − ŷ‖ / ‖y − ȳ‖). A Series if there are several outputs.
    rmse : float
        The root mean squared error. A Series if there are several outputs.
    """

    observed: Any
    predicted: Any
    horizon: int | None
    fit_percent: Any
    rmse: Any

    def _kind(self) -> str:
        return "simulation" if self.horizon is None else f"{self.horizon}-step prediction"

    def __repr__(self) -> str:
        fits = ", ".join(f"{value:.1f}%" for value in np.ravel(self.fit_percent))
        errors = ", ".join(f"{value:.4g}" for value in np.ravel(self.rmse))
        return f"Comparison({self._kind()}, horizon={self.horizon}, fit={fits}, rmse={errors})"

    def plot(self, ax: Any = None, fig: Any = None) -> Any:
        """
        Plot the measured output and the model's.

        Parameters
        ----------
        ax, fig : optional
            The matplotlib axes, one for each output, or the figure to draw on.

        Returns
        -------
        Figure
        """
        observed, predicted = pd.DataFrame(self.observed), pd.DataFrame(self.predicted)
        fig, axes = make_axes(observed.shape[1], 1, fig, ax)
        for number, (panel, fit) in enumerate(zip(axes, np.ravel(self.fit_percent))):
            time = time_axis(panel, observed.index)
            panel.plot(time, observed.iloc[:, number], color="0.45", lw=1, label="measured")
            panel.plot(time, predicted.iloc[:, number], lw=1.2, label="model")
            panel.set_title(f"{literal(observed.columns[number])}: {self._kind()}, fit {fit:.1f}%")
            panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        return fig


def _on_other_data(fit: Fitted, endog: Any, exog: Any) -> Fitted:
    """The model on another sample, whose labels say where it lies on the time trend."""
    dataset, params = other_sample(fit.dataset, endog, exog), fit.params.copy()
    own, index = fit.dataset.timeline, dataset.timeline.index
    if fit.spec.n_trend == 2 and not is_row_count(index) and own.step is not None:
        if kind_of(index) != kind_of(own.index) or index[0] < own.index[0]:
            raise DataError(
                "The model has a time trend, so the new rows must lie on the sample's time axis, "
                "not before its start. Use apply(...).compare() to restart the trend."
            )
        key = index[0]
        start = (key - own.index[0]) // own.step + own.dropped if index.dtype.kind in "iu" else None
        start = own.position(key, "The first label") if start is None else start
        params[fit.spec.constants] += start * params[fit.spec.constants + 1]
    return replace(fit, spec=fit.spec.for_validation(), dataset=dataset, params=params, hidden=0)


class Validation:
    """Judging a model by its output."""

    _fit: Any

    def compare(
        self, endog: Any = None, exog: Any = None, horizon: int | None = None
    ) -> Comparison:
        """
        Compare the model's output with a measured one.

        Parameters
        ----------
        endog, exog : array_like, optional
            Validation data. The default is the estimation data.
        horizon : int, optional
            Predict each row from the outputs up to this many rows before it. The default is a
            pure simulation: from the inputs alone, with the start-up state that fits best.

        Returns
        -------
        Comparison
        """
        fit = self._fit
        if endog is not None:
            fit = _on_other_data(fit, endog, exog)
        elif exog is not None:
            raise DataError("exog was given without endog. Pass both, or neither.")
        index = fit.index
        if horizon is None:
            predicted = fit.free_run()[:, fit.hidden :]
        else:
            horizon = check_count(horizon, "horizon", 1, len(index) + fit.hidden - 1)
            predicted = fit.predictions(horizon)[0][:, max(fit.hidden, horizon - 1) :]
        rows = predicted.shape[1]
        observed, index, names = fit.dataset.y[:, -rows:], index[-rows:], fit.dataset.outputs
        scored = np.isfinite(observed - predicted).all(axis=0)
        spread = observed[:, scored].std(axis=1) if scored.any() else np.zeros(1)
        if not spread.all():
            raise DataError("The output does not vary on the compared rows. Pass more data.")
        rmse = np.sqrt(((observed - predicted)[:, scored] ** 2).mean(axis=1))
        measured = fit.wrap(observed, index, names[0])
        scores = [
            float(values[0]) if measured.ndim == 1 else pd.Series(values, names)
            for values in (100 * (1 - rmse / spread), rmse)
        ]
        return Comparison(measured, fit.wrap(predicted, index, "predicted"), horizon, *scores)
