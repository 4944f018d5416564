"""The models with one output."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar, TypeVar

import numpy as np

from .alerts import ARMAXWarning, IdentificationWarning, warn
from .core import lags
from .core.likelihood import METHODS
from .core.linalg import Array
from .core.sample import Sample
from .core.spec import Specification
from .data.dataset import Dataset, read_dataset, refuse_constant, single_output
from .data.differences import read_differences
from .estimation.covariance import COV_TYPES
from .estimation.fit import estimate
from .estimation.objective import Objective
from .estimation.rank import refuse_still, still_output
from .estimation.start import first_point
from .exceptions import SpecificationError, check_choice
from .face.model import BaseModel, refuse_keywords
from .face.optimizers import search_options
from .results import ARMAXResults
from .scalar import ScalarFit, make_sample

__all__ = ["PolynomialModel"]

P = TypeVar("P", bound="PolynomialModel")


class PolynomialModel(BaseModel):
    """
    The general model A(L) Δy = trend + Σ B(L)/F(L) Δx + C(L)/D(L) e, with white e.

    For each polynomial an int is an order and a sequence lists just the lags wanted. For
    ``ar``, ``noise_ar`` and ``ma`` a nested sequence is a product: ``ma=[[1], [12]]``.

    Parameters
    ----------
    endog : array_like
        The output y. It may have missing values.
    exog : array_like, optional
        The inputs x. pandas objects are aligned with ``endog`` by label.
    ar : int or sequence
        The lags of A = 1 − φ₁L − ….
    exog_lags : int, sequence or dict
        The lags of B = b₀ + b₁L + …. An int k means 0..k. A dict goes by input name.
    denominator : int, sequence or dict
        The lags of F = 1 − δ₁L − …. A dict goes by input name.
    noise_ar : int or sequence
        The lags of D = 1 − φ₁L − ….
    ma : int or sequence
        The lags of C = 1 + θ₁L + ….
    diff : int or sequence
        An int d means (1 − L)^d; a sequence, one difference for each lag.
    trend : {"n", "c", "ct"}, optional
        The default is "c", or "n" with differencing. ``const`` is the equation's intercept.
    hold_back : int, optional
        Set aside at least this many differenced rows, to compare models on the same rows.
    input_start : {"estimate", "steady", "zero"} or dict
        The state of each 1/F at the start: fitted, settled at the (differenced) input's first
        value, or at rest.

    Examples
    --------
    >>> from armaxstats import PolynomialModel, signals
    >>> u = signals.prbs(50, rng=0).rename("u")
    >>> PolynomialModel(u.cumsum(), u, exog_lags=[1], denominator=1, ma=[[1], [4]]).param_names
    ['const', 'u.L1', 'u.den.L1', 'ma.L1', 'ma.S.L4', 'sigma2']
    """

    _fit_class, _results_class = ScalarFit, ARMAXResults
    _orders: ClassVar[tuple[str, ...]] = ("na", "nb", "nc", "nd", "nf", "nk")

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        ar: Any = 0,
        exog_lags: Any = 0,
        denominator: Any = 0,
        noise_ar: Any = 0,
        ma: Any = 0,
        diff: Any = 0,
        trend: str | None = None,
        hold_back: int | None = None,
        input_start: Any = "estimate",
        **unknown: Any,
    ) -> None:
        self._build(locals())

    def _build(self, arguments: dict[str, Any]) -> None:
        """Set the model up from the arguments of a constructor."""
        skipped = ("self", "endog", "exog", "unknown")
        refuse_keywords(type(self), arguments["unknown"])
        dataset = single_output(read_dataset(arguments["endog"], arguments["exog"]))
        keywords = {key: value for key, value in arguments.items() if key not in skipped}
        keywords["diff"] = read_differences(keywords["diff"])
        self._attach(self._specify(dataset, keywords), dataset)
        self._sample()
        asked = keywords["exog_lags"]
        if (
            not dataset.inputs
            and not isinstance(asked, Mapping)
            and any(lags.parse_lags(asked, "exog_lags", 0))
        ):
            warn("exog_lags has no effect, as there is no input. Pass exog.", ARMAXWarning)

    @staticmethod
    def _specify(dataset: Dataset, keywords: dict[str, Any]) -> Specification:
        return Specification(dataset.inputs, **keywords)

    def _sample(self) -> Sample:
        """The sample, if it is one that the model can be estimated on."""
        self._dataset.require_rows()
        sample = make_sample(self._spec, self._dataset, self._spec.size - 1)
        refuse_constant(self._dataset)
        return sample

    @classmethod
    def from_orders(cls: type[P], endog: Any, exog: Any, orders: Any, **spec: Any) -> P:
        """
        Make a model from orders as the system identification literature gives them.

        Parameters
        ----------
        endog, exog : array_like
            The output, and the inputs or None.
        orders : sequence
            [na, nb, nc, nd, nf, nk], less the orders that the class does not have. ``nb`` counts
            the coefficients of B and ``nk`` is the delay. Both, and ``nf``, may be lists with
            an entry for each input.
        **spec
            Other keywords of the class. ``trend`` defaults to "n".

        Returns
        -------
        model
        """
        dataset = read_dataset(endog, exog)
        keywords = lags.from_orders(orders, cls._orders, dataset.inputs)
        return cls(dataset, **keywords, **{"trend": "n", **spec})

    @property
    def start_params(self) -> Array:
        """The default starting values."""
        return first_point(Objective(self._sample(), "exact", {}), None).params

    def fit(
        self,
        method: str = "exact",
        *,
        start_params: Any = None,
        fixed: Any = None,
        starts: int | None = None,
        optimizer: str = "gauss-newton",
        maxiter: int | None = None,
        cov_type: str = "oim",
    ) -> ARMAXResults:
        """
        Estimate the parameters.

        Parameters
        ----------
        method : {"exact", "bc", "ds"}
            Maximise the exact likelihood, or minimise the sum of squared backforecast or
            direct-start errors. The last is the textbook prediction error method.
        start_params : array_like or dict, optional
            Start from these values, and search no further unless ``starts`` says so.
        fixed : dict, optional
            Values to hold, by parameter name.
        starts : int, optional
            The number of starting points. By default there is one, and more only if there
            are signs of another optimum. The search is deterministic.
        optimizer : {"gauss-newton", "newton", "bfgs", "lbfgs", "cg", "nm", "powell"}
            The local optimiser. All but the first two are statsmodels'.
        maxiter : int, optional
            The most steps from one start: 200 by default, or 5,000 for statsmodels' optimisers.
        cov_type : {"oim", "gauss-newton", "opg", "robust"}
            The covariance: from the observed information, from σ²(JᵀJ)⁻¹, from the outer
            product of the scores, or the sandwich, which allows for heteroskedasticity.

        Returns
        -------
        ARMAXResults
        """
        check_choice(method, "method (the criterion; see also optimizer)", METHODS)
        check_choice(cov_type, "cov_type", COV_TYPES)
        local, settings = search_options(optimizer, maxiter, starts)
        held = self._values(fixed, "fixed")
        if held.get(self._spec.size - 1, 1.0) <= 0:
            raise SpecificationError("A fixed sigma2 must be positive.")
        if np.shape(start_params) == (self._spec.size - 1,) and not hasattr(start_params, "items"):
            start_params = [*start_params, 1.0]
        start = None if start_params is None else self._vector(start_params, "start_params")
        sample = self._sample()
        if self._spec.ar.degree:
            refuse_still(self._spec, self._dataset.outputs, self._dataset.y)
        elif message := still_output(self._spec, self._dataset.outputs, self._dataset.y):
            warn(message, IdentificationWarning)  # The fit is perfect, and its forecasts are right.
        found = estimate(
            sample, method, held, start, settings["starts"], settings["maxiter"], local
        )
        return self._estimated(sample, found, tuple(held), method, cov_type, settings)
