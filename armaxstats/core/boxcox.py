"""The power transform of Box and Cox (1964), and the way back to the output's units."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from .linalg import Array

#: Gauss-Hermite points and weights, which give moments to six digits up to a variance of 4.
_POINTS, _WEIGHTS = np.polynomial.hermite_e.hermegauss(32)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


class BoxCox(NamedTuple):
    """(y^λ − 1)/λ for the ``power`` λ, which is log y at 0; or y itself, for None."""

    power: float | None = None

    def forward(self, y: Array) -> Array:
        """The transformed values."""
        return y if self.power is None else special.boxcox(y, self.power)

    def inverse(self, z: Array) -> Array:
        """The values in y's units: 0, or infinity, where z is beyond what any y gives."""
        if self.power is None:
            return z
        with np.errstate(over="ignore", divide="ignore"):
            return np.exp(
                np.log1p(np.maximum(self.power * z, -1)) / self.power if self.power else z
            )

    def log_slopes(self, y: Array) -> Array:
        """The logarithm of the transform's derivative."""
        return np.zeros(y.shape) if self.power is None else (self.power - 1) * np.log(y)

    def point(self, mean: Array, variance: Array, biasadj: bool) -> Array:
        """The median in y's units of a Gaussian z; or with ``biasadj``, the mean."""
        return self.moments(mean, variance)[0] if biasadj else self.inverse(mean)

    def moments(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        """
        The mean and the variance in y's units of a Gaussian z.

        With λ < 0 neither exists, so they are those of a Taylor series, as in R's forecast.
        """
        power, median = self.power, self.inverse(mean)
        if power is None:
            return mean, variance
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            if power == 0:
                centre = median * np.exp(variance / 2)
                return centre, centre**2 * np.expm1(variance)
            if power < 0:
                relative = variance / median ** (2 * power)
                return median * (1 + (1 - power) * relative / 2), median**2 * relative
            first, second = np.zeros((2, *mean.shape))
            for point, weight in zip(_POINTS, _WEIGHTS):
                change = self.inverse(mean + point * np.sqrt(variance)) - median
                first, second = first + weight * change, second + weight * change**2
            return median + first, np.maximum(second - first**2, 0)
