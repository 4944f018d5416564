"""What all results do beside inference: residuals, new data, and saving."""

from __future__ import annotations

import copy
import json
from contextlib import suppress
from typing import Any, TypeVar

from ..alerts import ARMAXWarning, warn
from ..data.dataset import Dataset
from ..data.future import appended
from ..data.newdata import other_sample
from ..exceptions import DataError, FormatError, SpecificationError, check_flag
from ..fitted import Fitted
from ..forecasting.comparison import Validation, has_times, on_same_trend
from ..forecasting.prediction import Forecasts
from ..io import files, state
from .inference import Inference
from .model import MODELS, SUBCLASSES, class_name

R = TypeVar("R", bound="BaseResults")


class BaseResults(Forecasts, Validation, Inference):
    """A model at given parameters. Everything is computed when it is first asked for."""

    def __init__(self, model: Any, fit: Fitted) -> None:
        # The base class would store what is computed on demand here.
        self.model, self._fit = model, fit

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

    @property
    def fittedvalues(self) -> Any:
        """Exact one-step predictions from the past, in the output's own units."""
        fit = self._fit
        return fit.wrap(fit.one_step[0][:, fit.hidden :], fit.index, "fittedvalues")

    @property
    def resid(self) -> Any:
        """The output less `fittedvalues`; NaN where the output is missing."""
        fit = self._fit
        fit.require_data()
        return fit.wrap(fit.errors, fit.index, "resid")

    def residuals(
        self, method: str = "exact", *, presample: bool = False, discard: int | str = 0
    ) -> Any:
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

    def _on(
        self: R, dataset: Dataset, refit: bool, fit_kwargs: Any, hidden: int = 0, spec: Any = None
    ) -> R:
        """Results for other data, and perhaps for a ``spec`` whose trend has another origin."""
        fit = self._fit
        model = self.model._with(spec or fit.spec, dataset)
        if check_flag(refit, "refit"):
            options = {**fit.settings, "method": fit.method or "exact", "cov_type": fit.cov_type}
            options["fixed"] = {fit.spec.names[j]: fit.params[j] for j in fit.fixed}
            return model.fit(**{**options, **(fit_kwargs or {})})
        if fit_kwargs:
            raise SpecificationError("fit_kwargs has no effect without a fit. Pass refit=True.")
        other = fit.on(dataset, hidden)
        other.spec = model._spec
        other.point  # noqa: B018 - data that are too short are refused now, not later
        return type(self)(model, other)

    def append(
        self: R, endog: Any, exog: Any = None, refit: bool = False, fit_kwargs: Any = None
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
        return self._on(appended(fit.dataset, endog, exog), refit, fit_kwargs, fit.hidden)

    def extend(self: R, endog: Any, exog: Any = None) -> R:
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
        hidden = len(fit.dataset) - fit.spec.first
        return self._on(appended(fit.dataset, endog, exog), False, None, hidden)

    def apply(
        self: R,
        endog: Any,
        exog: Any = None,
        refit: bool = False,
        fit_kwargs: Any = None,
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

        Returns
        -------
        results
        """
        fit = self._fit
        dataset, spec = other_sample(fit.dataset, endog, exog), fit.spec.replace(trend_offset=0)
        if keep_origin is None:
            _warn_of_restart(fit, dataset)
        elif check_flag(keep_origin, "keep_origin"):
            spec = on_same_trend(fit, dataset)
        return self._on(dataset, refit, fit_kwargs, spec=spec)

    def remove_data(self) -> None:
        """Drop the data, but for the last rows. Estimates, criteria and forecasts remain."""
        self._fit = self._fit.without_data()
        self.model = self.model._with(self._fit.spec, self._fit.dataset)

    def _describe(self) -> dict[str, Any]:
        kind = type(self.model)
        subclass = None if kind is MODELS[kind._saved_as] else class_name(kind)
        return state.describe(kind._saved_as, subclass, self._fit)

    def __getstate__(self) -> Any:
        kind, own = type(self.model), self.model._own_attributes()
        if kind is MODELS[kind._saved_as]:
            return self._describe()
        # pickle imports the user's class in another process, which its name alone would not.
        return self._describe(), None if "<locals>" in kind.__qualname__ else kind, own

    def __setstate__(self, saved: Any) -> None:
        saved, kind, own = (
            saved if isinstance(saved, tuple) and len(saved) == 3 else (saved, None, {})
        )
        saved = state.upgraded(saved)
        model, self._fit = state.rebuild(saved, MODELS)
        if not isinstance(self, model._results_class):
            raise FormatError(f"This was saved from {model._results_class.__name__}. Use that.")
        kind = kind or SUBCLASSES.get(saved["subclass"] or "")
        if saved["subclass"] and kind is None:
            warn(
                f"This result was saved from the class {saved['subclass']}, which is not defined "
                f"here, so its model is a plain {model.__name__}. Import that class first.",
                ARMAXWarning,
            )
        self.model = (kind or model)._assemble(self._fit.spec, self._fit.dataset)
        vars(self.model).update(own)

    def __copy__(self: R) -> R:
        return type(self)(self.model, self._fit)

    def __deepcopy__(self: R, memo: dict[int, Any]) -> R:
        return type(self)(copy.deepcopy(self.model, memo), self._fit)  # A fit never changes.

    def save(self, fname: Any, remove_data: bool = False) -> None:
        """
        Save as a pickle of plain data, atomically.

        Parameters
        ----------
        fname : path or file
            Where to write.
        remove_data : bool
            Save as after `remove_data`. This object keeps its data.
        """
        saved = copy.copy(self)
        if check_flag(remove_data, "remove_data"):
            saved.remove_data()
        files.write_pickle(fname, type(self), state.require_plain(saved._describe()))

    @classmethod
    def load(cls: type[R], fname: Any) -> R:
        """
        Read what `save` wrote. Pickles of anything else are refused.

        Parameters
        ----------
        fname : path or file
            What to read.

        Returns
        -------
        results
        """
        allowed = {model._results_class for model in MODELS.values()} | {cls}

        def find_class(module: str, name: str) -> Any:
            for kind in allowed:
                if (kind.__module__, kind.__name__) == (module, name):
                    return kind
            raise FormatError(f"This is no saved result, or is damaged: it has {module}.{name}.")

        results = files.read_pickle(fname, find_class)
        if not isinstance(results, cls) or not hasattr(results, "_fit"):
            raise FormatError(f"This holds a {type(results).__name__}, not a saved {cls.__name__}.")
        return results

    def to_json(self, path: Any = None) -> str:
        """
        Save as JSON.

        Parameters
        ----------
        path : path or file, optional
            Where to write it, atomically.

        Returns
        -------
        str
            The JSON text.
        """
        text = json.dumps(
            state.require_plain(self._describe()), allow_nan=False, separators=(",", ":")
        )
        if path is not None:
            files.write_atomically(path, text)
        return text

    @classmethod
    def from_json(cls: type[R], source: Any) -> R:
        """
        Read what `to_json` wrote. This runs no code.

        A stored formula is code, and is evaluated when new data are given.

        Parameters
        ----------
        source : str, path or file
            The JSON text, or where to read it.

        Returns
        -------
        results
        """
        results = cls.__new__(cls)
        results.__setstate__(files.read_json(source))
        return results


def _warn_of_restart(fit: Fitted, dataset: Dataset) -> None:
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
