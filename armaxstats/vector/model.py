"""ARMAX with several outputs."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.linalg import Array
from ..data.dataset import Dataset, read_dataset, refuse_constant
from ..data.differences import read_differences
from ..estimation.covariance import COV_TYPES
from ..estimation.rank import refuse_still
from ..exceptions import DataError, SpecificationError, check_choice
from ..face.model import BaseModel, refuse_keywords
from ..face.optimizers import search_options
from .estimation import VectorObjective, refuse_dependent, search, trace_search
from .fitted import VectorFit, refuse_backforecasting
from .likelihood import VectorSample
from .results import VectorARMAXResults
from .spec import VectorSpecification

__all__ = ["VectorARMAX"]


class VectorARMAX(BaseModel):
    """
    The model A(L) Δy = trend + B(L) Δx + C(L) e, with a vector y and matrix polynomials.

    Parameters go by equation. ``y1.ar.L1.y2`` is the effect of y2's first lag on y1, and
    ``sigma.y1.y2`` is the covariance of their innovations.

    Parameters
    ----------
    endog : array_like
        The outputs, a column each, without gaps.
    exog : array_like, optional
        The inputs.
    ar, ma : int or sequence of int
        The lags of A = I − Φ₁L − … and of C = I + Θ₁L + ….
    exog_lags, diff, trend, hold_back
        As in `PolynomialModel`.
    ma_form : {"full", "diagonal"}
        With "diagonal" each equation has only its own lagged errors. A full VARMA need not be
        identified.

    Examples
    --------
    >>> import numpy as np
    >>> from armaxstats import VectorARMAX
    >>> y = np.random.default_rng(0).normal(size=(50, 2))
    >>> VectorARMAX(y, ar=1, ma=1, ma_form="diagonal").param_names[:4]
    ['y1.const', 'y1.ar.L1.y1', 'y1.ar.L1.y2', 'y1.ma.L1.y1']
    """

    _fit_class, _results_class = VectorFit, VectorARMAXResults

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        ar: Any = 0,
        exog_lags: Any = 0,
        ma: Any = 0,
        diff: Any = 0,
        trend: str | None = None,
        hold_back: int | None = None,
        ma_form: str = "full",
        **unknown: Any,
    ) -> None:
        refuse_keywords(type(self), unknown)
        dataset = read_dataset(endog, exog)
        lags = {"ar": ar, "exog_lags": exog_lags, "ma": ma, "ma_form": ma_form}
        rest = {"diff": read_differences(diff), "trend": trend, "hold_back": hold_back}
        self._attach(self._specify(dataset, {**lags, **rest}), dataset)
        self._sample()

    @staticmethod
    def _specify(dataset: Dataset, keywords: dict[str, Any]) -> VectorSpecification:
        return VectorSpecification(dataset.outputs, dataset.inputs, **keywords)

    def _sample(self) -> VectorSample:
        """The sample, if it is one that the model can be estimated on."""
        spec, dataset = self._spec, self._dataset
        needed = spec.first + spec.n_coefficients // spec.m + spec.m
        if len(dataset) < needed:
            raise DataError(
                f"Too few rows: the model needs at least {needed} and the data have "
                f"{len(dataset)}. Use more data or lower orders."
            )
        sample = VectorFit(spec, dataset, np.zeros(spec.size)).sample
        refuse_constant(dataset)
        return sample

    def _weights(self, weights: Any) -> Array:
        m = self._spec.m
        if hasattr(weights, "reindex") and set(map(str, weights.index)) == set(
            self._dataset.outputs
        ):
            labels = sorted(weights.index, key=lambda name: self._dataset.outputs.index(str(name)))
            weights = weights.loc[labels, labels] if weights.ndim == 2 else weights.loc[labels]
        matrix = np.eye(m) if weights is None else np.asarray(weights, dtype=float)
        matrix = np.diag(matrix) if matrix.ndim == 1 else matrix
        if matrix.shape == (m, m) and np.isfinite(matrix).all() and (matrix.diagonal() > 0).all():
            unit = matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
            if np.allclose(unit, unit.T) and np.linalg.eigvalsh(unit)[0] > 1e-12:
                return (matrix + matrix.T) / 2
        raise SpecificationError(
            f"weights must be a symmetric, positive definite {m} x {m} matrix, or its diagonal."
        )

    def fit(
        self,
        method: str = "exact",
        *,
        criterion: str = "det",
        weights: Any = None,
        fixed: Any = None,
        start_params: Any = None,
        starts: int | None = None,
        optimizer: str = "gauss-newton",
        maxiter: int | None = None,
        cov_type: str = "oim",
    ) -> VectorARMAXResults:
        """
        Estimate the parameters.

        Parameters
        ----------
        method : {"exact", "ds"}
            Maximise the exact likelihood, or minimise a measure of the covariance R of the
            direct-start errors.
        criterion : {"det", "trace"}
            That measure: det R, which is maximum likelihood, or tr(W·R), with "ds" only.
        weights : array_like, optional
            W, or its diagonal. The default is the identity.
        fixed : dict, optional
            Values to hold, by parameter name. This is how to impose zeros.
        start_params, optimizer, maxiter, cov_type
            As in `PolynomialModel.fit`.
        starts : int, optional
            The number of starting points. By default there are two, and six if those disagree.

        Returns
        -------
        VectorARMAXResults
        """
        refuse_backforecasting(method)
        check_choice(method, "method", ("exact", "ds"))
        check_choice(cov_type, "cov_type", COV_TYPES)
        trace = check_choice(criterion, "criterion", ("det", "trace")) == "trace"
        if trace and method != "ds":
            raise SpecificationError("The trace criterion goes with method='ds'. Pass that too.")
        if weights is not None and not trace:
            raise SpecificationError("weights belong to the trace. Pass criterion='trace' too.")
        local, settings = search_options(optimizer, maxiter, starts)
        held, sample = self._values(fixed, "fixed"), self._sample()
        start = None if start_params is None else self._vector(start_params, "start_params")
        refuse_still(self._spec, self._dataset.outputs, self._dataset.y)
        objective = VectorObjective(sample, method, held)
        refuse_dependent(objective, self._dataset.outputs)
        options = (start, settings["starts"], settings["maxiter"], local)
        if trace:
            matrix = self._weights(weights)
            settings.update(criterion=criterion, weights=matrix.tolist())
            found = trace_search(sample, matrix, held, *options)
        else:
            found = search(objective, *options)
        return self._estimated(sample, found, tuple(held), method, cov_type, settings)
