"""What the three criteria have in common: each turns v into errors by a linear map."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from .autoregression import Autoregression
from .linalg import Array, lagged
from .polynomials import ONE, Operator
from .sample import Sample


class Whitener(ABC):
    """The map from v (k, n) to errors, for given C and D. The criterion is their square."""

    #: The log-determinant that the criterion adds to the sum of squares.
    logdet = 0.0
    #: How many of the errors come before the first row.
    presample = 0
    #: The memory that the whitener holds, in series of the sample's length.
    series = 0.0

    def __init__(self, sample: Sample, ma: Operator, noise_ar: Operator) -> None:
        self.sample, self.spec, self.ma, self.noise_ar = sample, sample.spec, ma, noise_ar

    @property
    def n_errors(self) -> int:
        """The length of a whitened series."""
        return self.presample + self.sample.n

    @property
    def spare_series(self) -> float:
        """The further memory that it takes for a while, to be built or to differentiate."""
        return 0.0

    @abstractmethod
    def whiten(self, v: Array) -> Array:
        """The errors of each row of v."""

    @abstractmethod
    def ma_jacobian(self, errors: Array, lags: Array) -> Array:
        """The derivatives of ``errors`` with respect to C's coefficients at these lags."""

    @abstractmethod
    def noise_ar_jacobian(self, errors: Array, v: Array, lags: Array) -> Array:
        """The derivatives of the ``errors`` of v with respect to D's at these lags."""

    def residuals(self, errors: Array) -> Array:
        """The estimates of e that go with ``errors``."""
        return errors


class ExactWhitener(Whitener):
    """
    The exact likelihood, as a smoothing problem (Knudsen 1997, theorem 1).

    Write v = C·a with D·a = e, so that a has q values before the sample. Among all paths
    a, and all values of the gaps, that reproduce v, take the one with the least aᵀΓ⁻¹a.
    That minimum is vᵀΣ⁻¹v, and the errors are W·a, of length q + n. Because they are at
    a minimum, the papers' recursions give the exact gradient of their sum of squares.
    """

    def __init__(self, sample: Sample, ma: Operator, noise_ar: Operator, output: Operator) -> None:
        super().__init__(sample, ma, noise_ar)
        self.output = output
        self.presample = ma.degree
        self.prior = Autoregression(noise_ar)
        self._last = ONE, ONE

    @abstractmethod
    def gap_errors(self, v: Array) -> Array:
        """What to add to each filled output, for one series v."""

    @abstractmethod
    def logdet_slopes(self, output: Array, noise_ar: Array, ma: Array) -> Array:
        """
        The derivative of ``logdet`` − log|Γ| along each row of the arguments.

        The rows are directions in the coefficients of A·Δ, D and C. They are joined in
        that order.
        """

    def path_of(self, errors: Array) -> Array:
        """The path a whose errors these are."""
        if self._last[0] is not errors:
            self._last = errors, self.prior.colour(errors)
        return self._last[1]

    def ma_jacobian(self, errors: Array, lags: Array) -> Array:
        path = self.path_of(errors)
        return self.whiten(lagged(-path, lags)[:, self.presample :])

    def noise_ar_jacobian(self, errors: Array, v: Array, lags: Array) -> Array:
        # The first p errors are left out; ``noise_ar_gradient`` is exact.
        changes = lagged(self.path_of(errors), lags)
        changes[:, : self.prior.order] = 0.0
        return self._project(changes)

    def _project(self, errors: Array) -> Array:
        """What is left of ``errors`` once the unknowns have derivatives. It may work in place."""
        return self.whiten(self.ma.multiply(self.prior.colour(errors))[:, self.presample :])

    def noise_ar_gradient(self, errors: Array) -> Array:
        """The derivative of the sum of squares with respect to D's coefficients."""
        path = self.path_of(errors)[np.newaxis]
        return self.prior.form_gradient(path, path, self.spec.noise_ar.support)

    def residuals(self, errors: Array) -> Array:
        return self.prior.errors(self.path_of(errors))
