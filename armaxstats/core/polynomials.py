"""Polynomials in the lag operator: filtering with them, and where their zeros lie."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy.linalg import lapack
from scipy.signal import lfilter

from ..tools.memory import check_size
from .linalg import Array

ONE = np.ones(1)
ONE.flags.writeable = False

#: Added to the input of a decaying response, to keep it clear of slow subnormal numbers.
FLOOR = 1e-100
#: From this length on, a polynomial is likely to be seasonal, and skipping its zeros pays.
_SPARSE = 8


class Operator:
    """
    A monic polynomial in L, kept as a product of factors.

    Coefficients run from lag 0 up. Filters act along the last axis and start at rest.
    Their cost depends on the number of coefficients, not on the length of a season.
    """

    __slots__ = ("coef", "degree", "factors")

    def __init__(self, *factors: Array) -> None:
        self.factors = [factor for factor in factors if len(factor) > 1]
        self.coef: Array = reduce(np.convolve, self.factors) if self.factors else ONE
        self.degree = len(self.coef) - 1

    def __mul__(self, other: Operator) -> Operator:
        return Operator(*self.factors, *other.factors) if other.degree else self

    def multiply(self, x: Array) -> Array:
        """P(L)·x."""
        for factor in self.factors:
            x = convolve(factor, x)
        return x

    def divide(self, x: Array) -> Array:
        """x / P(L)."""
        for factor in self.factors if x.size else ():
            x = lfilter(ONE, factor, x) if len(factor) < _SPARSE else _divide_seasonal(factor, x)
        return x

    def resume(self, past: Array, x: Array) -> Array:
        """Continue ``past`` (..., at least the degree) so that P(L)·result = x after it."""
        joined = np.concatenate([self.multiply(past), x], axis=-1)
        return self.divide(joined)

    def impulse(self, n: int, cut: bool = False) -> Array:
        """The first n terms of 1 / P(L); with ``cut``, fewer once they are below rounding."""
        length = min(n, 640 + 4 * self.degree) if cut else n
        while True:
            pulse = np.full(length, FLOOR)
            pulse[:1] = 1.0
            response = self.divide(pulse)
            kept = (np.abs(response) > 1e-16).nonzero()[0][-1] + 1 if cut else n
            if length == n or kept + self.degree < length:
                return response[:kept]
            length = min(n, 3 * length)

    def zeros(self) -> Array:
        """The zeros in z = 1/L, so that inside the unit circle is stable."""
        found = [np.zeros(0, complex)]
        for factor in self.factors:
            step = stride(factor)
            roots = zeros_of(factor[::step])
            if step > 1:
                turns = np.exp(2j * np.pi / step * np.arange(step))
                roots = (roots[:, np.newaxis] ** (1 / step) * turns).ravel()
            found.append(roots)
        return np.concatenate(found)

    def radius(self) -> float:
        """The largest modulus of a zero."""
        return float(np.abs(self.zeros()).max(initial=0.0))

    def inside(self, radius: float = 1.0) -> bool:
        """Whether every zero is strictly inside the circle of this radius."""
        return all(zeros_inside(factor, radius) for factor in self.factors)


def convolve(coef: Array, x: Array) -> Array:
    """coef(L)·x along the last axis, for any coefficients, starting at rest."""
    if 2 < len(coef) < _SPARSE and x.size:
        if x.ndim == 1:
            return np.convolve(x, coef)[: len(x)]
        # Rows are filtered as one long series, with zeros between them.
        spaced = np.zeros((*x.shape[:-1], x.shape[-1] + len(coef) - 1))
        spaced[..., : x.shape[-1]] = x
        joined = np.convolve(spaced.ravel(), coef)[: spaced.size]
        return joined.reshape(spaced.shape)[..., : x.shape[-1]]
    out = coef[0] * x
    for lag in coef[1 : x.shape[-1]].nonzero()[0] + 1:
        out[..., lag:] += coef[lag] * x[..., :-lag]
    return out


def differences(lags: Sequence[int]) -> Operator:
    """The product of 1 − L^k over ``lags``."""
    return Operator(*(np.concatenate([ONE, np.zeros(lag - 1), -ONE]) for lag in lags))


def stride(factor: Array) -> int:
    """The largest s for which ``factor`` is a polynomial in L^s."""
    return math.gcd(*factor.nonzero()[0].tolist(), len(factor) - 1) or 1


def _divide_seasonal(factor: Array, x: Array) -> Array:
    """Divide by a polynomial in L^s by filtering each of the s seasons on its own."""
    step, n = stride(factor), x.shape[-1]
    if step == 1:
        return lfilter(ONE, factor, x)
    cycles = -(-n // step)
    out = np.zeros((*x.shape[:-1], cycles * step))
    out[..., :n] = x
    table = out.reshape(*x.shape[:-1], cycles, step)
    compact = factor[::step]
    if cycles * len(compact) * 500 > x.size:
        return lfilter(ONE, compact, table, axis=-2).reshape(out.shape)[..., :n]
    for cycle in range(1, cycles):
        for lag in range(1, min(cycle + 1, len(compact))):
            table[..., cycle, :] -= compact[lag] * table[..., cycle - lag, :]
    return out[..., :n]


def zeros_inside(factor: Array, radius: float = 1.0) -> bool:
    """The Schur-Cohn test that every zero of a monic polynomial is inside a circle."""
    if len(factor) >= _SPARSE:
        step = stride(factor)
        factor, radius = factor[::step], radius**step
    coef = [value / radius**lag for lag, value in enumerate(factor.tolist())]
    while len(coef) > 1:
        last = coef[-1]
        if not -1 < last < 1:
            return False
        # Taking the even and odd parts apart keeps its digits at a double zero on the circle.
        even, odd = 0.5 / (1 + last), 0.5 / (1 - last)
        inner = zip(coef[1:-1], coef[-2:0:-1])
        coef = [1.0, *[(a + b) * even + (a - b) * odd for a, b in inner]]
    return True


def from_zeros(zeros: Array) -> Array:
    """The monic polynomial with these zeros, which come in conjugate pairs."""
    return np.atleast_1d(np.poly(zeros).real)


def zeros_of(coef: Array) -> Array:
    """The zeros of a monic polynomial, each complex one just before its conjugate."""
    degree = len(coef) - 1
    if degree < 2:
        return -coef[1:].astype(complex)
    check_size(3 * degree**2, "Finding the zeros", "Use shorter lags.")
    companion = np.eye(degree, k=-1)
    companion[0] = -coef[1:]
    # This is what np.roots calls, without the checks that take most of its time.
    real, imaginary, *_ = lapack.dgeev(companion, compute_vl=0, compute_vr=0, overwrite_a=1)
    return real + 1j * imaginary


def reflect(coef: Array) -> Array:
    """Mirror the zeros outside the unit circle into it, which keeps the spectrum's shape."""
    zeros = zeros_of(coef)
    outside = np.abs(zeros) > 1
    zeros[outside] = 1 / zeros[outside].conj()
    return from_zeros(zeros)
