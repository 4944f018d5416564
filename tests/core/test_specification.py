import pytest

from armaxstats import ARMAX, ARX, FIR, BoxJenkins, OutputError, PolynomialModel
from armaxstats import SpecificationError as Refused

from ..cases import lecture

Y, U = lecture(400)
X = U.to_frame().assign(w=lecture(400, seed=1)[1])


def test_names_and_their_order():
    model = PolynomialModel(
        Y,
        X,
        ar=[[1], [12]],
        exog_lags={"u": [3, 4]},
        denominator={"w": 1},
        noise_ar=[2],
        ma=[[1], [24], [168]],
        trend="ct",
    )
    assert " ".join(model.param_names) == (
        "const trend ar.L1 ar.S.L12 u.L3 u.L4 w.L0 w.den.L1 noise_ar.L2 "
        "ma.L1 ma.S.L24 ma.S2.L168 sigma2"
    )


def test_defaults():
    assert ARX(Y.to_numpy(), X.to_numpy()).param_names == ["const", "x1.L0", "x2.L0", "sigma2"]
    assert ARX(Y.to_numpy()).endog_names == "y"
    assert ARX(Y, diff=1).param_names == ["sigma2"]


@pytest.mark.parametrize(
    ("cls", "orders", "names"),
    [
        (ARMAX, [1, [2, 1], 1, [3, 0]], "ar.L1 u.L3 u.L4 w.L0 ma.L1"),
        (ARX, [2, 1, 1], "ar.L1 ar.L2 u.L1 w.L1"),
        (FIR, [[2, 0], 1], "u.L1 u.L2"),
        (OutputError, [1, [0, 2], 1], "u.L1 w.L1 w.den.L1 w.den.L2"),
        (BoxJenkins, [1, 1, 2, 0, 0], "u.L0 w.L0 noise_ar.L1 noise_ar.L2 ma.L1"),
        (PolynomialModel, [1, 1, 0, 1, [1, 0], 2], "ar.L1 u.L2 u.den.L1 w.L2 noise_ar.L1"),
    ],
)
def test_from_orders(cls, orders, names):
    assert cls.from_orders(Y, X, orders).param_names == [*names.split(), "sigma2"]


def test_from_arima():
    model = BoxJenkins.from_arima(Y, U, order=(0, 1, [1, 3]), seasonal_order=(2, 1, 0, 4))
    assert " ".join(model.param_names) == "u.L0 noise_ar.S.L4 noise_ar.S.L8 ma.L1 ma.L3 sigma2"
    assert BoxJenkins.from_arima(Y, order=(0, 1, 0), trend="t").param_names == ["const", "sigma2"]
    with pytest.raises(Refused, match="at least 2"):
        BoxJenkins.from_arima(Y, seasonal_order=(1, 0, 0, 0))


def test_hold_back_counts_differenced_rows():
    assert ARX(Y, ar=2, diff=1, hold_back=10).fit().nobs == 389
    assert ARX(Y, ar=2, diff=1, hold_back=1).fit().nobs == 397


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"ar": -1}, "negative"),
        ({"ar": 1.5}, "whole"),
        ({"ar": True}, "whole"),
        ({"ma": [0, 1]}, "at least 1"),
        ({"ma": [1, 1]}, "repeats"),
        ({"ma": [1, [12]]}, "mixes"),
        ({"exog_lags": {"v": 1}}, "'v', which is no input"),
        ({"exog_lags": [], "denominator": 1}, "no lags"),
        ({"trend": "t"}, "trend must be"),
        ({"input_start": "rest"}, "input_start must be"),
        ({"ar": 10**9}, "limit"),
        ({"ma": range(1, 10**9)}, "limit"),
        ({"ma": [5000]}, "limit"),
        ({"diff": [10**9]}, "limit"),
    ],
)
def test_bad_orders(keywords, cause):
    with pytest.raises(Refused, match=cause):
        PolynomialModel(Y, U, **keywords)


def test_orders_that_do_not_fit_the_data():
    with pytest.warns(UserWarning, match="no input"):
        ARX(Y, exog_lags=2)
    with pytest.raises(Refused, match=r"\[na, nb, nc, nk\]"):
        ARMAX.from_orders(Y, U, [1, 1, 1])
    with pytest.raises(Refused, match="one per input"):
        ARX.from_orders(Y, X, [1, [1, 1, 1], 1])
    with pytest.raises(Refused, match="both be called"):
        ARX(Y, U.rename("ar"), ar=1, exog_lags=1)
