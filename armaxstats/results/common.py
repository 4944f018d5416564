"""The results base for one output and for several: residuals, new data and the summary."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Literal, TypeVar

import numpy as np

from ..core.linalg import Array
from ..core.specification import BaseSpecification
from ..data.dataset import Dataset
from ..data.future import appended
from ..data.history import with_history
from ..data.newdata import other_sample
from ..diagnostics.whiteness import WhitenessTest
from ..exceptions import ARMAXWarning, DataError, SpecificationError, warn
from ..forecasting.comparison import Validation, has_times, on_same_trend, warn_of_lost_clock
from ..forecasting.prediction import Forecasts
from ..forecasting.responses import Responses
from ..inference.wald import Inference
from ..reporting.summary import Summary, summarize
from ..state.base_fit import BaseFit
from ..tools.aliases import Data, Labelled, Residuals
from ..tools.arguments import check_flag
from .saving import Saving

R = TypeVar("R", bound="BaseResults")


class BaseResults(WhitenessTest, Responses, Forecasts, Validation, Saving, Inference):
    """A model at given parameters. Everything is computed when it is first asked for."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.model!r}: nobs={self.nobs}, llf={self.llf:.3f}>"

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    @property
    def method(self) -> str | None:
        """The criterion that was minimised; None for results from ``fix``."""
        return self._fit.method

    @property
    def mle_retvals(self) -> dict[str, Any]:
        """
        The record of the optimiser; empty for results from ``fix``.

        It has ``converged``, ``iterations``, ``message``, the criterion's ``history``, the
        number of ``starts`` and the distinct ``optima`` that were met, best first. Criteria are
        on the scale of a log-likelihood.
        """
        return copy.deepcopy(self._fit.retvals)

    @property
    def mle_settings(self) -> dict[str, Any]:
        """The options of the fit."""
        return {"optimizer": None, **copy.deepcopy(self._fit.settings)}

    def _roots(self, which: Literal["ar", "ma"]) -> Array:
        zeros = self._fit.roots(which)
        return np.real_if_close(1 / zeros[zeros != 0])

    @property
    def arroots(self) -> Array:
        """The roots in L of A·D, or of det A. Outside the unit circle is stable."""
        return self._roots("ar")

    @property
    def maroots(self) -> Array:
        """The roots in L of C, or of det C. Outside the unit circle is invertible."""
        return self._roots("ma")

    @property
    def fittedvalues(self) -> Labelled:
        """Exact one-step predictions from the past, in the output's own units."""
        fit = self._fit
        return fit.wrap(fit.in_units(*fit.one_step)[:, fit.burn :], fit.index, "fittedvalues")

    @property
    def resid(self) -> Labelled:
        """The output less `fittedvalues`; NaN where the output is missing."""
        fit = self._fit
        fit.require_data()
        return fit.wrap(fit.errors, fit.index, "resid")

    def residuals(
        self, method: Residuals = "exact", *, presample: bool = False, discard: int | str = 0
    ) -> Labelled:
        """
        Estimates of the noise e (Knudsen 1997), in time and memory linear in the sample.

        Parameters
        ----------
        method : {"exact", "bc", "ds", "kalman"}
            "exact" is E[e | all the data], for any C. "bc" backforecasts the start, and "ds"
            starts from zero; neither takes gaps, and with a ``noise_ar`` both start later.
            "kalman" gives the one-step errors, scaled to the variance of e.
        presample : bool
            Add the values before the first row, and count rows from 0 at the first.
        discard : int or "auto"
            Drop this many leading values, or those of the direct start's transient.

        Returns
        -------
        Series
            A DataFrame if the model has several outputs.
        """
        return self._fit.residuals(method, presample, discard)

    def _with_data(
        self: R,
        dataset: Dataset,
        refit: bool,
        fit_kwargs: Mapping[str, Any] | None,
        burn: int = 0,
        spec: BaseSpecification | None = None,
    ) -> R:
        """Results for other data, and perhaps for a ``spec`` whose trend has another origin."""
        fit = self._fit
        spec, dataset = with_history(spec or fit.spec, dataset)
        model = self.model._with(spec, dataset)
        if check_flag(refit, "refit"):
            model._choose_transform()
            options = {**fit.settings, "method": fit.method or "exact", "cov_type": fit.cov_type}
            options["fixed"] = {fit.spec.names[j]: value for j, value in fit.held.items()}
            # A subclass's fit need not take the options that were not used.
            if fit.cov_kwds and "cov_type" not in (fit_kwargs or {}):
                options["cov_kwds"] = fit.cov_kwds
            if fit.ties:
                options["constraints"] = fit.ties.equations()
            refitted = model.fit(**{**options, **(fit_kwargs or {})})
            if "use_t" not in (fit_kwargs or {}):
                refitted.use_t = fit.use_t
            return refitted
        if fit_kwargs:
            raise SpecificationError("fit_kwargs has no effect without a fit. Pass refit=True.")
        other = fit.with_data(dataset, burn)
        other.spec = model._spec
        other.point  # noqa: B018 - data that are too short are refused now, not later
        return type(self)(model, other)

    def append(
        self: R,
        endog: Data,
        exog: Data | None = None,
        refit: bool = False,
        fit_kwargs: Mapping[str, Any] | None = None,
    ) -> R:
        """
        Results for the sample followed by new rows.

        Parameters
        ----------
        endog, exog : array_like
            The new rows. With a formula, ``endog`` may be one frame that has all the columns.
        refit : bool
            Estimate again, with the options of this fit. Otherwise the parameters and their
            covariance stay.
        fit_kwargs : dict, optional
            Other options for that fit.

        Returns
        -------
        results
        """
        fit = self._fit
        fit.require_data()
        return self._with_data(appended(fit.dataset, endog, exog), refit, fit_kwargs, fit.burn)

    def extend(self: R, endog: Data, exog: Data | None = None) -> R:
        """
        Results for new rows alone, given everything before them. They forecast as `append`'s do.

        Parameters
        ----------
        endog, exog : array_like
            As in `append`.

        Returns
        -------
        results
        """
        fit = self._fit
        fit.require_data()
        burn = len(fit.dataset) - fit.spec.first
        return self._with_data(appended(fit.dataset, endog, exog), False, None, burn)

    def apply(
        self: R,
        endog: Data,
        exog: Data | None = None,
        refit: bool = False,
        fit_kwargs: Mapping[str, Any] | None = None,
        *,
        keep_origin: bool | None = None,
    ) -> R:
        """
        Results of the same specification on another sample.

        Parameters
        ----------
        endog, exog, refit, fit_kwargs
            As in `append`.
        keep_origin : bool, optional
            For a model with a time trend: True counts time from this sample's first row, so the
            new rows need labels on its time axis. False counts from their own first row. So
            does the default, with a warning if their labels put them elsewhere on that axis.
            A model with ``deterministic`` or ``events`` keeps its origin by default.

        Returns
        -------
        results
        """
        fit = self._fit
        dataset, spec = other_sample(fit.dataset, endog, exog), fit.spec.replace(trend_offset=0)
        if fit.spec.keywords.get("known") and keep_origin is None:
            keep_origin = has_times(fit.dataset.timeline, dataset.timeline)
            warn_of_lost_clock(fit, keep_origin)
        if keep_origin is None:
            _warn_of_restart(fit, dataset)
        elif check_flag(keep_origin, "keep_origin"):
            spec = on_same_trend(fit, dataset)
        return self._with_data(dataset, refit, fit_kwargs, spec=spec.replace(history=[]))

    def summary(self, alpha: float = 0.05, *, residuals: Residuals = "exact") -> Summary:
        """
        The estimates, the main tests, the fitted equations and any warnings.

        Parameters
        ----------
        alpha : float
            The confidence intervals have the level 1 − alpha.
        residuals : {"exact", "bc", "ds", "kalman"}
            The kind of residuals for the tests.

        Returns
        -------
        Summary
        """
        return summarize(self, alpha, residuals)


def _warn_of_restart(fit: BaseFit, dataset: Dataset) -> None:
    """Warn if a time trend starts anew on rows whose labels put them elsewhere on it."""
    if fit.spec.n_trend < 2 or not has_times(fit.dataset.timeline, dataset.timeline):
        return
    with suppress(DataError):  # Labels off the sample's grid are elsewhere too.
        if not on_same_trend(fit, dataset).trend_offset:
            return
    warn(
        "The time trend starts anew at the first of these rows, although their labels put them "
        "elsewhere in time. Pass keep_origin=True to continue it, or False to restart it.",
        ARMAXWarning,
    )
