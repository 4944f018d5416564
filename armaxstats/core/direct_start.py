"""The two ways to start the predictor by filtering alone. Both work on w = D·v."""

from __future__ import annotations

import numpy as np

from ..exceptions import DataError, SpecificationError
from .linalg import Array, lag_window, lagged
from .polynomials import Operator
from .sample import Sample
from .whiteners import Whitener


class DirectStart(Whitener):
    """Errors before the first row are zero (Knudsen 1997, equations 6 to 9)."""

    def __init__(self, sample: Sample, ma: Operator, noise_ar: Operator) -> None:
        if sample.has_gaps:
            raise DataError(
                "The methods 'ds' and 'bc' cannot take missing values inside the output. "
                "Use method='exact' (for residuals, 'kalman' works too)."
            )
        super().__init__(sample, ma, noise_ar)

    @property
    def n_errors(self) -> int:
        return super().n_errors - self.noise_ar.degree

    def _errors(self, w: Array) -> Array:
        return self.ma.divide(w)

    def whiten(self, v: Array) -> Array:
        return self._errors(self.noise_ar.multiply(v)[:, self.noise_ar.degree :])

    def ma_jacobian(self, errors: Array, lags: Array) -> Array:
        return self.ma.divide(lagged(-errors, lags))

    def noise_ar_jacobian(self, errors: Array, v: Array, lags: Array) -> Array:
        return self._errors(np.array(lag_window(v, lags, self.noise_ar.degree)))


class Backforecast(DirectStart):
    """The q values of w before the first row are backforecast (Knudsen 1997, algorithm 1)."""

    def __init__(self, sample: Sample, ma: Operator, noise_ar: Operator) -> None:
        super().__init__(sample, ma, noise_ar)
        if not ma.inside(1 - 1e-10):
            raise SpecificationError(
                "Backforecasting needs every zero of C inside the unit circle, but one is on "
                "or outside it. Use method='exact', which holds for any C."
            )
        self.presample = ma.degree

    def _backwards(self, w: Array) -> Array:
        """Step 2: the errors of the backward model, on q + n rows, zero before the sample."""
        errors = np.zeros((len(w), self.presample + w.shape[1]))
        errors[:, self.presample :] = self.ma.divide(w[:, ::-1])[:, ::-1]
        return errors

    def _backforecast(self, backward: Array) -> Array:
        """Step 3: the q values of w before the sample."""
        q = self.presample
        return self.ma.multiply(backward[:, : 2 * q][:, ::-1])[:, ::-1][:, :q]

    def _errors(self, w: Array) -> Array:
        return self.ma.divide(np.hstack([self._backforecast(self._backwards(w)), w]))

    def ma_jacobian(self, errors: Array, lags: Array) -> Array:
        q = self.presample
        backward = self._backwards(self.ma.multiply(errors)[np.newaxis, q:])[0]
        leads = lagged(backward, -lags)
        change = lagged(-errors, lags)
        change[:, :q] += leads[:, :q] - self._backforecast(self._backwards(leads[:, q:]))
        return self.ma.divide(change)
