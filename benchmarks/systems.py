"""The simulated systems of the benchmarks."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import cont2discrete, lfilter

from armaxstats import ARMAX, ARMAXProcess, BoxJenkins, OutputError, signals


@dataclass
class Record:
    """Data with a delay of one row, the orders to fit, and the true parameters with const."""

    y: np.ndarray
    u: np.ndarray
    cls: type
    orders: dict
    truth: list

    def model(self, **changes):
        return self.cls(self.y, self.u, **{**self.orders, **changes})


def _record(process, u, rng, cls=ARMAX, burn=0):
    y = process.simulate(u, rng=rng).to_numpy()
    b, f = process.B["x1"][1:], process.F["x1"]
    orders = {
        "ar": len(process.A) - 1,
        "exog_lags": list(range(1, len(b) + 1)),
        "denominator": len(f) - 1,
        "noise_ar": len(process.D) - 1,
        "ma": len(process.C) - 1,
    }
    truth = [0, *-process.A[1:], *b, *-f[1:], *-process.D[1:], *process.C[1:], process.sigma2]
    return Record(
        y[burn:], np.asarray(u)[burn:], cls, {k: v for k, v in orders.items() if v}, truth
    )


def lecture(n, rng, sigma=1.0):
    """A second-order ARMAX system with a white binary input."""
    process = ARMAXProcess([1, -1.5, 0.7], [0, 1, 0.5], [1, -1, 0.2], sigma2=sigma**2)
    return _record(process, signals.prbs(n, rng=rng), rng)


def knudsen(n, rng, damping=0.5):
    """The third-order example of Knudsen (1997)."""
    omega = 2 * np.pi / 20
    poles = np.polymul([1, omega], [1, 2 * damping * omega, omega**2])
    (b,), a, _ = cont2discrete(([omega**3], poles), dt=1)
    return _record(ARMAXProcess(a, b, a, sigma2=0.01), signals.prbs(n, 0.2, rng), rng)


def box_jenkins(n, rng):
    """A transfer function with ARMA(1, 1) noise and an autocorrelated input."""
    process = ARMAXProcess(B=[0, 1, 0.5], F=[1, -0.6], C=[1, 0.4], D=[1, -0.7])
    return _record(process, lfilter([1], [1, -0.8], rng.standard_normal(n)), rng, BoxJenkins)


def stable_polynomial(order, rng, largest=0.98, smallest=0.1):
    """Real zeros and conjugate pairs, with moduli and angles spread evenly."""
    zeros = []
    while len(zeros) < order:
        radius = rng.uniform(smallest, largest)
        if order - len(zeros) > 1 and rng.random() < 0.6:
            zero = radius * np.exp(1j * rng.uniform(0, np.pi))
            zeros += [zero, zero.conjugate()]
        else:
            zeros.append(radius * rng.choice([-1, 1]))
    return np.atleast_1d(np.poly(zeros).real)


def random_start(record, rng):
    """Starting values with random stable polynomials, which owe nothing to the search."""
    names = record.model().param_names
    start = dict.fromkeys(names, 0.0) | {"sigma2": 1.0}
    for prefix, sign in (("x1.den.", -1), ("noise_ar.", -1), ("ma.", 1)):
        own = [name for name in names if name.startswith(prefix)]
        start.update(zip(own, sign * stable_polynomial(len(own), rng, 0.995, 0.5)[1:], strict=True))
    return start


def random_system(seed, cls=ARMAX):
    """1-4 poles, 1-3 input and MA lags, 100-1,000 rows, noise 5-200% of the signal."""
    rng = np.random.default_rng([seed, len(cls.__name__)])
    n, poles = int(100 * 10 ** rng.random()), stable_polynomial(rng.integers(1, 5), rng)
    b = np.append(0, rng.standard_normal(rng.integers(1, 4)))
    c = stable_polynomial(0 if cls is OutputError else rng.integers(1, 4), rng)
    d = stable_polynomial(rng.integers(1, 4) if cls is BoxJenkins else 0, rng)
    u = lfilter([1], [1, -rng.uniform(0.3, 0.9)], rng.standard_normal(n + 200))
    gain = np.linalg.norm(lfilter(c, poles if cls is ARMAX else d, np.eye(1, 2000)[0]))
    sigma = rng.uniform(0.05, 2) * lfilter(b, poles, u).std() / gain
    dynamics = {"A" if cls is ARMAX else "F": poles}
    process = ARMAXProcess(B=b, C=c, D=d, sigma2=sigma**2, **dynamics)
    return _record(process, u, rng, cls, burn=200)


def slow_plant(seed, n=20_000):
    """Three slow binary inputs, each through two poles from 0.99 to 0.999; and the truth."""
    rng, inputs, y, truth = np.random.default_rng(seed), {}, 0, [0]
    for name in "uvw":
        inputs[name] = signals.prbs(n, rng.choice([0.01, 0.003, 0.001]), rng).to_numpy()
        f = np.poly(1 - 10 ** rng.uniform(-3, -2, 2))
        b = np.full(2, f.sum() * rng.uniform(0.25, 1))
        y, truth = y + lfilter([0, *b], f, inputs[name]), [*truth, *b, *-f[1:]]
    sigma = y.std() * rng.choice([0.01, 0.001])
    model = OutputError(y + sigma * rng.normal(size=n), inputs, exog_lags=[1, 2], denominator=2)
    return model, [*truth, sigma**2]
