"""What the results inherit from statsmodels works as it does there, or is refused by name."""

import inspect

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.base.model import LikelihoodModelResults

from armaxstats import FIR, ARMAXResults, SpecificationError, VectorARMAX, VectorARMAXResults

R = np.array([[0, 1, -1, 0], [1, 0, 2, 0]])


@pytest.fixture
def pair():
    """A regression with robust errors, as ours and as statsmodels'."""
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 3)), columns=["y", "u", "w"])
    peer = sm.OLS(data["y"].to_numpy(), sm.add_constant(data[["u", "w"]].to_numpy()))
    return FIR(data["y"], data[["u", "w"]]).fit(cov_type="robust"), peer.fit(cov_type="HC0")


@pytest.mark.parametrize("kind", [ARMAXResults, VectorARMAXResults])
def test_no_public_member_is_left_to_the_base_class(kind):
    for name in (name for name in dir(LikelihoodModelResults) if name[0] != "_"):
        owner = next(base for base in kind.__mro__ if name in vars(base))
        assert owner.__module__.startswith("armaxstats"), name
        theirs, ours = getattr(LikelihoodModelResults, name), getattr(kind, name)
        # predict takes the arguments of statsmodels' time series results.
        if inspect.isfunction(theirs) and inspect.isfunction(ours) and name != "predict":
            wanted = list(inspect.signature(theirs).parameters)
            assert list(inspect.signature(ours).parameters)[: len(wanted)] == wanted, name


def test_refusals_name_the_method(pair):
    for results in (pair[0], VectorARMAX(np.random.default_rng(0).normal(size=(50, 2))).fit()):
        with pytest.raises(SpecificationError, match="t_test_pairwise"):
            results.t_test_pairwise("u")
        with pytest.raises(SpecificationError, match="initialize"):
            results.initialize(results.model, results.params)


def test_cov_params(pair):
    ours, peer = pair
    assert isinstance(ours.cov_params(R), pd.DataFrame)
    assert_allclose(ours.cov_params(R), peer.cov_params(R[:, :3]), 1e-5)
    assert ours.cov_params(R[0]) == pytest.approx(peer.cov_params(R[0, :3]), 1e-5)
    assert_allclose(ours.cov_params(R, other=R[:1]), peer.cov_params(R[:, :3])[:, :1], 1e-5)
    assert_allclose(
        ours.cov_params(column=[2, 0], scale=3), 3 * peer.cov_params(None, [2, 0]), 1e-5
    )
    assert_allclose(ours.cov_params(R, cov_p=np.eye(4)), R @ R.T)
    labelled = ours.cov_params(pd.DataFrame({"w.L0": -1, "u.L0": 1}, ["gap"]))
    assert labelled.loc["gap", "gap"] == pytest.approx(peer.cov_params(R[0, :3]), 1e-5)
    for wrong in ({"column": "z"}, {"other": R}, {"r_matrix": R, "column": 0}, {"cov_p": R}):
        with pytest.raises(SpecificationError, match=next(iter(wrong))):
            ours.cov_params(**wrong)


def test_tests_and_intervals(pair):
    ours, peer = pair
    assert_allclose(ours.conf_int(0.1, [2, 1]), peer.conf_int(0.1)[[2, 1]], 1e-5)
    assert list(ours.conf_int(cols=["w.L0"]).index) == ["w.L0"]
    inverse = np.array([[2, 0.5], [0.5, 1]])
    found = ours.wald_test(R, None, inverse, False, 1)
    expected = peer.wald_test(R[:, :3], None, inverse, False, 1, scalar=True)
    assert_allclose([found.statistic, found.pvalue], [expected.statistic, expected.pvalue])
    assert ours.f_test(R, invcov=inverse).fvalue == pytest.approx(expected.statistic / 2)
    reordered = ours.cov_params().iloc[::-1, ::-1]
    assert_allclose(ours.t_test(R, reordered).sd, peer.t_test(R[:, :3]).sd, 1e-5)
    with pytest.raises(SpecificationError, match="use_t"):
        ours.t_test(R, use_t="False")


def test_use_t(pair):
    ours, peer = pair
    ours.use_t, peer = True, peer.model.fit(cov_type="HC1", use_t=True)
    assert_allclose(ours.pvalues.iloc[:3], peer.pvalues, 1e-5)
    assert_allclose(ours.conf_int().iloc[:3], peer.conf_int(), 1e-5)
    assert_allclose(ours.t_test(R).pvalue, peer.t_test(R[:, :3]).pvalue, 1e-5)
    assert_allclose(ours.wald_test_terms().summary_frame()["P>F"], peer.pvalues, 1e-5)
    assert "P>|t|" in str(ours.summary())
