"""The compiled kernel against the dense twins."""

import signal
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tools.numdiff import approx_fprime

from armaxstats import ARMAX, BoxJenkins
from armaxstats.estimation import compiled
from armaxstats.estimation.descents import Descents, make_descents
from armaxstats.estimation.objective import ScalarObjective
from armaxstats.estimation.reflection import Reflected

from ..cases import cases, lecture, quietly
from ..dense import Twin

pytestmark = pytest.mark.skipif(not compiled.HAS_KERNEL, reason="the kernel is not in use")


def objective_of(case, method="exact", hold=()):
    fixed = {j: value for j, value in enumerate(case.params) if j in hold}
    return ScalarObjective(case.model._sample(), method, fixed)


@settings(max_examples=150)
@given(
    cases(gaps=(None, "few", "early", "many")),
    st.sets(st.integers(0, 12), max_size=3),
    st.booleans(),
)
def test_value_solution_and_gradient_equal_the_twins(case, hold, as_regressors):
    objective = objective_of(case, hold=hold)
    if not len(objective.nonlinear):
        return
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiled, "_gaps_as_coefficients", lambda *_: as_regressors)
        descents = make_descents(objective)
    theta = case.params[objective.nonlinear]
    expected = objective.evaluate(theta)
    if not all(block.operator(case.params).inside() for block in objective.spec.blocks):
        return
    (found,) = descents.descend(theta[np.newaxis], 0)
    assert_allclose(found.point.params, expected.params, rtol=1e-6, atol=1e-7)
    case.values = dict(zip(case.values, found.point.params))
    assert_allclose(
        [found.point.value, *descents.screen(np.array([theta] * 5))], -2 * case.twin().llf
    )
    reflected = Reflected(objective)
    x = reflected.x_of(theta)
    slopes = approx_fprime(x, lambda x: reflected.evaluate(x).value, centered=True).ravel()
    assert_allclose(found.point.quadratic().gradient, slopes, rtol=1e-3, atol=2e-3)
    if not as_regressors and not objective.sample.anchors[0]:
        errors = descents.errors(found.point)
        assert_allclose(errors[errors != 0], case.twin().innovations, atol=1e-7)


@given(cases(gaps=(None, "few", "early")))
def test_the_likelihood_at_given_parameters_equals_the_twin(case):
    sample = case.model._sample()
    found = compiled.CompiledLikelihood(sample).loglikes(np.array([case.params] * 6))
    assert_allclose(found, case.twin().llf)


@settings(max_examples=25)
@given(cases(n=150))
def test_standard_errors_equal_those_of_the_reference_solvers(case):
    with quietly(), pytest.MonkeyPatch.context() as patch:
        params = case.model.fit(starts=1).params
        found = case.model.fix(params).bse
        patch.setattr(compiled, "HAS_KERNEL", False)
        assert_allclose(found, case.model.fix(params).bse, rtol=1e-3)


@given(cases(gaps=[None]))
def test_the_direct_start_equals_the_reference(case):
    objective = objective_of(case, "ds")
    theta = case.params[np.newaxis, objective.nonlinear]
    if theta.size:
        assert_allclose(make_descents(objective).screen(theta), Descents(objective).screen(theta))


def test_blocks_of_rows_join_up():
    y, u = lecture(30_000)
    y[[7, 4_095, 4_096, 8_191, 20_000]] = np.nan
    model = BoxJenkins(
        y, u + 3, exog_lags=[1, 9], denominator=2, noise_ar=1, ma=5, input_start="steady"
    )
    objective = ScalarObjective(model._sample(), "exact", {})
    theta = np.array([[1.4, -0.6, 0.5, -0.9, 0.2, 0, 0, 0.05]])
    assert_allclose(
        make_descents(objective).screen(theta), Descents(objective).screen(theta), rtol=1e-11
    )


def test_a_zero_on_the_circle():
    y = np.random.default_rng(0).normal(size=80)
    model, values = (
        BoxJenkins(y, ma=[[1], [4]], diff=[1, 4]),
        {"ma.L1": -0.999999, "ma.S.L4": -0.999999},
    )
    descents = make_descents(ScalarObjective(model._sample(), "exact", {2: 1.0}))
    twin = Twin(y, {}, {**values, "sigma2": 1.0}, diff=[1, 4])
    assert_allclose(descents.screen(np.array([[*values.values()]])), -2 * twin.llf, rtol=1e-9)


def test_ctrl_c_stops_a_long_descent():
    y = np.where(np.arange(20_000) % 9 == 4, np.nan, lecture(20_000)[0])
    descents = make_descents(ScalarObjective(ARMAX(y, ma=[[1], [150]])._sample(), "exact", {}))
    starts = np.full((10**5, 2), 0.5)  # Hours of work.
    # A shell's background jobs start with this signal ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()  # It needs the GIL.
        with pytest.raises(KeyboardInterrupt):
            descents.screen(starts)
    finally:
        signal.signal(signal.SIGINT, before)
    assert np.float64(1e-310) * 0.5 > 0  # Subnormal numbers are back.
