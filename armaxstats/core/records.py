"""Several records in one sample: they share the parameters, and each has its own start."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .constraints import Ties
from .equation import Equation
from .likelihood import Criterion, Evaluation, make_whitener
from .linalg import Array, orthonormal, project_out, regress
from .sample import Sample
from .specification import Specification


class Records(Sample):
    """The records that begin at row 0 and at each of ``breaks``. Counts are sums over them."""

    def __init__(self, spec: Specification, y: Array, x: Array, breaks: Sequence[int]) -> None:
        self.spec, self.observed, self.x, self.breaks, self.first = spec, y, x, breaks, spec.first
        parts = self._records = [
            Sample(spec, *own) for own in zip(np.split(y, breaks), np.split(x, breaks, axis=1))
        ]
        self.y, self.gaps, self.early = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("y", "gaps", "early")
        )
        self.n, self.nobs, self.n_startup = (
            sum(getattr(part, name) for part in parts) for name in ("n", "nobs", "n_startup")
        )
        self.has_gaps = any(part.has_gaps for part in parts)

    @property
    def records(self) -> list[Sample]:
        return self._records

    def filled(self) -> Sample:
        return Records(self.spec, self.y, self.x, self.breaks) if self.has_gaps else self

    def head(self, rows: int) -> Sample:
        return self  # Records may differ, so the first ones do not stand for the rest.


class JointCriterion(Criterion):
    """The sum of a criterion over the records of a sample."""

    def __init__(
        self, sample: Sample, method: str, solved: Array, ties: Ties | None = None
    ) -> None:
        super().__init__(sample, method, solved, ties)
        self.parts = [Criterion(record, method, solved, ties) for record in sample.records]
        for criterion in (self, *self.parts):
            criterion.centred = False  # A record's own mean would change the shared constant.

    def design(self, params: Array) -> tuple[Equation, Array, Array]:
        designs, shared = [part.design(params) for part in self.parts], len(self.solved)
        rows = np.hstack([own[[*range(shared), -1]] for _, own, _ in designs])
        return designs[0][0], rows, np.zeros(len(rows))

    def __call__(self, params: Array) -> Evaluation:
        return JointEvaluation(self, params)


class JointEvaluation(Evaluation):
    """A `JointCriterion` at one point. ``parts`` are the evaluations of the records."""

    def __init__(self, criterion: JointCriterion, params: Array) -> None:
        self.sample, self.spec, self.params = criterion.sample, criterion.spec, params.copy()
        # Each record's start-up is partialled out before the regression that they share.
        shared, blocks, self._startups = len(criterion.solved), [], []
        for part in criterion.parts:
            rows = make_whitener(part.sample, params, part.method).whiten(part.design(params)[1])
            self._startups.append(orthonormal(rows[shared:-1]))
            blocks.append(project_out(rows[[*range(shared), -1]], self._startups[-1]))
        whitened = np.hstack(blocks)
        self.params[criterion.solved], self.errors, self.factor = regress(whitened)
        if criterion.ties:
            criterion.ties.apply(self.params)
        self.regressors, self.ssr = whitened[:-1], float(self.errors @ self.errors)
        self.parts = [Criterion(part.sample, part.method)(self.params) for part in criterion.parts]
        self.nobs = sum(part.nobs for part in self.parts)
        self.logdet = sum(part.logdet for part in self.parts)

    def jacobian(self, which: Array) -> Array:
        pairs = zip(self.parts, self._startups)
        return np.hstack([project_out(part.jacobian(which), basis) for part, basis in pairs])

    def gradient(self, which: Array, jacobian: Array, sigma2: float) -> Array:
        ends = np.cumsum([len(part.errors) for part in self.parts])
        pairs = zip(self.parts, np.split(jacobian, ends[:-1], axis=1))
        return np.sum([part.gradient(which, own, sigma2) for part, own in pairs], axis=0)
