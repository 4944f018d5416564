"""The exact likelihood by a banded LU, for many gaps and for any zeros of C."""

from __future__ import annotations

import numpy as np
from scipy.linalg import get_lapack_funcs

from ..exceptions import SpecificationError
from .linalg import Array
from .polynomials import Operator
from .sample import Sample
from .whiteners import ExactWhitener

# A small weight on the prior makes the pivoting prefer the constraints, which keeps the
# condition number near that of C rather than of its square.
_WEIGHT = 1e-3
_STEP = 1e-20


def banded_series(sample: Sample, width: int = 0) -> float:
    """The memory of a `Banded` of this width, by default the least, in series like the sample."""
    spec, gaps = sample.spec, len(sample.gaps)
    reach = (spec.ar.degree + spec.delta.degree) * bool(gaps)
    width = width or max(spec.ma.degree, 2 * spec.noise_ar.degree, reach, 1)
    # The LU has 3·width + 1 diagonals; the places of the unknowns and the pivots add three.
    return (3 * width + 4) * (2 * sample.n + spec.ma.degree + gaps) / len(sample.y)


class Banded(ExactWhitener):
    """
    Solve the smoothing problem through its augmented system.

    With M the convolution by C, G the effect of the gaps z on v and multipliers λ::

        [αΓ⁻¹   0    Mᵀ] [a]   [0]
        [ 0     0   −Gᵀ] [z] = [0]
        [ M    −G    0 ] [λ]   [v]

    It is banded once the unknowns are sorted by the time they act on. It never divides
    by C, so zeros on or outside the unit circle do no harm.
    """

    def __init__(self, sample: Sample, ma: Operator, noise_ar: Operator, output: Operator) -> None:
        super().__init__(sample, ma, noise_ar, output)
        sample.check_memory(banded_series(sample))  # Finding the true width is slow.
        n, q, gaps = sample.n, ma.degree, sample.gaps
        times = [np.arange(-q, n), gaps + (output.degree - q) / 2, np.arange(n) - q / 2]
        place = np.argsort(np.argsort(np.concatenate(times), kind="stable"))
        self.path, self.gap, self.multiplier = np.split(place, [q + n, q + n + len(gaps)])
        self.size = len(place)

        noise_lags = np.append(0, self.spec.noise_ar.support)
        self.offsets = np.unique(np.abs(noise_lags[:, None] - noise_lags))
        self.ma_lags = np.append(0, self.spec.ma.support)
        reach = np.zeros(self.spec.ar.degree + 1)
        reach[np.append(0, self.spec.ar.support)] = 1.0
        reach = np.convolve(reach, np.abs(self.spec.delta.coef))
        self.output_lags = reach.nonzero()[0] if len(gaps) else gaps

        self.cells = [(self.path[: q + n - k], self.path[k:]) for k in self.offsets if k < q + n]
        self.cells += [(self.multiplier, self.path[q - k : q - k + n]) for k in self.ma_lags]
        for lag in self.output_lags:
            inside = (gaps + lag >= 0) & (gaps + lag < n)
            self.cells.append((self.multiplier[gaps[inside] + lag], self.gap[inside]))
        self.width = max(int(np.abs(i - j).max(initial=0)) for i, j in self.cells)
        self.series = banded_series(sample, self.width)
        sample.check_memory(self.series)

        self.lu, self.pivots = self._factor(output.coef, noise_ar.coef, ma.coef)
        volume = np.log(np.abs(self.lu[2 * self.width])).sum()
        self.logdet = float(volume - (q + len(gaps)) * np.log(_WEIGHT)) + self.prior.logdet

    def _factor(self, output: Array, noise_ar: Array, ma: Array) -> tuple[Array, Array]:
        length, width = len(self.path), self.width
        values = [
            _WEIGHT * self.prior.precision_diagonal(noise_ar, offset, length)
            for offset in self.offsets[self.offsets < length]
        ]
        values += [*ma[self.ma_lags], *-output[self.output_lags]]
        band = np.zeros((self.size, 3 * width + 1), np.result_type(output, noise_ar, ma))
        flat = band.ravel()
        for (rows, columns), value in zip(self.cells, values):
            flat[3 * width * columns + rows + 2 * width] = value
            flat[3 * width * rows + columns + 2 * width] = value
        factorise = get_lapack_funcs("gbtrf", (band,))
        lu, pivots, singular = factorise(band.T, width, width, overwrite_ab=True)
        if singular:
            raise SpecificationError("The gaps leave the likelihood undefined at these values.")
        return lu, pivots

    def _solve(self, v: Array) -> Array:
        right = np.zeros((len(v), self.size))
        right[:, self.multiplier] = v
        solve = get_lapack_funcs("gbtrs", (self.lu,))
        return solve(self.lu, self.width, self.width, right.T, self.pivots, overwrite_b=True)[0].T

    @property
    def spare_series(self) -> float:
        return 2 * self.series  # The complex step factorises once more, in complex numbers.

    def whiten(self, v: Array) -> Array:
        return self.prior.whiten(self._solve(v).take(self.path, axis=1))

    def gap_errors(self, v: Array) -> Array:
        return self._solve(v[np.newaxis])[0, self.gap]

    def logdet_slopes(self, output: Array, noise_ar: Array, ma: Array) -> Array:
        # The complex step is exact to rounding and costs one factorisation a direction.
        slopes = []
        for which, directions in enumerate((output, noise_ar, ma)):
            for direction in directions:
                coefs = [self.output.coef, self.noise_ar.coef, self.ma.coef]
                coefs[which] = coefs[which] + 1j * _STEP * direction
                diagonal = self._factor(*coefs)[0][2 * self.width].copy()  # Frees the band.
                slopes.append((diagonal.imag / diagonal.real).sum() / _STEP)
        return np.array(slopes)
