import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from armaxstats import ARMAX, ARX, ARMAXResults, DataError, SpecificationError

from ..cases import lecture

DAYS = pd.date_range("2024-01-01", periods=125)
y, u = lecture(125, index=DAYS)
DATA = pd.DataFrame({"y": y + 50, "u": u, "w": np.random.default_rng(1).uniform(1, 3, 125)})
DATA["shift"] = np.resize(["day", "night", "late"], 125)
PAST, FUTURE = DATA.iloc[:120], DATA.iloc[120:].drop(columns="y")


def squash(values):
    return np.tanh(values)


def test_a_formula_is_the_model_of_its_columns():
    found = ARMAX.from_formula(
        "np.log(y) ~ center(w) + C(shift) + u:w", PAST.iloc[::-1], ar=1, ma=1, exog_lags={"u:w": 2}
    ).fit()
    x = pd.get_dummies(DATA["shift"])[["late", "night"]]
    x = x.assign(centred=DATA["w"] - PAST["w"].mean(), product=DATA["u"] * DATA["w"])
    plain = ARMAX(np.log(PAST["y"]), x, ar=1, ma=1, exog_lags={"product": 2}).fit()
    assert found.param_names[:3] == ["const", "ar.L1", "C(shift)[T.late].L0"]
    assert_allclose(found.params, plain.params, rtol=1e-6)
    assert_allclose(found.forecast(1, FUTURE.iloc[:1]), plain.forecast(1, x))
    expected = plain.append(np.log(DATA["y"].iloc[120:]), x).llf
    assert found.append(DATA.iloc[120:]).llf == pytest.approx(expected)
    assert found.append(DATA["y"].iloc[120:], FUTURE).llf == pytest.approx(expected)
    assert found.t_test("C(shift)[T.late].L0 = u:w.L1").pvalue > 0


def test_the_intercept():
    assert ARX.from_formula("y ~ u", PAST, exog_lags=1).param_names == [
        "const",
        "u.L0",
        "u.L1",
        "sigma2",
    ]
    assert ARX.from_formula("y ~ u - 1", PAST).param_names == ["u.L0", "sigma2"]
    assert ARX.from_formula("y ~ u", PAST, diff=1).param_names == ["u.L0", "sigma2"]
    assert ARX.from_formula("y ~ 1", PAST, ar=1, trend="ct").fit().forecast(2).notna().all()


def test_a_lag_dict_may_name_a_term():
    model = ARX.from_formula(
        "y ~ C(shift) + u", PAST, exog_lags={"C(shift)": [1], "C(shift)[T.late]": [2]}
    )
    assert model.param_names[1:4] == ["C(shift)[T.late].L2", "C(shift)[T.night].L1", "u.L0"]


def test_rows_are_never_spliced():
    holed = PAST.assign(y=PAST["y"].mask(PAST.index == DAYS[50]))
    found = ARX.from_formula("center(y) ~ u", holed, ar=2).fit()
    assert found.nobs == 117
    assert found.llf == pytest.approx(ARX(holed["y"], holed["u"], ar=2).fit().llf)
    for column in ("w", "shift"):
        holed = PAST.assign(**{column: PAST[column].mask(PAST.index == DAYS[50])})
        with pytest.raises(DataError, match="2024-02-20"):
            ARX.from_formula("y ~ center(w) + C(shift)", holed)
    trimmed = ARX.from_formula("y ~ center(w) + u.diff()", PAST.assign(w=PAST["w"].shift(2))).fit()
    assert trimmed.nobs == 117


@pytest.mark.parametrize("dtype", ["Float64", object, str])
def test_numbers_in_other_types_are_not_categories(dtype):
    found = ARX.from_formula("y ~ w", PAST.astype({"y": dtype, "w": dtype})).fit()
    assert_allclose(found.params, ARX(PAST["y"], PAST["w"]).fit().params)


@pytest.mark.parametrize(
    "term",
    [
        "standardize(w)",
        "bs(w, df=4, lower_bound=0, upper_bound=4)",
        "cr(w, df=3) - 1",
        "C(shift, Sum):w",
        "I(w**power)",
        "squash(w)",
        "I(w > 2)",
        "Q('w')",
    ],
)
def test_state_survives_saving(term):
    power = 2  # noqa: F841 - the formula uses it
    results = ARX.from_formula(f"y ~ {term}", PAST, ar=1).fit()
    expected = results.forecast(5, FUTURE)
    results.remove_data()
    assert_allclose(
        ARMAXResults.from_json(results.to_json()).forecast(5, FUTURE), expected, rtol=1e-12
    )


def test_a_function_that_cannot_be_saved_is_named_when_it_is_needed():
    results = ARX.from_formula("y ~ f(w)", PAST, eval_env={"f": lambda w: w**2}).fit()
    loaded = ARMAXResults.from_json(results.to_json())
    with pytest.raises(DataError, match="could not be saved"):
        loaded.forecast(5, FUTURE)
    assert_allclose(loaded.forecast(5, {"f(w)": FUTURE["w"] ** 2}), results.forecast(5, FUTURE))


def test_bad_formulas_and_bad_new_data():
    for formula, error in (
        ("~ u", SpecificationError),
        ("y ~ u +", SpecificationError),
        ("y ~ v", DataError),
        ("shift ~ u", DataError),
        ("y + w ~ u", DataError),
    ):
        with pytest.raises(error):
            ARX.from_formula(formula, PAST)
    results = ARX.from_formula("y ~ C(shift) + np.log(w)", PAST).fit()
    with pytest.raises(DataError, match="dawn"):
        results.forecast(5, FUTURE.assign(shift="dawn"))
    with pytest.raises(DataError, match="DataFrame"):
        results.forecast(5, np.ones((5, 3)))
